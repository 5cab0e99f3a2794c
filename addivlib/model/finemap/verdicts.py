"""What a signal's probabilities amount to: candidates, a credible set, a verdict and its reason."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from addivlib.core.data import Bools, Floats, Ints
from addivlib.model.finemap.markers import log_sum
from addivlib.model.finemap.signals import Posterior, Signal
from addivlib.model.finemap.thresholds import NAMED

# Why a signal is unresolved: the codes of the column `reason`, and what they mean.
REASONS = {
    "weak_signal": "The signal itself may be chance.",
    "distant_mediator": "No gene nearby is likely, but a gene elsewhere may carry the effect.",
    "unjudged": "Few genes show an eQTL in these data, so those that lie here cannot be judged.",
    "reverse": "The lead gene may respond to the trait, and not cause it.",
    "copy_of_genotype": (
        "The lead gene hardly varies within genotypes, so its effect looks like a direct one."
    ),
    "confounded": (
        "The lead gene follows the trait, but so would a stand-in for an unmeasured cause."
    ),
    "several_genes": "Several genes have an eQTL here, and none of them is likely enough.",
    "gene_or_direct": "Neither the lead gene nor a direct effect is likely enough.",
    "one_eqtl": (
        "The lead gene has no second eQTL that the GWAS can test, so it cannot be told from a "
        "variant that moves the gene and the trait apart."
    ),
    "ld_mismatch": (
        "The GWAS does not fit the cohort's linkage disequilibrium here, so nothing is concluded, "
        "and no further signal was sought."
    ),
}


@dataclass(frozen=True)
class Candidates:
    """A signal's genes, each once however often it was measured, and likeliest first.

    `columns` has the likeliest measurement of each, and `rows` its place in the signal's evidence,
    or -1 if it shows no eQTL here.
    """

    columns: Ints
    rows: Ints
    probability: Floats

    @classmethod
    def of(cls, signal: Signal, posterior: Posterior, near: bool) -> "Candidates":
        genetic = signal.genetic
        rows = np.flatnonzero(genetic.near == near)
        columns, each = genetic.genes[rows], posterior.cause[rows]
        if near:
            unseen = posterior.unseen * np.exp(genetic.unseen - log_sum(genetic.unseen))
            columns, each = np.append(columns, genetic.unseen_genes), np.append(each, unseen)
            rows = np.append(rows, np.full(len(unseen), -1))
        order = np.lexsort((-each, rows < 0))
        numbers = signal.locus.known.positions.gene_number[columns[order]]
        _, first, owners = np.unique(numbers, return_index=True, return_inverse=True)
        sums = np.bincount(owners, each[order], len(first)).astype(float)
        rank = np.argsort(-sums, kind="stable")
        return cls(columns[order[first[rank]]], rows[order[first[rank]]], sums[rank].clip(0, 1))


@dataclass(frozen=True)
class Verdict:
    signal: Signal

    @cached_property
    def near(self) -> Candidates:
        return Candidates.of(self.signal, self.signal.posterior, True)

    @cached_property
    def distant(self) -> Candidates:
        return Candidates.of(self.signal, self.signal.posterior, False)

    @property
    def row(self) -> int:
        """The lead gene's place in the evidence, or -1."""
        return int(self.near.rows[0]) if len(self.near.rows) else -1

    @cached_property
    def claims(self) -> dict[str, float]:
        """The probability of all that each verdict would assert."""
        real, direct = self.signal.probability, self.signal.posterior.direct
        return {
            "gene": real * self.near.probability.max(initial=0) * (self.row >= 0),
            "direct": real * direct * (1 - self.distant.probability.sum()),
        }

    @property
    def word(self) -> str:
        return next((word for word, claim in self.claims.items() if claim > NAMED), "unresolved")

    @property
    def reason(self) -> str:
        """Return the code of the largest doubt, or nothing if there is a verdict."""
        signal, posterior, row = self.signal, self.signal.posterior, self.row
        if self.word != "unresolved":
            return ""
        lead = self.near.probability.max(initial=0) * (row >= 0)
        doubts = {
            "weak_signal": 1 - signal.probability,
            "distant_mediator": posterior.direct * self.distant.probability.sum() * (lead < 0.5),
            "unjudged": posterior.unseen,
            "several_genes": self.near.probability.sum() - lead - posterior.unseen,
            "gene_or_direct": min(lead, posterior.direct),
        }
        reason = max(doubts, key=doubts.__getitem__)
        if row >= 0 and reason in ("gene_or_direct", "several_genes"):
            if posterior.reverse[row] > 1 - NAMED:
                return "reverse"
            if posterior.stand_in[row] > max(posterior.direct / 2, doubts["several_genes"]):
                return "confounded"
            if signal.genetic.share[row] > NAMED and reason == "gene_or_direct":
                return "copy_of_genotype"
        return reason


def credible_set(probabilities: Floats, coverage: float) -> Bools:
    """Mark the fewest candidates whose probabilities add up to the coverage."""
    order = np.argsort(-probabilities, kind="stable")
    inside = np.zeros(len(order), bool)
    inside[order] = np.cumsum(probabilities[order]) - probabilities[order] < coverage
    return inside
