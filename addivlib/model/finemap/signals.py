"""Weighing each signal's candidates, with the other signals held fixed."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from addivlib.core.data import Floats, Ints
from addivlib.model.finemap import factors, markers, plain, priors
from addivlib.model.finemap.genetic import GeneticEvidence, log_sum, weigh_genetic
from addivlib.model.finemap.nongenetic import NonGeneticEvidence, weigh_nongenetic
from addivlib.model.finemap.region import Surroundings
from addivlib.model.finemap.search import Found
from addivlib.model.finemap.thresholds import HELD_FIXED, REAL_SIGNAL
from addivlib.model.finemap.view import TraitView


@dataclass(frozen=True)
class Signal:
    """One independent genetic effect on a trait.

    Attributes
    ----------
    safe, others : (k, m), (s, m)
        The factors, and the other signals' columns, that were held fixed.
    prior_log_odds
        That the signal is real, less what `plain` finds overstated or unearned.
    """

    region: Surroundings
    genetic: GeneticEvidence
    nongenetic: NonGeneticEvidence
    safe: Floats
    others: Floats
    prior_log_odds: float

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
        return float(log_sum(self.weights()) + self.prior_log_odds)

    @property
    def probability(self) -> float:
        return float(expit(self.log_odds))


def weigh_signals(view: TraitView, found: Found, null_genes: Ints) -> list[Signal]:
    """Return the signals that are real given one another, strongest first.

    They are weighed at least twice: the first round tells which genes' non-genetic parts to hold
    fixed with each signal, and which signals to drop.
    """
    columns = {number: fitted[None] for number, fitted in enumerate(found.fitted)}
    signals: dict[int, Signal] = {}
    while columns:
        first_round = not signals
        signals = {one: _weigh(view, found, one, columns, null_genes) for one in columns}
        doubtful = _doubtful(signals)
        if not doubtful and (len(signals) == 1 or not first_round):
            real = [signal for signal in signals.values() if signal.probability >= REAL_SIGNAL]
            return sorted(real, key=lambda signal: -signal.log_odds)
        genes = _carriers({one: signals[one] for one in signals if one not in doubtful})
        columns = {one: np.vstack([found.fitted[one], view.rest[genes[one]]]) for one in genes}
    return []


def _weigh(
    view: TraitView, found: Found, one: int, columns: dict[int, Floats], null_genes: Ints
) -> Signal:
    others = np.vstack([found.fitted[:0], *(columns[other] for other in columns if other != one)])
    basis = markers.extend(np.vstack([view.basis, found.safe]), others)
    region = Surroundings.around(view, found.leads[one], basis)
    leads = view.directions(found.leads[[other for other in columns if other != one]])
    hidden = factors.without_echo(view.factors, view.trait, leads)
    genetic, nothing = weigh_genetic(view, region), np.zeros(0)
    nongenetic = NonGeneticEvidence(nothing, nothing, nothing, 1.0)
    if len(genetic.genes):
        nongenetic = weigh_nongenetic(
            view, region, genetic, len(hidden) < len(view.factors), null_genes
        )
    odds = np.log(priors.SIGNAL_ODDS * len(columns))
    odds -= plain.overstatement(view, region.snps[region.lead], found.safe, hidden, others)
    odds -= plain.unearned(view, region)
    return Signal(region, genetic, nongenetic, found.safe, others, odds)


def _doubtful(signals: dict[int, Signal]) -> set[int]:
    """Return the signals to drop.

    Of linked ones only the weakest goes, as they may be halves of one effect. The one with the
    highest LOD score goes only alone, as false ones may have taken part of it.
    """
    leads = {one: signal.region.snps[signal.region.lead] for one, signal in signals.items()}
    dropped: set[int] = set()
    for one in sorted(signals, key=lambda one: signals[one].log_odds):
        region = signals[one].region
        linked = {other for other in leads if leads[other] in region.snps[region.linked]} - {one}
        if signals[one].probability < (REAL_SIGNAL if linked else 0.5) and not linked & dropped:
            dropped.add(one)
    highest = max(signals, key=lambda one: signals[one].region.lod()[signals[one].region.lead])
    return dropped - {highest} or dropped


def _carriers(signals: dict[int, Signal]) -> dict[int, list[int]]:
    """Return each signal's lead gene, if it is likely enough and no other signal's by more."""
    claims = []
    for one, signal in signals.items():
        probabilities = signal.posterior().sum(axis=1)[:-1]
        if probabilities.max(initial=0) > HELD_FIXED:
            claims.append(
                (probabilities.max(), int(signal.genetic.genes[probabilities.argmax()]), one)
            )
    owners = {gene: one for _, gene, one in sorted(claims)}
    return {one: [gene for gene in owners if owners[gene] == one] for one in signals}
