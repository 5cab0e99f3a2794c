"""The evidence of instruments alone: whether a gene's eQTL and the trait's QTL are one variant."""

from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.model.association.blocks import squares, unit
from addivlib.model.finemap import markers, priors
from addivlib.model.finemap.region import Surroundings
from addivlib.model.finemap.thresholds import CLEAR_SCORE, REGION_SNPS, TARGET_SCORE
from addivlib.model.finemap.view import TraitView

# A gene less likely than this to have its own eQTL at the locus is not weighed.
_LEAST_CHANCE = 1e-3


@dataclass(frozen=True)
class GeneticEvidence:
    """Log weights, each a prior times a Bayes factor against no signal, at the linked markers.

    Attributes
    ----------
    direct : (linked,)
    genes : (g,)
        The candidates.
    by_gene : (g, linked)
    share, estimate, se : (g,)
        At each gene's likeliest marker: the share of its variance explained, and the
        instrumental-variables estimate of its effect with its standard error.
    snps : (g,)
        That marker.
    pull : (p,)
        Every gene's z score at the lead marker, positive where it moves with the trait.
    targets : (t,)
        The genes that the locus moves, and that are not known to lie near it.
    """

    direct: Floats
    genes: Ints
    by_gene: Floats
    share: Floats
    estimate: Floats
    se: Floats
    snps: Ints
    pull: Floats
    targets: Ints


def weigh_genetic(view: TraitView, region: Surroundings) -> GeneticEvidence:
    split, n_snps, linked = view.split, view.split.n_snps, region.linked
    pull = _pull(view, region)
    genes = _nearby(view, region, pull)
    genes = genes[view.expression[genes].any(axis=1)]
    places = priors.eqtl_places(view.data, view.positions, split, genes, region.snps)
    moved = np.abs(pull) > TARGET_SCORE
    is_target = moved.copy()
    is_target[genes[split.placed[genes]]] = False

    expression = markers.adjusted(view.expression[genes], region.basis)
    effects = markers.scores(region.blocks, expression)
    own = _own_eqtl(region, expression, effects, places, moved.mean() * split.placed[genes])
    own = own[:, linked]
    # Without positions a hotspot's targets all look like its first step, and share one prior.
    unplaced = ~split.placed[genes]
    expected = 1 + np.sum(split.local & ~split.placed) * len(linked) / n_snps
    own[unplaced] *= min(1, expected / max(own[unplaced].sum(), 1))
    keep = own.sum(axis=1) > _LEAST_CHANCE
    genes, expression, own = genes[keep], expression[keep], own[keep]
    effects = effects[keep][:, linked]

    # A g-prior's g is the prior variance of a coordinate over that of the noise.
    per_share = view.trait @ view.trait / region.noise
    scores, kept = region.scores[linked], region.kept[linked]
    total, dof = region.trait @ region.trait, region.dof
    g = per_share * priors.QTL_EFFECTS[:, None, None] * kept * region.prior_scales()
    counts = slice(region.n_additive)
    additive = _log_bayes_factor(scores[:, counts] ** 2 / total, g[..., counts], dof)
    free = _log_bayes_factor(scores**2 / total, g, dof)
    direct = np.logaddexp(additive + np.log(priors.ADDITIVE), free + np.log1p(-priors.ADDITIVE))
    direct = log_sum(direct + np.log(priors.direct_effects(split))[:, None], axis=0)

    explained = np.maximum(squares(effects), 1e-300)
    products = np.einsum("gmk,mk->gm", effects, scores)
    slope, whole = products / explained, view.whole[genes, None]
    along = products * slope / total
    across = np.maximum(squares(scores) / total - along, 0)
    # The gene's pattern across genotypes is itself estimated, so the trait's may stray from it.
    error = (squares(expression) + (split.noise * view.lacking)[genes])[:, None] - explained
    error *= np.maximum(len(view.samples) / split.measured[genes, None], 1) / dof
    others = np.maximum(np.count_nonzero(kept, axis=1) - 1, 0)
    stray = np.minimum(slope**2 * error / 2 / region.noise, per_share) * (others > 0)
    sizes = per_share * priors.GENE_EFFECTS[:, None, None] * explained / whole
    g = np.stack(np.broadcast_arrays(sizes, stray), axis=-1)
    by_gene = log_sum(_log_bayes_factor(np.stack([along, across], axis=-1), g, dof), axis=0)
    by_gene -= np.log1p(stray) * np.maximum(others - 1, 0) / 2
    own /= max(int(split.local.sum()), 1)
    by_gene += np.log(np.maximum(own, 1e-300) * priors.GENE_SHARE / len(priors.GENE_EFFECTS))
    direct += np.log((1 - priors.GENE_SHARE) * (1 - priors.PLEIOTROPY) / n_snps)
    at_eqtl = by_gene + np.log(priors.PLEIOTROPY * (1 - priors.GENE_SHARE) / priors.GENE_SHARE)

    best = np.arange(len(genes)), by_gene.argmax(axis=1)
    left = squares(region.trait - slope[best][:, None] * expression) / (dof - 1)
    return GeneticEvidence(
        log_sum(np.vstack([direct, at_eqtl]), axis=0),
        genes,
        by_gene,
        (explained / whole)[best],
        slope[best],
        np.sqrt(left / explained[best]),
        region.snps[linked][best[1]],
        pull,
        np.flatnonzero(is_target),
    )


