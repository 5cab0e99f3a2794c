"""What a gene can be to a signal. Each hypothesis is a weight and a prior on the reliability.

All are weighed by one likelihood of the gene and the trait, whose genetic part is in the weight.
A weight is against the trait's having a variant here, and the gene no eQTL.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from addivlib.core.data import Floats
from addivlib.model.finemap import priors
from addivlib.model.finemap.genetic import GeneticEvidence
from addivlib.model.finemap.markers import TINY, log, log_sum
from addivlib.model.finemap.region import Surroundings
from addivlib.model.finemap.transcriptome import Transcriptome


@dataclass(frozen=True)
class LocusEvidence:
    """What the hypotheses are built from. The last two are as in `NonGeneticEvidence`."""

    known: Transcriptome
    region: Surroundings
    genetic: GeneticEvidence
    given_trait: Floats
    likelihood: Floats

    @cached_property
    def as_target(self) -> Floats:
        """(g,) The log weight of the gene's being moved from afar by the trait's variant."""
        return log_sum(self.genetic.target + self.region.place, axis=1)

    @cached_property
    def bystander(self) -> Floats:
        return np.logaddexp(self.genetic.apart, self.as_target)

    @cached_property
    def fit(self) -> Floats:
        """(g, q) The trait's log likelihood if the gene carries a marker's effect, over its own."""
        return self.genetic.carried - log_sum(self.region.variant)

    @cached_property
    def locally(self) -> Floats:
        """(g, q) The log weight of the gene's carrying the effect of its own eQTL.

        Half of all signals do act so, and all genes with such an eQTL share that prior. Several
        measurements of one gene have one share between them.
        """
        genetic, known = self.genetic, self.known
        # However few genes show an eQTL, each has its share among all that may have one.
        seen = (1 - known.unseen) / max(known.n_local, 1)
        each = known.n_markers * max(
            seen, min(1 / (priors.OWN_EQTL * known.n_typed), 1) * known.unseen
        )
        here = np.exp(np.minimum(log_sum(genetic.own, axis=1) - self.bystander, 0))
        numbers = known.positions.gene_number[genetic.genes]
        shared = np.maximum((numbers[:, None] == numbers) @ here, 1)
        return self.fit + genetic.own + log(each / shared)[:, None]

    @cached_property
    def from_afar(self) -> Floats:
        """(g, q) Likewise as a target. Half of all signals act by one, however many there are."""
        weights = self.fit + self.genetic.target
        return weights - log_sum(np.append(log_sum(weights, axis=1) - self.bystander, 0))

    @cached_property
    def carrying(self) -> Floats:
        """A gene of unknown place may do either."""
        placed = self.known.placed[self.genetic.genes, None]
        weights = np.where(self.genetic.near[:, None], self.locally, self.from_afar)
        return np.where(placed, weights, np.logaddexp(self.locally, self.from_afar))


class Hypothesis(ABC):
    """By its `role`, the signal acts by this gene, or by no measured one, or it does not say."""

    role: Literal["cause", "unmeasured", "bystander"]
    # How much likelier it is, if the locus's targets follow the trait too.
    with_regulator = 1.0

    @abstractmethod
    def weight(self, locus: LocusEvidence) -> Floats:
        """Return each gene's log prior and genetic Bayes factor."""

    def reliability(self, locus: LocusEvidence) -> Floats:
        """Return the prior on `priors.RELIABILITIES`, for each gene or for all."""
        return 1.0 * (priors.RELIABILITIES == 0)


class Mediation(Hypothesis):
    """The variant moves the gene, and the gene the trait. It is measured with some error."""

    role = "cause"

    def weight(self, locus: LocusEvidence) -> Floats:
        return log_sum(locus.carrying, axis=1) + locus.genetic.elsewhere[0]

    def reliability(self, locus: LocusEvidence) -> Floats:
        return priors.reliabilities(locus.genetic.share)


