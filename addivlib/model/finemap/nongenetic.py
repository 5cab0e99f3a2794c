"""The evidence of non-genetic variation: whether the trait follows a gene within genotypes.

The trait is regressed on the gene and the signal's markers, beside a random effect of the whole
transcriptome. It then has one slope on the part of the gene that the marker moves, and another on
the rest. Their ratio is the gene's *reliability*: 1 for a cause that is measured exactly, and 0 for
a bystander. What the random effect takes from one slope, it takes from the other.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr

from addivlib.core.data import Floats
from addivlib.model.association.blocks import squares, unit
from addivlib.model.finemap import priors
from addivlib.model.finemap.genetic import GeneticEvidence
from addivlib.model.finemap.markers import TINY, log, log_sum
from addivlib.model.finemap.mixed import MixedFit, root
from addivlib.model.finemap.null import NormalMixture
from addivlib.model.finemap.region import Surroundings
from addivlib.model.finemap.thresholds import NEGLIGIBLE, RIVALS
from addivlib.model.finemap.view import Held, View


@dataclass(frozen=True)
class NonGeneticEvidence:
    """For each of g genes.

    Attributes
    ----------
    likelihood : (2, g, RELIABILITIES)
        Logarithms, up to a constant of each gene. The second is the part in which the locus's
        targets follow the trait beyond the gene, as they would with a regulator in common.
    score, full, full_se : (g,)
        The gene's z score, positive where mediation puts it; and what a reliability of 1 would
        make it, with the error of that.
    slope : (g,)
        Of the trait on the non-genetic part.
    given_trait : (g,)
        The log Bayes factor for the marker's moving the gene more than the trait can explain.
    rest : (g, m)
        The genes as the `fit` has them, with the signs of their scores.
    """

    likelihood: Floats
    score: Floats
    full: Floats
    full_se: Floats
    slope: Floats
    given_trait: Floats
    null: NormalMixture
    fit: MixedFit | None = None
    rest: Floats | None = None

    @classmethod
    def none(cls, count: int) -> "NonGeneticEvidence":
        """Return evidence that says nothing."""
        zeros, flat = np.zeros(count), np.zeros((2, count, len(priors.RELIABILITIES)))
        flat[1] = log(0.0)
        return cls(flat, zeros, zeros, zeros, zeros, zeros, NormalMixture.fit(zeros[:0]))


def weigh_nongenetic(
    view: View, region: Surroundings, genetic: GeneticEvidence, group: int, held: Held
) -> NonGeneticEvidence:
    fixed = held.with_rows(np.vstack([region.flanks, region.lead_states]))
    if not len(genetic.genes) or not (fit := MixedFit.of(view, fixed)):
        return NonGeneticEvidence.none(len(genetic.genes))
    genes, shape = (
        genetic.values @ fit.confounding.rotation,
        (len(region.lead_states), len(held.rows)),
    )
    # The large effects of a few genes would pass for the variance of all.
    closest, others = int(np.nan_to_num(np.abs(fit.scores(genes))).argmax()), fit.confounding.sample
    largest = np.argsort(-np.nan_to_num(np.abs(fit.scores(others))), kind="stable")
    fit = fit.refitted(
        np.vstack([genes[closest], others[largest[: min(2 * RIVALS, fit.dof // 20)]]])
    )
    null, (rest, on_x, on_y) = _null(fit, genes, closest, genetic), fit.split(genes, *shape)
    # The random effect can take up all that a hotspot does, so this question is also put without.
    plain = replace(fit, roots=np.ones(len(fit.roots)))
    confounded = np.nan_to_num(plain.scores(fit.confounding.sample[::5])) ** 2
    given_trait = np.logaddexp(
        _given_trait(fit, rest, on_x, on_y, 0.0),
        _given_trait(plain, *plain.split(genes, *shape), float(confounded.mean())),
    ) - np.log(2)
    signs = np.where(genetic.slope[group] < 0, -1.0, 1.0)[:, None]
    rest, on_x, trait, dof = rest * signs, on_x * signs, fit.trait, fit.dof - 1

    # The two slopes of each gene, given each explainer: (explainers, genes).
    mix, weights = _explainers(rest, trait, dof, genetic, null)
    explainers, on_explainers = mix @ rest, mix @ on_x
    of_y, of_x, whole = explainers @ trait, explainers @ rest.T, squares(rest)
    size = np.maximum(whole - of_x**2, NEGLIGIBLE * whole) + TINY
    total = np.maximum(squares(trait) - of_y**2, NEGLIGIBLE * squares(trait))[:, None] + TINY
    product = rest @ trait - of_y[:, None] * of_x
    score = root(product / np.sqrt(size * total), dof)
    noise = np.maximum(total - product**2 / size, NEGLIGIBLE * total) / dof
    moved, effect = (
        on_x - of_x[..., None] * on_explainers[:, None],
        on_y - of_y[:, None] * on_explainers,
    )
    # The genetic slope leans on the plain estimate, where the random effect leaves little of it.
    mean, spread = np.outer(priors.LEFT_OF_SLOPE, np.abs(genetic.slope[group]))
    variance = spread**2 + genetic.se[group] ** 2 + TINY
    precision = squares(moved) / noise + 1 / variance
    slope = (np.einsum("jgk,jk->jg", moved, effect) / noise + mean / variance) / precision
    # From a slope to a z score: a likelihood's root grows more slowly than t.
    t = np.abs(product) / np.sqrt(size * noise)
    scale = np.sqrt(size / noise) * np.where(t > 1, np.abs(score) / np.maximum(t, 1), 1)
    full, full_se = slope.clip(0) * scale, scale / np.sqrt(precision)

    weights += score**2 / 2
    weights = np.exp(weights - log_sum(weights, axis=0))
    used, each = weights > NEGLIGIBLE, np.zeros((*weights.shape, len(priors.RELIABILITIES)))
    each[used] = weights[used, None] * null.at_reliabilities(score[used], full[used], full_se[used])
    averaged = score, full, full_se, signs.T * product / size
    score, full, full_se, slope = (np.sum(weights * values, axis=0) for values in averaged)
    likelihood = log(np.array([each.sum(axis=0), each[-1]]))
    return NonGeneticEvidence(likelihood, score, full, full_se, slope, given_trait, null, fit, rest)


def _null(fit: MixedFit, genes: Floats, closest: int, genetic: GeneticEvidence) -> NormalMixture:
    """Fit the other genes' scores with the closest one fixed, as a true cause explains them away.

    The signal's own genes are confounded in ways of their own, and count for half.
    """
    given = replace(fit, fixed=np.vstack([fit.fixed, genes[closest]]), dof=fit.dof - 1)
    others = fit.confounding.sampled != genetic.genes[closest]
    general = NormalMixture.fit(given.scores(fit.confounding.sample)[others]).weights
    own = NormalMixture.fit(given.scores(genes), priors.IMAGINED_GENES * general).weights
    return NormalMixture((general + own) / 2)


def _explainers(
    rest: Floats, trait: Floats, dof: int, genetic: GeneticEvidence, null: NormalMixture
) -> tuple[Floats, Floats]:
    """Return what else may explain the trait, as mixes of genes, and its log weights for each gene.

    First comes nothing. Then each of the genes that follow the trait most. Last comes a regulator,
    for which the targets stand in, all but the leading one.
    """
    order = np.argsort(-np.abs(unit(rest) @ trait), kind="stable")
    near, targets = order[genetic.near[order]][:RIVALS], order[~genetic.near[order]]
    rivals, fellows = np.concatenate([near, targets[:RIVALS]]), targets[1:]
    mix, itself = np.zeros((len(rivals) + 2, len(rest))), (1 + np.arange(len(rivals)), rivals)
    mix[itself] = 1
    sizes = squares(rest[fellows]) + NEGLIGIBLE
    mix[-1, fellows] = (genetic.targeted * np.sqrt(genetic.share))[fellows] / sizes
    lengths = np.sqrt(squares(mix @ rest))
    mix /= np.where(lengths > 0, lengths, np.inf)[:, None]
    scores = root(mix @ (rest @ unit(trait)), dof)
    weights = scores**2 / 2 + log(null.tail().density(scores))
    weights[0], weights[-1] = 0, priors.regulator(scores[-1], genetic.targeted[fellows].sum())
    weights = np.tile(weights[:, None], len(rest))
    weights[itself] = -np.inf
    # A distant gene may lie on a near one's path, and is no rival of it.
    weights[1 + len(near) : -1, genetic.near] = -np.inf
    return mix, weights


def _given_trait(
    fit: MixedFit, rest: Floats, on_x: Floats, on_y: Floats, confounded: float
) -> Floats:
    """Regress each gene on the trait and the marker, and weigh the marker's having any effect.

    `confounded` is the mean squared z score of other genes, by which the slope may be off.
    """
    total, whole = squares(fit.trait) + TINY, squares(rest) + TINY
    slope = rest @ fit.trait / total
    left = np.maximum(1 - slope**2 * total / whole, NEGLIGIBLE)
    error = (left * whole + NEGLIGIBLE * squares(on_x)) / fit.dof
    error *= 1 + squares(on_y) / total * (1 + confounded)
    excess = np.where(on_x @ on_y < 0, -1, 1) * ((on_x - slope[:, None] * on_y) @ unit(on_y))
    # A cause keeps at most the share of its eQTL that it keeps of its other variance.
    g = squares(on_x) * left**2 / error
    score = excess.clip(0) * np.sqrt(g / (1 + g) / error)
    return score**2 / 2 - np.log1p(g) / 2 + np.log(2) + log_ndtr(score)
