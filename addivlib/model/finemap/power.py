"""What a verdict would be if a gene's z score were another: planted, or less a few samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from addivlib.core.data import Floats, Ints
from addivlib.model.association.blocks import squares
from addivlib.model.finemap import markers, priors
from addivlib.model.finemap.hypotheses import HYPOTHESES, MEDIATION, REVERSE
from addivlib.model.finemap.markers import log, log_sum
from addivlib.model.finemap.signals import Signal
from addivlib.model.finemap.thresholds import INFLUENTIAL, NAMED

# The likeliest genes stand for all; a score is planted at so many points; and a cohort is grown by
# these factors.
_PLANTED, _POINTS, _GROWTH = 6, 24, np.geomspace(1.3, 100, 18, dtype=np.float64)
_CAUSE = HYPOTHESES.index(MEDIATION)


@dataclass(frozen=True)
class Planting:
    """Some of a signal's nearby genes, by their `rows`, each in turn taken as its cause."""

    signal: Signal
    rows: Ints

    def full(self, growth: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """Return what a reliability of 1 would make each score, and its error, in more samples."""
        groups = self.signal.nongenetic
        full = np.sqrt(squares(np.array([each.full[self.rows] for each in groups]).T) * growth)
        se = np.mean([each.full_se[self.rows] for each in groups], axis=0)
        return full, np.broadcast_to(se, full.shape)

    def probability(self, scores: Floats, growth: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """Return the gene's probability at (genes, points) scores, and those scores' densities."""
        signal, (full, se) = self.signal, self.full(growth)
        rows, null = np.broadcast_to(self.rows, full.shape), signal.nongenetic[0].null
        table = null.at_reliabilities(scores, full[:, None], se[:, None])
        fits = log(np.einsum("hgr,gzr->hgz", signal.reliabilities[:, rows], table))
        weights = signal.weights[:, rows, None] + fits
        # A planted gene does not respond to the trait, and would seldom seem to.
        weights[HYPOTHESES.index(REVERSE)] = -np.inf
        cause, unmeasured = signal.odds(weights)
        total = np.logaddexp(np.logaddexp(cause, unmeasured), self._rivals[rows, None])
        real = expit(signal.prior + log_sum(signal.region.variant) + total - np.log(2))
        return np.exp(cause - total) * real, table

    @cached_property
    def _rivals(self) -> Floats:
        """Return, for each gene, the log weight of all else if no other follows the trait."""
        signal = self.signal
        everyone = Planting(signal, np.arange(len(signal.genetic.genes))).full()
        table = signal.nongenetic[0].null.at_reliabilities(0 * everyone[0], *everyone)
        odds = signal.odds(signal.weights + log(np.sum(signal.reliabilities * table, axis=2)))
        each = np.exp(np.minimum(np.logaddexp(*odds), 300)) * signal.genetic.near
        numbers = signal.locus.known.positions.gene_number[signal.genetic.genes]
        return log(
            (numbers[:, None] != numbers) @ each
            + priors.NO_GENE
            + np.exp(log_sum(signal.genetic.unseen))
        )

    def named(self, reliability: Floats, growth: Floats | float = 1.0) -> Floats:
        """Return the chance that each gene is named, if its reliability has these weights."""
        scores = np.linspace(-2, self.full(growth)[0] + 3, _POINTS).T
        probability, table = self.probability(scores, growth)
        chances = np.sum(table * reliability[:, None], axis=2)
        # A point of the grid stands for its cell, which the threshold may cut.
        margin = log(probability) - log(1 - probability) - np.log(NAMED / (1 - NAMED))
        above = (0.5 + margin / np.maximum(np.abs(np.gradient(margin, axis=1)), 1e-9)).clip(0, 1)
        return np.sum(chances * above, axis=1) / np.maximum(chances.sum(axis=1), 1e-300)


def power(signal: Signal) -> float:
    """Return the chance that a gene here is named if it is the cause, whichever it is.

    As far as a gene is the cause, the data tell how well it is measured. Otherwise they do not,
    and the genes are as likely as their eQTL make them.
    """
    cause, alone = signal.posterior.cause * signal.genetic.near, signal.by_instruments
    others = alone.cause * signal.genetic.near
    others *= (1 - cause.sum()) / max(others.sum() + alone.unseen, 1e-300)
    weights = cause + others
    rows = np.argsort(-weights, kind="stable")[: min(_PLANTED, np.count_nonzero(weights > 0))]
    if not len(rows):
        return 0.0
    prior = others[rows, None] * signal.reliabilities[_CAUSE, rows]
    each = Planting(signal, rows).named(cause[rows, None] * _reliability(signal, rows) + prior)
    return float(np.clip(np.average(each, weights=weights[rows]) * weights.sum(), 0, 1))


def _reliability(signal: Signal, rows: Ints) -> Floats:
    """Return the posterior weights of some genes' reliabilities, if each is the cause."""
    weights = log(signal.reliabilities[_CAUSE, rows]) + signal.locus.likelihood[rows]
    return np.exp(weights - log_sum(weights, axis=1)[:, None])


def samples_needed(signal: Signal, row: int, samples: int) -> float:
    """Return the size at which a gene would more likely be named than not; NaN if at none."""
    rows = np.array([row])
    chances = Planting(signal, rows).named(_reliability(signal, rows), _GROWTH)
    if not (chances > 0.5).any():
        return np.nan
    needed = samples * _GROWTH[np.argmax(chances > 0.5)]
    step = 10 ** (np.floor(np.log10(needed)) - 1)
    return float(np.ceil(needed / step) * step)


def suspects(signal: Signal, row: int) -> list[Ints]:
    """Return sets of few samples without which, to first order, a verdict would turn round.

    They are those that add most to the z score of the marker, or to that of the gene in `row`;
    or if that gene is unlikely, those that take most from it.
    """
    most = int(
        np.clip(
            sum(len(v.samples.whole.samples) for v in signal.design.views) // 100, 1, INFLUENTIAL
        )
    )
    by_marker, by_gene = np.zeros((2, signal.locus.known.data.n_samples))
    for view, group, evidence in zip(
        signal.design.views, signal.region.groups, signal.nongenetic, strict=True
    ):
        frame, lead = view.samples.whole, signal.region.lead
        fit = group.scores[lead] @ group.blocks.units[lead]
        by_marker[frame.samples] += (
            fit
            * markers.remove(signal.held.taken_from(view).trait, frame.span(signal.held.rows))
            / group.noise
        )
        by_marker[frame.samples] -= fit**2 / group.noise / 2
        if row >= 0 and evidence.fit and evidence.rest is not None:
            by_gene += evidence.fit.contributions(evidence.rest[row]) / np.sqrt(
                len(signal.nongenetic)
            )
    order = np.argsort(-by_marker, kind="stable")[:most]
    lost = np.cumsum(by_marker[order]) > signal.log_odds
    found = [order[: lost.argmax() + 1]] if lost.any() and signal.probability > NAMED else []
    if row >= 0:
        score, likely = signal.score[row], signal.posterior.cause[row] > 0.5
        order = np.argsort(-by_gene if likely else by_gene, kind="stable")[:most]
        after, _ = Planting(signal, np.array([row])).probability(
            score - np.cumsum(by_gene[order])[None]
        )
        turned = after[0] < 0.5 if likely else after[0] > NAMED
        found += [order[: turned.argmax() + 1]] if turned.any() else []
    return found
