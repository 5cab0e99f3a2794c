"""Genotypes on disk, a row of bytes for each SNP, in the narrowest encoding that holds them."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from addivlib.core.data import Bools, Floats, Ints
from addivlib.io.genotypes.packed import Packed, pack, take_samples, unpack

# Calls take two bits. Dosages keep four decimals, which pgen's fractions and VCF's single
# precision both round back to, so that a cohort is the same in every format.
Encoding = Literal["calls", "dosages", "continuous"]

_STEPS = 10_000
_NO_DOSAGE = 2**16 - 1
_BLOCK_CELLS = 2**22


def encode(values: np.ndarray, encoding: Encoding) -> bytes:
    """Return the bytes of (SNPs, samples) values."""
    if encoding == "continuous":
        # Adding zero turns -0.0 into 0.0, so that equal values have equal bytes.
        return np.where(np.isnan(values), np.nan, values + 0.0).astype("<f8").tobytes()
    if encoding == "dosages":
        steps = np.rint(values.astype(np.float64) * _STEPS)
        return np.fmin(steps, _NO_DOSAGE).astype("<u2").tobytes()
    return pack(values).tobytes()


def are_calls(values: np.ndarray) -> bool:
    return not (np.abs(values - np.rint(values)) > 0).any()


@dataclass(frozen=True)
class GenotypeStore:
    """A file of genotypes, or the chosen SNPs and samples of one.

    With `founders`, the SNPs are markers, and the file has a row of allele counts for each founder
    of each. They are read as probabilities.
    """

    path: Path
    encoding: Encoding
    width: int
    length: int
    snps: Ints | None = None
    samples: Ints | None = None
    founders: int = 0

    @property
    def n_snps(self) -> int:
        return self.length if self.snps is None else len(self.snps)

    @property
    def n_samples(self) -> int:
        return self.width if self.samples is None else len(self.samples)

    def read(self, snps: slice | Ints) -> Floats:
        """Return (samples, SNPs) values or (samples, markers, founders), NaN where missing."""
        return np.moveaxis(self.rows(snps), -1, 0)

    def rows(self, snps: slice | Ints) -> Floats:
        """Return (SNPs, samples) values or (markers, founders, samples), NaN where missing."""
        if self.founders:
            counts = self.select(np.arange(self.n_snps)[snps]).as_snps().rows(slice(None))
            counts = counts.reshape(-1, self.founders, self.n_samples)
            # Storing rounds them, and a sum that varied would pass for one more instrument.
            return counts / counts.sum(axis=1, keepdims=True)
        if not self.length:
            return np.empty((0, self.n_samples))
        if self.encoding == "calls":
            return unpack(self.packed(snps), self.n_samples)
        stored = self._stored(snps, "<u2" if self.encoding == "dosages" else "<f8", self.width)
        if self.encoding == "dosages":
            values = np.where(stored == _NO_DOSAGE, np.nan, stored / _STEPS)
        else:
            values = stored.copy()
        return values if self.samples is None else values.take(self.samples, axis=1)

    def packed(self, snps: slice | Ints) -> Packed:
        """Return the rows of a store of calls, at two bits each."""
        stored = self._stored(snps, "u1", -(-self.width // 4))
        return stored if self.samples is None else take_samples(stored, self.width, self.samples)

    def _stored(self, snps: slice | Ints, dtype: str, width: int) -> np.ndarray:
        # Mapped afresh for each read, so that pages once read do not count against a job's memory.
        mapped = np.asarray(np.memmap(self.path, dtype, "r", shape=(self.length, width)))
        return mapped[snps if self.snps is None else self.snps[snps]]

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        """Yield every SNP's row, a bounded number at a time."""
        return ((part, self.rows(part)) for part in self._parts())

    def packed_blocks(self) -> Iterator[tuple[slice, Packed]]:
        return ((part, self.packed(part)) for part in self._parts())

    def _parts(self) -> Iterator[slice]:
        step = _BLOCK_CELLS // (self.width * (self.founders or 1)) + 1
        return (slice(start, start + step) for start in range(0, self.n_snps, step))

    def select(self, snps: Ints) -> "GenotypeStore":
        return replace(self, snps=snps if self.snps is None else self.snps[snps])

    def of_samples(self, kept: Bools) -> "GenotypeStore":
        if kept.all():
            return self
        rows = np.flatnonzero(kept)
        return replace(self, samples=rows if self.samples is None else self.samples[rows])

    def thinned(self, most: int) -> "GenotypeStore":
        """Return at most so many SNPs, evenly spread. Each founder of a marker counts as one."""
        return self.select(evenly_spaced(self.n_snps, most // (self.founders or 1))).as_snps()

    def as_snps(self) -> "GenotypeStore":
        """Return each founder of each marker as a SNP, whose counted allele is that founder's."""
        if not self.founders:
            return self
        rows = self.snps
        if rows is not None:
            rows = (rows[:, None] * self.founders + np.arange(self.founders)).ravel()
        return replace(self, length=self.length * self.founders, snps=rows, founders=0)

    def as_markers(self, founders: int) -> "GenotypeStore":
        """Return a whole file's rows as markers of so many founders, or for 0 as they are."""
        return replace(self, length=self.length // (founders or 1), founders=founders)

    def copy_to(self, path: Path) -> "GenotypeStore":
        if self.founders:
            return self.as_snps().copy_to(path).as_markers(self.founders)
        writer = StoreWriter(path, self.n_samples, self.encoding == "continuous")
        if self.encoding == "calls":
            writer.append_calls(rows for _, rows in self.packed_blocks())
        else:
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

    def append_calls(self, blocks: Iterable[Packed]) -> None:
        if self.store.encoding != "calls":
            for rows in blocks:
                self.append(unpack(rows, self.store.width))
            return
        with open(self.store.path, "ab") as file:
            for rows in blocks:
                file.write(np.ascontiguousarray(rows).data)
                self.store = replace(self.store, length=self.store.length + len(rows))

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