class Neighbour(Hypothesis):
    """An unmeasured gene beside this one carries the effect, and shares its variant and noise."""

    role = "unmeasured"

    def weight(self, locus: LocusEvidence) -> Floats:
        return (
            log_sum(locus.locally, axis=1) + locus.genetic.elsewhere[1] + np.log(priors.NEIGHBOUR)
        )

    def reliability(self, locus: LocusEvidence) -> Floats:
        return priors.STAND_IN


class FellowTarget(Hypothesis):
    """An unmeasured regulator carries the effect, and moves this gene too."""

    role = "unmeasured"
    with_regulator = priors.WITH_REGULATOR

    def weight(self, locus: LocusEvidence) -> Floats:
        # A gene with an eQTL of its own is a target besides, as often as any other gene is.
        besides = locus.locally + np.log(locus.genetic.share_moved)
        either = np.logaddexp(locus.from_afar + np.log(priors.FELLOW), besides)
        return log_sum(either, axis=1) + locus.genetic.elsewhere[1]

    def reliability(self, locus: LocusEvidence) -> Floats:
        return priors.STAND_IN


class SharedVariant(Hypothesis):
    """The gene's own variant acts on the trait by another path."""

    role = "unmeasured"

    def weight(self, locus: LocusEvidence) -> Floats:
        return log_sum(locus.locally, axis=1) + np.log(priors.PLEIOTROPY)

    def reliability(self, locus: LocusEvidence) -> Floats:
        return priors.leaks(locus.genetic.share)


class AnotherVariant(Hypothesis):
    """The gene has no eQTL here, or one that has nothing to do with the trait's variant."""

    role = "bystander"

    def weight(self, locus: LocusEvidence) -> Floats:
        return locus.genetic.apart


class Target(Hypothesis):
    """The gene is one of those that the locus moves from afar, and does nothing to the trait."""

    role = "bystander"

    def weight(self, locus: LocusEvidence) -> Floats:
        genetic = locus.genetic
        # It may have an eQTL of its own besides.
        both = log_sum(genetic.own, axis=1) + np.log(genetic.share_moved)
        return np.logaddexp(locus.as_target, both) + genetic.elsewhere[1]

    def reliability(self, locus: LocusEvidence) -> Floats:
        """A target that lies nearby follows the trait as the distant ones do, which EM fits."""
        genetic, none = locus.genetic, super().reliability(locus)
        each = np.exp(locus.likelihood - locus.likelihood.max(axis=1, keepdims=True))
        counts, weights = genetic.targeted * ~genetic.near, (none + priors.STAND_IN) / 2
        for _ in range(10):
            weights = (
                weights * (counts / (each @ weights + TINY) @ each) + priors.IMAGINED_GENES * none
            )
            weights /= weights.sum()
        return np.where(genetic.near[:, None], weights, none)


class Reverse(Hypothesis):
    """The gene responds to the trait, so the variant does not move it once the trait is known."""

    role = "bystander"

    def weight(self, locus: LocusEvidence) -> Floats:
        genetic = locus.genetic
        # It is as likely to respond as to carry the effect, whatever the sizes of the two effects.
        alike = log_sum(locus.carrying - locus.fit + locus.region.place, axis=1)
        weight = np.logaddexp(
            alike + np.log(priors.REVERSED), genetic.moved + np.log(priors.RESPONDS)
        )
        return weight - locus.given_trait + genetic.elsewhere[1]

    def reliability(self, locus: LocusEvidence) -> Floats:
        return priors.ANY_RELIABILITY


ROLES = ("cause", "unmeasured", "bystander")
MEDIATION, SHARED_VARIANT, REVERSE = Mediation(), SharedVariant(), Reverse()
HYPOTHESES = (
    MEDIATION,
    SHARED_VARIANT,
    Neighbour(),
    FellowTarget(),
    AnotherVariant(),
    Target(),
    REVERSE,
)
