"""Genotypes on disk, a row of bytes for each SNP, in the narrowest encoding that holds them."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from addivlib.core.data import Floats, Ints

# Calls take two bits. Dosages keep four decimals, which pgen's fractions and VCF's single
# precision both round back to, so that a cohort is the same in every format.
Encoding = Literal["calls", "dosages", "continuous"]

_STEPS = 10_000
_NO_DOSAGE = 2**16 - 1
_BLOCK_CELLS = 2**22
_CALLS_IN_BYTE = np.array([0, 1, 2, np.nan])[np.arange(256)[:, None] >> np.arange(0, 8, 2) & 3]


def encode(values: np.ndarray, encoding: Encoding) -> bytes:
    """Return the bytes of (SNPs, samples) values."""
    if encoding == "continuous":
        # Adding zero turns -0.0 into 0.0, so that equal values have equal bytes.
        return np.where(np.isnan(values), np.nan, values + 0.0).astype("<f8").tobytes()
    if encoding == "dosages":
        steps = np.rint(values.astype(np.float64) * _STEPS)
        return np.fmin(steps, _NO_DOSAGE).astype("<u2").tobytes()
    codes = np.zeros((len(values), -(-values.shape[1] // 4) * 4), np.uint8)
    codes[:, : values.shape[1]] = np.fmin(values, 3)
    words = codes.view("<u4")
    return (words | words >> 6 | words >> 12 | words >> 18).astype(np.uint8).tobytes()


def are_calls(values: np.ndarray) -> bool:
    return not (np.abs(values - np.rint(values)) > 0).any()


@dataclass(frozen=True)
class GenotypeStore:
    """A file of genotypes, or the chosen SNPs and samples of one."""

    path: Path
    encoding: Encoding
    width: int
    length: int
    snps: Ints | None = None
    samples: Ints | None = None

    @property
    def n_snps(self) -> int:
        return self.length if self.snps is None else len(self.snps)

    @property
    def n_samples(self) -> int:
        return self.width if self.samples is None else len(self.samples)

    def read(self, snps: slice | Ints) -> Floats:
        """Return (samples, SNPs) values, NaN where missing."""
        return self.rows(snps).T

    def rows(self, snps: slice | Ints) -> Floats:
        """Return (SNPs, samples) values, NaN where missing."""
        if not self.length:
            return np.empty((0, self.n_samples))
        dtype = {"calls": "u1", "dosages": "<u2", "continuous": "<f8"}[self.encoding]
        width = -(-self.width // 4) if self.encoding == "calls" else self.width
        # Mapped afresh for each read, so that pages once read do not count against a job's memory.
        mapped = np.asarray(np.memmap(self.path, dtype, "r", shape=(self.length, width)))
        stored = mapped[snps if self.snps is None else self.snps[snps]]
        if self.encoding == "calls":
            values = _CALLS_IN_BYTE.take(stored, axis=0).reshape(len(stored), 4 * width)
        elif self.encoding == "dosages":
            values = np.where(stored == _NO_DOSAGE, np.nan, stored / _STEPS)
        else:
            values = stored.copy()
        if self.samples is None or np.array_equal(self.samples, np.arange(self.width)):
            return np.ascontiguousarray(values[:, : self.width])
        return values.take(self.samples, axis=1)

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        """Yield every SNP's row, a bounded number at a time."""
        step = _BLOCK_CELLS // self.width + 1
        for start in range(0, self.n_snps, step):
            yield slice(start, start + step), self.rows(slice(start, start + step))

    def select(self, snps: Ints) -> "GenotypeStore":
        return replace(self, snps=snps if self.snps is None else self.snps[snps])

    def thinned(self, most: int) -> "GenotypeStore":
        """Return at most so many SNPs, evenly spread."""
        return self.select(evenly_spaced(self.n_snps, most))

    def copy_to(self, path: Path) -> "GenotypeStore":
        writer = StoreWriter(path, self.n_samples, self.encoding == "continuous")
        for _, values in self.blocks():
            writer.append(values)
        return writer.store


class StoreWriter:
    """Appends SNPs to a new store, which is widened when the first dosage comes."""

    def __init__(self, path: Path, n_samples: int, continuous: bool) -> None:
        self.store = GenotypeStore(path, "continuous" if continuous else "calls", n_samples, 0)
        path.write_bytes(b"")

    def append(self, values: np.ndarray) -> None:
        if self.store.encoding == "calls" and not are_calls(values):
            self._widen()
        with open(self.store.path, "ab") as file:
            file.write(encode(values, self.store.encoding))
        self.store = replace(self.store, length=self.store.length + len(values))

    def _widen(self) -> None:
        wider = self.store.path.with_suffix(".wider")
        with open(wider, "wb") as file:
            for _, values in self.store.blocks():
                file.write(encode(values, "dosages"))
        os.replace(wider, self.store.path)
        self.store = replace(self.store, encoding="dosages")


def evenly_spaced(count: int, most: int) -> Ints:
    return np.arange(count) if count <= most else np.arange(most) * count // most


def oriented(values: Floats, encoding: Encoding) -> Floats:
    """Return (SNPs, samples) values that do not depend on which allele was counted."""
    if encoding == "continuous" or not values.size:
        return values
    first = ((values < 1) | (values > 1)).argmax(axis=1)
    flipped = values[np.arange(len(values)), first] > 1
    values = values.copy()
    values[flipped] = 2 - values[flipped]
    return values.round(4) if encoding == "dosages" else values


def standardised(values: Floats) -> Floats:
    """Return rows of mean 0 and variance 1, with missing values at the mean."""
    seen = ~np.isnan(values)
    mean = np.where(seen, values, 0).sum(axis=1, keepdims=True)
    mean /= np.maximum(seen.sum(axis=1, keepdims=True), 1)
    centred = np.where(seen, values - mean, 0)
    scale = np.sqrt(np.mean(centred**2, axis=1, keepdims=True))
    return centred / np.where(scale > 0, scale, 1)