def log_sum(logs: Floats, axis: int | None = None) -> Floats:
    """SciPy's logsumexp for finite values, without its overhead on small arrays."""
    top = logs.max(axis=axis, keepdims=True)
    return np.log(np.exp(logs - top).sum(axis=axis)) + top.squeeze(axis)


def _log_bayes_factor(shares: Floats, g: Floats, dof: int) -> Floats:
    """Zellner's, with unknown noise, for orthogonal columns (the last axis) of given R^2 and g."""
    left = np.maximum(1 - np.sum(shares * g / (1 + g), axis=-1), 1e-12)
    return -np.log1p(g).sum(axis=-1) / 2 - dof / 2 * np.log(left)


def _pull(view: TraitView, region: Surroundings) -> Floats:
    direction = unit(region.scores[region.lead] @ region.blocks[region.lead])
    along = view.expression @ direction
    whole = squares(view.expression)
    left = whole - squares(view.expression @ region.basis.T) - along**2
    return along / np.sqrt(np.maximum(left, 1e-12 * whole + 1e-300) / (region.dof - 1))


def _nearby(view: TraitView, region: Surroundings, pull: Floats) -> Ints:
    """Return the genes whose own eQTL could lie among the linked markers."""
    positions, windows = view.positions, view.data.windows
    lead = region.snps[region.lead]
    if windows is not None:
        return np.flatnonzero((windows[:, 0] <= lead) & (lead < windows[:, 1]))
    near = positions.gene_chromosome == positions.snp_chromosome[lead]
    if len(region.snps) >= REGION_SNPS:
        at = positions.snp_position[region.snps]
        near &= ~((positions.gene_end < at.min()) | (positions.gene_start > at.max()))
    return np.flatnonzero(np.where(view.split.placed, near, np.abs(pull) > CLEAR_SCORE))


def _own_eqtl(
    region: Surroundings, expression: Floats, effects: Floats, places: Floats, targeted: Floats
) -> Floats:
    """Return the (genes, markers) probability that a gene has an eQTL of its own at a marker.

    The rivals are no eQTL, and being one of the distant-acting lead's targets.
    """
    shares = effects**2 / np.maximum(squares(expression), 1e-300)[:, None, None]
    sizes = region.dof * np.array([0.1, 1.0])[:, None, None, None]
    g = sizes * region.kept * region.prior_scales()
    evidence = log_sum(_log_bayes_factor(shares, g, region.dof), axis=0) - np.log(len(sizes))
    top = np.maximum(evidence.max(axis=1, keepdims=True), 0)
    evidence = np.exp(evidence - top)
    own = priors.OWN_EQTL * places * evidence
    rivals = (1 - priors.OWN_EQTL) * np.exp(-top) + targeted[:, None] * evidence[:, [region.lead]]
    return own / np.maximum(own.sum(axis=1, keepdims=True) + rivals, 1e-300)
