"""What every genotype reader returns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addivlib.core.data import Ints
from addivlib.io.files.source import File
from addivlib.io.tables.positions import chromosome_names

CHUNK_CELLS = 2**22


@dataclass(frozen=True)
class Chunk:
    """Some SNPs, and their (SNPs, samples) counts of the counted allele, NaN where missing."""

    snps: pd.DataFrame
    values: NDArray[np.floating[Any]]


@dataclass(frozen=True)
class GenotypeFile:
    """`chunks` takes positions in `samples`. `sex` is what the file records, if anything."""

    file: File
    samples: list[str]
    chunks: Callable[[Ints], Iterator[Chunk]]
    sex: list[str] | None = None
    plink_codes: bool = False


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
            "position": position,
            "counted_allele": counted_allele,
            "other_allele": other_allele,
            "problem": problem,
        }
    ).astype({"position": float})


def split_record(
    name: str, chromosome: str, position: float, alleles: Sequence[str], passed: bool
) -> list[tuple[str, str, float, str, str, str]]:
    """Return the arguments of `snp_frame` for each alternate allele of a VCF or pvar record."""
    reference, *alternates = alleles
    problem = "" if passed else "failed_filter"
    if name in ("", ".") or len(alternates) == 1:
        return [(name, chromosome, position, alt, reference, problem) for alt in alternates]
    return [(f"{name}:{alt}", chromosome, position, alt, reference, problem) for alt in alternates]
