"""The evidence of non-genetic variation: whether the trait follows a gene within genotypes.

A causal gene moves the trait through the non-genetic part of its expression too, by its effect
times its reliability. A bystander does so only as far as it is confounded.
"""

from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.model.association.blocks import squares, unit
from addivlib.model.finemap import markers, priors
from addivlib.model.finemap.genetic import GeneticEvidence, log_sum
from addivlib.model.finemap.null import NormalMixture
from addivlib.model.finemap.region import Surroundings
from addivlib.model.finemap.thresholds import CLEAR_SCORE, MIN_TARGETS
from addivlib.model.finemap.view import TraitView
from addivlib.model.thresholds import TWIN_CORRELATION

_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_NODE_WEIGHTS = _NODE_WEIGHTS / _NODE_WEIGHTS.sum()
# How much of the variant the markers miss, relative to how much of the lead its flanks miss.
_MISSED = np.array([0.0, 0.15, 0.4])
# No non-genetic evidence makes up for genetic odds below this.
_IN_PLAY = 1e-5


@dataclass(frozen=True)
class NonGeneticEvidence:
    """For each candidate gene.

    Attributes
    ----------
    log_ratio
        The log likelihood ratio of its being the cause, against its being a bystander.
    score
        Its partial correlation with the trait as a z score, positive where mediation puts it.
    expected
        The posterior mean of what its score would be without noise, if it is the cause.
    null_spread
        One number: the root mean square of the scores of genes that are not the cause.
    """

    log_ratio: Floats
    score: Floats
    expected: Floats
    null_spread: float


