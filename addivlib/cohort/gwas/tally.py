"""The count of what matching a GWAS dropped, flipped and doubted.

A file has millions of rows, so the quality-control table gets one row for each reason.
"""

import numpy as np
import pandas as pd

from addivlib.cohort.gwas.locate import Located
from addivlib.cohort.gwas.markers import MarkerIndex
from addivlib.cohort.qc.log import Action, Log
from addivlib.core.arrays import Bools
from addivlib.io.notes import listed

REASONS = {
    "other_test": "of a covariate, or of another test than ADD",
    "not_in_cohort": "not among the cohort's SNPs that passed quality control",
    "other_alleles": "with other alleles than the cohort's, on either strand",
    "failed_test": "marked as failed, or without a statistic",
    "no_sample_size": "without a sample size",
    "palindrome": "A/T or C/G, whose strand no frequency tells (see `same_strand`)",
    "other_frequency": "with a frequency far from the cohort's",
    "conflicting_rows": "of a SNP that has several rows, with different statistics",
    "repeated_row": "repeating an earlier row",
    "spare_alias": "of a marker merged into a SNP that has its statistic already",
    "swapped_alleles": "with the cohort's other allele as the effect allele, so the sign changes",
    "other_strand": "on the opposite strand",
    "through_alias": "standing in for a SNP that has the same genotypes in the cohort",
    "z_from_p": "with z taken from p, as the effect over its error gives another",
    "low_sample_size": "with under two thirds of the usual sample size",
}
_EXAMPLES = 3


class MatchTally:
    """`live` marks the pairs of a row and a marker that are still in use.

    A row can have several pairs, and is counted as dropped when it loses the last of them.
    """

    def __init__(self, name: str, found: Located, index: MarkerIndex) -> None:
        self._name, self._found, self._index = name, found, index
        self._log, self._lost = Log(), dict[str, int]()
        self.live: Bools = np.ones(len(found.rows), bool)
        self._add("dropped", "other_test", found.kept.n_other)
        self._add("dropped", "not_in_cohort", found.kept.n_read - int(self._rows(self.live).sum()))

    def drop(self, reason: str, pairs: Bools) -> None:
        lost, self.live = pairs & self.live, self.live & ~pairs
        self._report("dropped", reason, lost & ~self._rows(self.live)[self._found.rows])

    def count(self, action: Action, reason: str, pairs: Bools) -> None:
        self._report(action, reason, pairs & self.live)

    def flag(self, reason: str, detail: str) -> None:
        self._log.add("gwas", [self._name], "flagged", reason, detail)

    def losses(self) -> str:
        return "dropped: " + ", ".join(f"{count:,} for {why}" for why, count in self._lost.items())

    def frame(self) -> pd.DataFrame:
        return self._log.frame()

    def _rows(self, pairs: Bools) -> Bools:
        marked = np.zeros(len(self._found.kept.cells), bool)
        marked[self._found.rows[pairs]] = True
        return marked

    def _report(self, action: Action, reason: str, pairs: Bools) -> None:
        first = self._index.ids.take(self._found.markers[pairs][:_EXAMPLES]).to_pylist()
        examples = f", such as {listed(dict.fromkeys(first))}"
        self._add(action, reason, int(self._rows(pairs).sum()), examples)

    def _add(self, action: Action, reason: str, count: int, examples: str = "") -> None:
        if count:
            self._lost[reason] = count
            detail = f"{count:,} row{'s' * (count > 1)} {REASONS[reason]}{examples}"
            self._log.add("gwas", [self._name], action, reason, detail)
