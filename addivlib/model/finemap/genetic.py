"""The evidence of instruments: where each gene's eQTL lie, and whether the trait follows them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from addivlib.core.data import Bools, Floats, Ints
from addivlib.model.association.blocks import squares
from addivlib.model.finemap import markers, priors
from addivlib.model.finemap.eqtl import LocusGenes
from addivlib.model.finemap.markers import TINY, log, log_sum
from addivlib.model.finemap.region import Linkage, Surroundings
from addivlib.model.finemap.view import View

# Given some of the transcriptome's eQTL, and their genes' slopes here with the errors: the log
# likelihood that the trait follows each by that slope, less that of its not following at all.
OtherEqtl = Callable[[Surroundings, Ints, Floats, Floats], Floats]


@dataclass(frozen=True)
class GeneticEvidence(LocusGenes):
    """Adds what the trait says. Bayes factors are logarithms.

    Attributes
    ----------
    carried : (g, q)
        The trait's prior and Bayes factor if the gene carries the marker's effect to it.
    elsewhere : (2, g)
        The Bayes factors for the trait's following the gene's other eQTL in proportion: as it
        would a cause's, and as likely as not.
    slope, se : (groups, g)
        The instrumental-variables estimate at the gene's likeliest `marker`, where the locus
        explains a `share` of its variance.
    targeted : (g,)
        The probability that the locus moves the gene from afar.
    """

    carried: Floats
    elsewhere: Floats
    slope: Floats
    se: Floats
    marker: Ints
    share: Floats
    targeted: Floats


def weigh_genetic(
    traits: Sequence[OtherEqtl], region: Surroundings, genes: LocusGenes
) -> GeneticEvidence:
    fits = np.array([_carried(group, genes.slopes, genes.error) for group in region.groups])
    carried = fits[:, 0].sum(axis=0) - np.log(region.known.n_markers)
    marker = (np.where(genes.near[:, None], genes.own, genes.target) + carried).argmax(axis=1)
    best = np.arange(len(marker)), marker
    slope, se = fits[:, 1][:, *best], fits[:, 2][:, *best]
    fitted = np.einsum("gk,gkn->gn", genes.slopes[best], region.states[region.linked[marker]])
    groups = zip(traits, slope, se, strict=True)
    return GeneticEvidence(
        **vars(genes),
        carried=carried,
        elsewhere=np.sum([_elsewhere(region, genes.genes, genes.away, *x) for x in groups], axis=0),
        slope=slope,
        se=se,
        marker=marker,
        share=fitted.var(axis=1).clip(0, 1),
        targeted=expit(log_sum(genes.target + region.place, axis=1) - genes.apart),
    )


def _carried(trait: Linkage, slopes: Floats, error: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the trait's Bayes factor along each gene's pattern, its slope there, and the error."""
    effects = (trait.blocks.triangle @ slopes.transpose(1, 2, 0)).transpose(2, 0, 1)
    explained = squares(effects) + TINY
    products = np.einsum("gqk,qk->gq", effects, trait.scores)
    slope = products / explained
    along = products * slope / trait.total
    across = np.maximum(squares(trait.scores) / trait.total - along, 0)
    # The gene's pattern across genotypes is itself estimated, so the trait's may stray from it.
    others = np.maximum(np.count_nonzero(trait.blocks.kept, axis=1) - 1, 0)
    stray = np.minimum(slope**2 * error * trait.dof, trait.whole) / trait.noise * (others > 0)
    sizes = priors.GENE_EFFECTS[:, None, None] * explained * (trait.whole / trait.noise / trait.dof)
    sizes *= trait.usual
    left = 1 - across * stray / (1 + stray) - along * sizes / (1 + sizes)
    factors = -np.log1p(sizes) / 2 - trait.dof / 2 * np.log(np.maximum(left, 1e-12))
    factors = markers.mixed(factors, priors.GENE_EFFECT_WEIGHTS) - np.log1p(stray) * others / 2
    return factors, slope, np.sqrt(trait.noise / explained)


def other_eqtl(view: View, region: Surroundings, rows: Ints, slope: Floats, se: Floats) -> Floats:
    """The `OtherEqtl` of a measured trait."""
    known, frame = region.known, view.samples.whole
    basis = frame.span(region.lead_states)
    trait = markers.remove(view.trait, basis)
    x = markers.remove(frame(known.values[known.owners[rows]]), basis)
    eqtl, left = view.samples.eqtl[rows], trait - slope[:, None] * x
    further = priors.TYPICAL_QTL * squares(trait)
    noise = squares(left) / frame.dof + (se * np.sum(eqtl * x, axis=1)) ** 2
    ratios = density(np.sum(eqtl * left, axis=1), noise + TINY, further)
    return ratios - density(eqtl @ trait, squares(trait) / frame.dof + TINY, further)


def density(score: Floats, variance: Floats | float, further: Floats | float) -> Floats:
    """Return the log density of a score, to which another QTL may add a `further` variance."""
    each = [-(score**2) / 2 / v - np.log(v) / 2 for v in (variance, variance + further)]
    return np.logaddexp(each[0] + np.log1p(-priors.BESIDE_QTL), each[1] + np.log(priors.BESIDE_QTL))


def _elsewhere(
    region: Surroundings, genes: Ints, away: Bools, trait: OtherEqtl, slope: Floats, se: Floats
) -> Floats:
    """Weigh the trait's association with each of the genes' other eQTL: their `slope`, or none."""
    known = region.known
    rows = np.flatnonzero(away & np.isin(known.owners, genes, kind="table"))
    owners = genes.searchsorted(known.owners[rows])
    ratios = trait(region, rows, slope[owners], se[owners])
    # A distant eQTL acts by some regulator, which may move both the gene and the trait.
    common = np.where(known.local[rows], 0.0, priors.BESIDE_QTL)
    ratios -= np.logaddexp(ratios + log(common), np.log1p(-common))
    mixed = (np.logaddexp(ratios + np.log(p), np.log1p(-p)) for p in (priors.PASSED_ON, 0.5))
    return np.array([np.bincount(owners, each, len(genes)) for each in mixed])
