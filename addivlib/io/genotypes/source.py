"""What every genotype reader returns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addivlib.core.data import Floats, Ints
from addivlib.io.files.source import File
from addivlib.io.genotypes.packed import Packed, unpack
from addivlib.io.tables.positions import chromosome_names

CHUNK_CELLS = 2**22


@dataclass(frozen=True)
class Chunk:
    """Some SNPs, and their (SNPs, samples) counts of the counted allele, NaN where missing.

    Markers of founder probabilities have a row of counts for each founder, marker after marker.
    """

    snps: pd.DataFrame
    values: NDArray[np.floating[Any]]

    def value_blocks(self) -> Iterator[np.ndarray]:
        yield self.values


@dataclass(frozen=True)
class Calls:
    """A chunk of any size, whose calls come packed, a block of SNPs at a time."""

    snps: pd.DataFrame
    n_samples: int
    blocks: Callable[[], Iterator[Packed]]

    def value_blocks(self) -> Iterator[np.ndarray]:
        return (unpack(rows, self.n_samples) for rows in self.blocks())

    @property
    def values(self) -> Floats:
        return np.concatenate(list(self.value_blocks()))


@dataclass(frozen=True)
class GenotypeFile:
    """`chunks` takes positions in `samples`. `sex` and `n_autosomes` are as the file records.

    `plink_codes` says that it numbers chromosomes as PLINK does. `founders` are empty for SNPs.
    """

    file: File
    samples: list[str]
    chunks: Callable[[Ints], Iterator[Chunk | Calls]]
    sex: list[str] | None = None
    plink_codes: bool = False
    n_autosomes: int | None = None
    founders: tuple[str, ...] = ()


def chunk_length(n_samples: int) -> int:
    return min(CHUNK_CELLS // max(n_samples, 1) + 1, 2**15)


def snp_frame(
    snp: Sequence[str],
    chromosome: Sequence[str] | None = None,
    position: Any = np.nan,
    counted_allele: Sequence[str] | str = "",
    other_allele: Sequence[str] | str = "",
    problem: Sequence[str] | str = "",
) -> pd.DataFrame:
    """Return the table of a chunk. `problem` is the reason, if any, why a SNP cannot be used."""
    return pd.DataFrame(
        {
            "snp": snp,
            "chromosome": "" if chromosome is None else chromosome_names(chromosome),
            "position": np.asarray(position, float)[()],
            "counted_allele": counted_allele,
            "other_allele": other_allele,
            "problem": problem,
        },
        copy=False,
    )
