"""What VCF and PLINK 2's .pvar share: records of several alleles, FILTER, and ##chrSet."""

import re
from collections.abc import Iterable, Sequence
from itertools import takewhile

from addivlib.io.options import GenotypeOptions

# Beside PASS, the marks that imputation servers use to say where a genotype came from.
_PASSING = frozenset(
    ("", ".", "PASS", "GENOTYPED", "GENOTYPED_ONLY", "TYPED", "TYPED_ONLY", "IMPUTED")
)
_CHROMOSOME_SET = re.compile(r"##chrSet=<.*\b(?:autosomePairCt|haploidAutosomeCt)=([0-9]{1,6})")


def passes(filters: str | None, options: GenotypeOptions) -> bool:
    flags = (filters or "").split(";")
    return all(flag in _PASSING or flag in options.accept_filters for flag in flags)


def declared_autosomes(lines: Iterable[str]) -> int | None:
    """Return the number of autosomes that PLINK 2 wrote in a file's header, if it did."""
    header = takewhile(lambda line: line.startswith("##") or not line.strip(), lines)
    return next((int(match[1]) for line in header if (match := _CHROMOSOME_SET.match(line))), None)


def split_record(
    name: str, chromosome: str, position: float, alleles: Sequence[str], passed: bool
) -> list[tuple[str, str, float, str, str, str]]:
    """Return the arguments of `snp_frame` for each alternate allele of a VCF or pvar record."""
    reference, *alternates = alleles
    problem = "" if passed else "failed_filter"
    if name in ("", ".") or len(alternates) == 1:
        return [(name, chromosome, position, alt, reference, problem) for alt in alternates]
    return [(f"{name}:{alt}", chromosome, position, alt, reference, problem) for alt in alternates]
