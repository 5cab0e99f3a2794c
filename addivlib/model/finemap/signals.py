"""Weighing each signal's candidates, with the other signals held fixed."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from addivlib.core.data import Floats, Ints
from addivlib.model.finemap import markers, priors
from addivlib.model.finemap.genetic import GeneticEvidence, log_sum, weigh_genetic
from addivlib.model.finemap.nongenetic import NonGeneticEvidence, weigh_nongenetic
from addivlib.model.finemap.region import Region
from addivlib.model.finemap.search import Found
from addivlib.model.finemap.thresholds import REAL_SIGNAL
from addivlib.model.finemap.view import TraitView
from addivlib.model.thresholds import MIN_SAMPLES


@dataclass(frozen=True)
class Signal:
    """One independent genetic effect on a trait."""

    region: Region
    genetic: GeneticEvidence
    nongenetic: NonGeneticEvidence

    def weights(self, nongenetic: bool = True) -> Floats:
        """Return (genes + 1, linked markers) log weights. The direct effect is the last row."""
        by_gene = self.genetic.by_gene + nongenetic * self.nongenetic.log_ratio[:, None]
        return np.vstack([by_gene, self.genetic.direct])

    def posterior(self, nongenetic: bool = True) -> Floats:
        """Return the probability of each candidate at each marker, if the signal is real."""
        weights = self.weights(nongenetic)
        return np.exp(weights - log_sum(weights))

    @property
    def log_odds(self) -> float:
        """That the signal is real."""
        return float(log_sum(self.weights()) + np.log(priors.SIGNAL_ODDS))

    @property
    def probability(self) -> float:
        return float(expit(self.log_odds))


def weigh_signals(view: TraitView, found: Found, null_genes: Ints) -> list[Signal]:
    """Return the signals that are real given one another, strongest first.

    The weakest is dropped until all are, as two can be halves of one effect.
    """
    kept = list(range(len(found.leads)))[: max(view.dof - len(view.factors) - MIN_SAMPLES, 0)]
    while kept:
        signals = [
            _weigh(view, found, one, [other for other in kept if other != one], null_genes)
            for one in kept
        ]
        odds = np.array([signal.log_odds for signal in signals])
        if expit(odds.min()) >= REAL_SIGNAL:
            return [signals[index] for index in np.argsort(-odds, kind="stable")]
        del kept[odds.argmin()]
    return []


def _weigh(view: TraitView, found: Found, one: int, others: list[int], null_genes: Ints) -> Signal:
    basis = markers.extend(found.basis, found.fitted[others])
    region = Region.around(view, found.leads[one], basis)
    genetic = weigh_genetic(view, region)
    if not len(genetic.genes):
        nothing = np.zeros(0)
        return Signal(region, genetic, NonGeneticEvidence(nothing, nothing, nothing, 1.0))
    return Signal(region, genetic, weigh_nongenetic(view, region, genetic, null_genes))
