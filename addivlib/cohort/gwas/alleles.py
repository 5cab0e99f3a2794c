"""Which way round a GWAS's alleles are, beside the cohort's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from addivlib.core.arrays import Bools, Floats, Ints

# A frequency tells two alleles apart only if it is at least this far from a half.
MARGIN = 0.1
# Frequencies are believed once they have told the alleles of so many SNPs, this often rightly.
_FEWEST, _AGREEMENT = 20, 0.98
_COMPLEMENTS = {"A": "T", "T": "A", "C": "G", "G": "C"}

Alleles = tuple[pd.Categorical, pd.Categorical]


@dataclass(frozen=True)
class Orientation:
    """For pairs of a row and a marker.

    `sign` is 1 if the effect allele is the counted one, -1 if it is the other, and 0 if the alleles
    differ. That of a `palindrome`, A/T or C/G, holds only if the two files have one strand.
    """

    sign: Floats
    other_strand: Bools
    palindrome: Bools


def orient(theirs: Alleles, ours: Alleles) -> Orientation:
    """Take the effect and other alleles, and the counted and other ones."""
    spelt = [name for alleles in (*theirs, *ours) for name in alleles.categories]
    names = pd.Index([*_COMPLEMENTS, *spelt], dtype=object).unique()
    complement = names.get_indexer([_COMPLEMENTS.get(name) for name in names])
    effect, rest, counted, other = (
        names.get_indexer(each.categories)[each.codes] for each in (*theirs, *ours)
    )

    def sign(first: Ints, second: Ints) -> Floats:
        same, swapped = (
            (first == counted) & (second == other),
            (first == other) & (second == counted),
        )
        return 1.0 * same - swapped

    given = np.asarray(names != "")
    direct = sign(effect, rest) * (given[effect] & given[rest])
    turned = sign(complement[effect], complement[rest])
    return Orientation(
        np.where(direct != 0, direct, turned),
        (direct == 0) & (turned != 0),
        complement[counted] == other,
    )


def sign_by_frequency(theirs: Floats, ours: Floats) -> Floats:
    """Return 1 where two alleles are both common or both rare, -1 if one is each, and else 0."""
    clear = np.minimum(np.abs(theirs - 0.5), np.abs(ours - 0.5)).round(9) >= MARGIN
    return np.where(clear, np.sign((theirs - 0.5) * (ours - 0.5)), 0.0)


@dataclass(frozen=True)
class FrequencyTrial:
    """How the frequencies do on the SNPs whose letters tell the answer."""

    tried: int
    right: int

    @classmethod
    def of(cls, found: Orientation, by_frequency: Floats) -> "FrequencyTrial":
        verdicts = (found.sign * by_frequency)[~found.palindrome]
        return cls(int(np.sum(verdicts != 0)), int(np.sum(verdicts > 0)))

    @property
    def is_large(self) -> bool:
        return self.tried >= _FEWEST

    @property
    def agrees(self) -> bool:
        return self.is_large and self.right >= _AGREEMENT * self.tried

    @property
    def is_reversed(self) -> bool:
        return self.reversed().agrees

    def reversed(self) -> "FrequencyTrial":
        return FrequencyTrial(self.tried, self.tried - self.right)
