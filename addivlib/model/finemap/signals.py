"""One signal: its hypotheses, weighed with the other signals held fixed."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.special import expit

from addivlib.core.data import Floats, Ints
from addivlib.model.finemap import priors
from addivlib.model.finemap.eqtl import genes_at
from addivlib.model.finemap.genetic import GeneticEvidence, other_eqtl, weigh_genetic
from addivlib.model.finemap.hypotheses import (
    HYPOTHESES,
    REVERSE,
    ROLES,
    SHARED_VARIANT,
    Hypothesis,
    LocusEvidence,
)
from addivlib.model.finemap.markers import log, log_sum
from addivlib.model.finemap.nongenetic import NonGeneticEvidence, weigh_nongenetic
from addivlib.model.finemap.region import Surroundings
from addivlib.model.finemap.view import Grouping, Held

_ROLES = np.array([hypothesis.role for hypothesis in HYPOTHESES])


@dataclass(frozen=True)
class Posterior:
    """The answers to two questions, if the signal is real: which gene nearby, and which far away.

    Attributes
    ----------
    cause, reverse, stand_in : (g,)
        That each gene carries the effect, that it responds to the trait, and that it follows the
        trait only by way of an unmeasured cause.
    direct, unseen
        That no gene nearby carries it, and that one does which shows no eQTL.
    log_evidence
        How much the genes add to the evidence that there is a signal.
    """

    cause: Floats
    reverse: Floats
    stand_in: Floats
    direct: float
    unseen: float
    log_evidence: float


@dataclass(frozen=True)
class Signal:
    """What was `held` fixed stands for so many others. `prior` is its log odds of being real."""

    design: Grouping
    held: Held
    n_others: int
    locus: LocusEvidence
    nongenetic: list[NonGeneticEvidence]
    prior: float

    @classmethod
    def at(
        cls, design: Grouping, snp: int, held: Held, n_others: int, within: Ints | None = None
    ) -> "Signal":
        views = [held.taken_from(view) for view in design.views]
        region = Surroundings.around(views, snp, held.rows, within)
        genetic = weigh_genetic(
            [partial(other_eqtl, view) for view in views], region, genes_at(region, held.rows)
        )
        nongenetic = [weigh_nongenetic(v, region, genetic, i, held) for i, v in enumerate(views)]
        given_trait = np.sum([each.given_trait for each in nongenetic], axis=0)
        likelihood = np.sum([each.likelihood[0] for each in nongenetic], axis=0)
        locus = LocusEvidence(region.known, region, genetic, given_trait, likelihood)
        # One signal is expected in a genome, and each that is found makes another likelier.
        prior = (
            np.log(1 + n_others)
            + design.prior
            - sum(view.unearned(held.rows, region.lead_states) for view in views)
        )
        return cls(design, held, n_others, locus, nongenetic, prior)

    def without(self, samples: Ints) -> "Signal":
        """Weigh it again, with a fixed effect for each of some samples."""
        rows = 1.0 * (samples[:, None] == np.arange(self.held.rows.shape[1]))
        return self.at(self.design, self.snp, self.held.with_rows(rows), self.n_others)

    @property
    def region(self) -> Surroundings:
        return self.locus.region

    @property
    def genetic(self) -> GeneticEvidence:
        return self.locus.genetic

    @cached_property
    def weights(self) -> Floats:
        """(hypotheses, g) By instruments alone."""
        return np.array([hypothesis.weight(self.locus) for hypothesis in HYPOTHESES])

    @cached_property
    def reliabilities(self) -> Floats:
        """(hypotheses, g, RELIABILITIES)"""
        shape = len(self.genetic.genes), len(priors.RELIABILITIES)
        return np.array([np.broadcast_to(h.reliability(self.locus), shape) for h in HYPOTHESES])

    @cached_property
    def score(self) -> Floats:
        """(g,) Each gene's z score, in all groups."""
        return np.sum([x.score for x in self.nongenetic], axis=0) / np.sqrt(len(self.nongenetic))

    @cached_property
    def fits(self) -> Floats:
        """(hypotheses, g) The log likelihoods of the non-genetic evidence."""
        regulated = np.mean(
            [np.exp(np.diff(x.likelihood, axis=0)) for x in self.nongenetic], axis=0
        )
        factors = 1 + regulated * (np.array([[[h.with_regulator]] for h in HYPOTHESES]) - 1)
        top = self.locus.likelihood.max(axis=1, keepdims=True)
        return log(
            np.sum(np.exp(self.locus.likelihood - top) * self.reliabilities * factors, axis=2)
        )

    @cached_property
    def posterior(self) -> Posterior:
        return self.given(self.weights + self.fits)

    @cached_property
    def by_instruments(self) -> Posterior:
        return self.given(self.weights - 1e3 * np.array([[h is REVERSE] for h in HYPOTHESES]))

    def odds(self, weights: Floats) -> tuple[Floats, Floats]:
        """From (hypotheses, ...) log weights, return those of each gene's being the cause, and of
        its pointing to an unmeasured one, against its being a bystander."""
        cause, unmeasured, bystander = (log_sum(weights[role == _ROLES], axis=0) for role in ROLES)
        return cause - bystander, unmeasured - bystander

    def given(self, weights: Floats) -> Posterior:
        """At most one gene nearby has a part in the signal, and at most one elsewhere."""
        (cause, unmeasured), near = self.odds(weights), self.genetic.near
        unseen = log_sum(self.genetic.unseen)
        direct = log_sum(np.append(unmeasured[near], np.log(priors.NO_GENE)))
        local = log_sum(np.append(cause[near], [direct, unseen]))
        distant = log_sum(np.concatenate([cause[~near], unmeasured[~near], [0]]))
        before = np.logaddexp(*self.odds(self.weights))[~near]
        cause, unmeasured = (
            np.exp(x - np.where(near, local, distant)) for x in (cause, unmeasured)
        )

        def share(hypothesis: Hypothesis) -> Floats:
            rivals = log_sum(weights[hypothesis.role == _ROLES], axis=0)
            return np.exp(weights[HYPOTHESES.index(hypothesis)] - rivals)

        return Posterior(
            cause,
            (1 - cause - unmeasured).clip(0) * share(REVERSE),
            unmeasured * (1 - share(SHARED_VARIANT)),
            float(np.exp(direct - local)),
            float(np.exp(unseen - local)),
            float(local - np.log(2) + distant - log_sum(np.append(before, 0))),
        )

    @property
    def states(self) -> Floats:
        """(k, n) The columns of the likeliest marker."""
        return self.region.states[self.region.linked[self.place.argmax()]]

    @cached_property
    def place(self) -> Floats:
        """(q,) The probability that each linked marker is the variant."""
        carrying, near = self.locus.carrying, self.genetic.near
        cause = self.posterior.cause * np.where(near, 1, self.posterior.direct)
        by_gene = np.exp(carrying - log_sum(carrying, axis=1)[:, None])
        return cause @ by_gene + max(1 - cause.sum(), 0) * np.exp(self.region.place)

    @cached_property
    def snp(self) -> int:
        return int(self.region.snps[self.region.linked[self.place.argmax()]])

    @cached_property
    def log_odds(self) -> float:
        """That the signal is real."""
        return float(self.prior + log_sum(self.region.variant) + self.posterior.log_evidence)

    @property
    def probability(self) -> float:
        return float(expit(self.log_odds))