def weigh_nongenetic(
    view: TraitView, region: Surroundings, genetic: GeneticEvidence, echo: bool, null_genes: Ints
) -> NonGeneticEvidence:
    """Weigh the candidates given all factors, or only the safe ones if the trait has an `echo`."""
    hidden = view.factors[:0] if echo else view.factors
    flanks, missed = region.flanks()
    basis = markers.extend(region.basis, np.vstack([region.blocks[region.lead], flanks, hidden]))
    genes = np.unique(np.concatenate([genetic.genes, genetic.targets, null_genes]))
    candidates, targets, controls = (
        np.searchsorted(genes, some) for some in (genetic.genes, genetic.targets, null_genes)
    )
    if echo:
        # The targets then respond to the trait, which is no likelier near the locus than elsewhere.
        targets = targets[:0]
    rest = markers.adjusted(view.rest[genes], basis)
    trait = np.tile(markers.remove(view.trait, basis), (len(genes), 1))
    dof = max(basis.shape[1] - len(basis) - 3, 1)
    if len(targets) >= MIN_TARGETS:
        regulator = _regulator(rest, targets, genetic.pull[genetic.targets])
        rest, trait = _given(rest, regulator), _given(trait, regulator)
    signs = np.sign(genetic.pull[genes])
    signs[candidates] = np.sign(genetic.estimate)
    scores = signs * _scores(rest, trait, dof)
    general = NormalMixture.fit(scores[controls])

    rest, trait, score = rest[candidates], trait[candidates], scores[candidates]
    weights = log_sum(genetic.by_gene, axis=1)
    in_play = weights > max(weights.max(), log_sum(genetic.direct)) + np.log(_IN_PLAY)
    first = int(np.argmax(np.where(in_play, score, -np.inf)))
    rivalry = np.zeros(len(score))
    if in_play[first] and score[first] > CLEAR_SCORE:
        rivalry = _rivalry(rest, trait, first, general, dof)
    null, targets = general, targets[targets != candidates[first]]
    if len(targets) >= MIN_TARGETS:
        null = general.mixed(_spread_of(scores[targets]), priors.NEAR_TARGET)

    seen = np.maximum(len(view.samples) - view.lacking, 1) / len(view.samples)
    remaining = squares(rest) / (view.whole * seen)[genetic.genes]
    # The partial correlation of a gene measured without error, at each plausible effect.
    scale = np.sqrt(squares(rest) / np.maximum(squares(trait), 1e-300))
    full = (np.abs(genetic.estimate)[:, None] + genetic.se[:, None] * _NODES) * scale[:, None]
    # What the markers miss of the variant is in any gene's non-genetic part, and in the trait.
    leak = np.minimum(np.outer(genetic.share / np.maximum(remaining, 1e-12), missed * _MISSED), 1)
    prior = priors.reliabilities(genetic.share, remaining)
    as_cause, expected = _as_cause(score, full, leak, prior, general, dof)
    shifts = _fisher(full[:, [len(_NODES) // 2]] * leak, dof)
    as_bystander = null.density(score[:, None] - shifts, (shifts / 2) ** 2).mean(axis=1)
    spread = float(np.sqrt(null.weights @ (null.means**2 + null.scales**2)))
    return NonGeneticEvidence(np.log(as_cause / as_bystander) + rivalry, score, expected, spread)


def _as_cause(
    score: Floats, full: Floats, leak: Floats, prior: Floats, null: NormalMixture, dof: int
) -> tuple[Floats, Floats]:
    """Return the density of each gene's score if it is the cause, and the score's posterior mean.

    A causal gene is confounded like any other, so the null is its noise. The sums run over a grid
    whose axes are gene, leak, effect and reliability.
    """
    reliability = leak[..., None, None] + (1 - leak[..., None, None]) * priors.RELIABILITIES
    correlation = full[:, None, :, None] * reliability
    # The true expression cannot put more variance into the trait than the trait has.
    possible = full[:, None, :, None] * correlation < 1 + CLEAR_SCORE * np.sqrt(2 / dof)
    means = _fisher(correlation, dof)
    # Each point of the grid stands for its cell, and is blurred by that cell's width.
    blur = np.minimum(sum(np.square(np.gradient(means, axis=(2, 3)))) / 12, 4)
    joint = null.density(score[:, None, None, None] - means, blur) * possible
    joint *= _NODE_WEIGHTS[:, None] * prior[:, None, None] / len(_MISSED)
    density = np.maximum(joint.sum(axis=(1, 2, 3)), 1e-300)
    return density, (joint * means).sum(axis=(1, 2, 3)) / density


def _regulator(rest: Floats, targets: Ints, pull: Floats) -> Floats:
    """Return, for each gene, a stand-in for whatever passes the locus's effect to its targets.

    It sums the targets' non-genetic parts, each weighted as the locus moves it, and leaves out
    the gene itself.
    """
    parts = unit(rest[targets]) * pull[:, None]
    regulator = np.tile(parts.sum(axis=0), (len(rest), 1))
    regulator[targets] -= parts
    return unit(regulator)


def _rivalry(rest: Floats, trait: Floats, first: int, null: NormalMixture, dof: int) -> Floats:
    """Return what each gene's log ratio gains or loses by the gene with the highest score.

    If k is the cause, that gene's score given k must be put down to confounding. Otherwise its
    own score, and k's given it, must. A neighbour that only shares its noise so loses, while a
    second probe of the same gene keeps an equal claim.
    """
    units, best = unit(rest), np.broadcast_to(rest[first], rest.shape)
    alone = _scores(rest, trait, dof)
    given_best = _scores(_given(rest, units[first]), _given(trait, units[first]), dof)
    best_given = _scores(_given(best, units), _given(trait, units), dof)
    twins = np.abs(units @ units[first]) > TWIN_CORRELATION
    own, given_best, best_given = np.log(null.density(np.array([alone, given_best, best_given])))
    return np.where(twins, 0, own + best_given - own[first] - given_best)


def _given(values: Floats, unit_rows: Floats) -> Floats:
    """Take one unit vector out of each row: its own, or the same for all."""
    return values - np.sum(values * unit_rows, axis=1, keepdims=True) * unit_rows


def _scores(rest: Floats, trait: Floats, dof: int) -> Floats:
    return _fisher(np.einsum("gn,gn->g", unit(rest), unit(trait)), dof)


def _fisher(correlation: Floats, dof: int) -> Floats:
    return np.arctanh(np.clip(correlation, -0.995, 0.995)) * np.sqrt(dof)


def _spread_of(scores: Floats) -> NormalMixture:
    """Return a heavy-tailed distribution with the mean and spread of the targets' scores."""
    mean, spread = scores.mean(), max(scores.std(ddof=1), 1.0) * np.sqrt(1 + 1 / len(scores))
    return NormalMixture(np.array([0.9, 0.1]), np.full(2, mean), spread * np.array([1.0, 2.0]))
