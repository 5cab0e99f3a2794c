"""From what a user types to a trait, a gene or a region of the results."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib.core.data import Ints
from addivlib.core.errors import InputError
from addivlib.results import text

_MOST_NEAREST = 5
_NUMBER = r"\s*(\d[\d,_]*(?:\.\d*)?(?:e\+?\d+)?)\s*(mb|kb|bp)?\s*"
_SPAN = re.compile(f"{_NUMBER}(?:[-\N{EN DASH}]{_NUMBER})?", re.IGNORECASE)
_UNITS = {"mb": 10**6, "kb": 10**3, "bp": 1}
_FORM = "Write it as 1:150000000-190000000, as 1:150-190Mb, or as 1 for a whole chromosome."


class UnknownName(InputError, KeyError):
    """The results have nothing of this name. The message gives the nearest that they have."""


def find_name(folder: Path, what: str, wanted: object, names: Iterable[str]) -> list[str]:
    """Return the name as given, or else those that differ from it only in case."""
    name, names = str(wanted), list(dict.fromkeys(filter(None, names)))
    if name in names:
        return [name]
    folded = name.strip().casefold()
    if alike := [each for each in names if each.casefold() == folded]:
        return alike
    by_folded = {each.casefold(): each for each in names}
    holding = sorted((each for each in by_folded if folded and folded in each), key=len)
    close = get_close_matches(folded, by_folded, _MOST_NEAREST, 0.6)
    nearest = [*dict.fromkeys([*holding[:3], *close])][:_MOST_NEAREST]
    if nearest:
        remedy = f"The nearest: {', '.join(repr(by_folded[each]) for each in nearest)}."
    else:
        remedy = f"There are {text.listed(map(repr, names))}." if names else ""
    raise UnknownName(folder, f"there is no {what} {name!r}", remedy)


def find_one(folder: Path, what: str, wanted: object, names: Iterable[str]) -> str:
    first, *others = find_name(folder, what, wanted, names)
    if others:
        remedy = f"Choose among {text.listed(map(repr, [first, *others]))}."
        raise UnknownName(folder, f"there is no {what} {wanted!r}", remedy)
    return first


@dataclass(frozen=True)
class GenomicRange:
    """A part of a chromosome, in base pairs, with both ends. Without ends it is the whole."""

    chromosome: str
    start: float = -np.inf
    end: float = np.inf

    @classmethod
    def parse(cls, folder: Path, region: object, chromosomes: Iterable[str]) -> "GenomicRange":
        given, known = str(region).strip(), [name for name in chromosomes if name]
        if not known:
            cause = "these results place nothing on a chromosome, so they have no regions"
            raise InputError(folder, cause, "Give the run a map of the SNPs, in `genotypes.map`.")
        name, colon, span = (given, "", "") if given in known else given.rpartition(":")
        name = name if colon else given
        if name not in known:
            name = re.sub(r"(?i)^chr(omosome)?[ _]?0*", "", name.strip())
        if colon and not (found := _SPAN.fullmatch(span)):
            raise InputError("region", f"{given!r} is not understood", _FORM)
        chromosome = find_one(folder, "chromosome", name, known)
        if not colon:
            return cls(chromosome)
        assert found
        first, first_unit, last, unit = found.groups()
        start = _base_pairs(first, first_unit or unit)
        end = _base_pairs(last, unit or first_unit) if last else start
        if end < start:
            raise InputError("region", f"{given!r} ends before it starts", _FORM)
        return cls(chromosome, start, end)

    def __str__(self) -> str:
        start = self.start if np.isfinite(self.start) else np.nan
        return text.region(self.chromosome, start, self.end)

    def holds(self, table: pd.DataFrame, start: str = "start", end: str = "end") -> pd.Series:
        """Mark the rows that overlap it. A whole chromosome also has those without positions."""
        here = table["chromosome"] == self.chromosome
        if np.isinf(self.start):
            return here
        first, last = (table[key].to_numpy(float, na_value=np.nan) for key in (start, end))
        return here & (np.fmin(first, last) <= self.end) & (np.fmax(first, last) >= self.start)

    def markers(self, snps: pd.DataFrame) -> Ints:
        """Return the rows of its markers, or if it lies between two markers, of those."""
        if len(inside := np.flatnonzero(self.holds(snps, "position", "position"))):
            return inside
        positions = snps["position"].to_numpy(float, na_value=np.nan)
        positions = np.where(snps["chromosome"] == self.chromosome, positions, np.nan)
        before, after = positions[positions < self.start], positions[positions > self.end]
        if len(before) and len(after):
            return np.flatnonzero((positions == before.max()) | (positions == after.min()))
        cause = f"no marker lies in {self.chromosome}:{self.start:,.0f}-{self.end:,.0f}"
        if not len(known := positions[~np.isnan(positions)]):
            remedy = "Its markers have no positions, so give the chromosome alone."
        else:
            remedy = f"The markers run from {known.min():,.0f} to {known.max():,.0f} bp. {_FORM}"
        raise InputError("region", cause, remedy)


def _base_pairs(number: str, unit: str | None) -> float:
    return float(np.rint(float(re.sub("[,_]", "", number)) * _UNITS[(unit or "bp").lower()]))
