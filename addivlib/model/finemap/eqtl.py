"""Each gene's strongest eQTL, which splits its expression into a genetic part and the rest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Bools, Data, Floats, Ints
from addivlib.core.positions import Positions
from addivlib.model.association.blocks import squares
from addivlib.model.association.coding import Terms
from addivlib.model.association.scan import Best, Columns, scan
from addivlib.model.finemap import markers
from addivlib.model.finemap.thresholds import QTL_LEVEL
from addivlib.model.genes import TissuePart, by_tissue

_GENES_AT_ONCE = 1024


@dataclass(frozen=True)
class Split:
    """Expression less the covariates, and its parts. None of it depends on a trait.

    Attributes
    ----------
    expression, rest : (p, n)
        `rest` is what the eQTL leaves: all of it, for a gene that has none. In a sample that
        lacks the gene's tissue it is 0, and `expression` is the eQTL's prediction.
    measured : (p,)
        How many samples have the gene's tissue.
    lead : (p,)
        The SNP of the eQTL, or -1.
    share : (p,)
        The share of the gene's variance that the eQTL explains.
    placed : (p,)
        Whether it is known which SNPs are near the gene.
    local : (p,)
        Whether the gene has an eQTL that may be its own: a near one, or any if it is not placed.
    varying : (q,)
        Whether the SNP counts: False for one that is known to be constant.
    reach
        The usual distance from a gene to its own eQTL, in base pairs; NaN without positions.
    """

    expression: Floats
    rest: Floats
    measured: Ints
    lead: Ints
    share: Floats
    placed: Bools
    local: Bools
    varying: Bools
    reach: float

    @cached_property
    def n_snps(self) -> int:
        return max(int(self.varying.sum()), 1)

    @cached_property
    def noise(self) -> Floats:
        """(p,) The variance of `rest` in the samples that have the gene."""
        return squares(self.rest) / self.measured


def split_expression(data: Data, positions: Positions) -> Split:
    expression, varying = (
        np.zeros((data.n_genes, data.n_samples)),
        np.zeros(data.genotypes.n_snps, bool),
    )
    rest, (lead, own_eqtl) = np.zeros(expression.shape), np.full((2, data.n_genes), -1)
    whole, measured = np.zeros(data.n_genes), np.full(data.n_genes, data.n_samples)
    for part in by_tissue(data, np.arange(data.n_genes)):
        own, cells = (
            data.adjustment.independent().take(part.samples),
            np.ix_(part.genes, part.samples),
        )
        rest[cells] = expression[cells] = markers.adjusted(data.expression.T[cells], own.basis.T)
        whole[part.genes], measured[part.genes] = squares(rest[part.genes]), len(part.samples)
        near, anywhere, seen_to_vary = _scan(data, positions, expression, part)
        own_eqtl[part.genes], far = (
            np.where(b.corrected < QTL_LEVEL, b.snp, -1) for b in (near, anywhere)
        )
        lead[part.genes] = np.where(own_eqtl[part.genes] >= 0, own_eqtl[part.genes], far)
        varying |= seen_to_vary
        found = part.genes[lead[part.genes] >= 0]
        for start in range(0, len(found), _GENES_AT_ONCE):
            genes = found[start : start + _GENES_AT_ONCE]
            columns = markers.states(data, lead[genes])
            seen, predicted = _fit(data, columns, rest[genes], part.samples, own)
            rest[genes] -= seen
            expression[genes] += predicted - seen
    placed = (positions.gene_chromosome >= 0) & (positions.snp_chromosome >= 0).any()
    placed |= data.windows is not None
    share = 1 - squares(rest) / np.where(whole > 0, whole, np.inf) - (whole == 0)
    local, reach = (own_eqtl >= 0) | (~placed & (lead >= 0)), _reach(positions, own_eqtl, share)
    return Split(expression, rest, measured, lead, share, placed, local, varying, reach)


def _fit(
    data: Data, columns: Floats, expression: Floats, samples: Ints, own: Adjustment
) -> tuple[Floats, Floats]:
    """Return each gene's fit on its marker in the measured samples, and its prediction for all."""
    blocks = markers.blocks(columns[..., samples], own.basis.T)[0]
    seen = np.zeros(expression.shape)
    effects = np.einsum("gkn,gn->gk", blocks, expression[:, samples])
    seen[:, samples] = np.einsum("gk,gkn->gn", effects, blocks)
    if len(own.basis) == data.n_samples:
        return seen, seen
    triangle = np.einsum("gkn,gjn->gkj", blocks, columns[..., samples])
    slopes = np.einsum("gjk,gk->gj", np.linalg.pinv(triangle, rcond=1e-3), effects)
    predicted = np.einsum("gj,gjn->gn", slopes, columns)
    return seen, markers.remove(predicted, data.adjustment.basis.T)


def _scan(
    data: Data, positions: Positions, expression: Floats, part: TissuePart
) -> tuple[Best, Best, Bools]:
    """Return each gene's best near SNP, its best anywhere if it has no window, and `varying`."""
    # Distant markers are not left out of the kinship, or every heritable gene would have one.
    genomes = data.genomes(part.samples)
    genomes = genomes.with_kinship(genomes.adjustment.kinship.whole())
    near, anywhere = (Best(len(part.genes), genomes.adjustment.dof) for _ in range(2))
    windows, varying = data.windows, np.ones(data.genotypes.n_snps, bool)
    places = np.split(
        np.arange(len(part.genes)), range(_GENES_AT_ONCE, len(part.genes), _GENES_AT_ONCE)
    )
    groups = [
        Columns(
            expression[np.ix_(genes, part.samples)], None if windows is None else windows[genes]
        )
        for genes in (part.genes[place] for place in places)
    ]
    for tests in scan(genomes, groups, Terms()):
        place, allowed = places[tests.group], None
        varying[tests.snps] = (tests.ranks > 0) | (len(part.samples) < data.n_samples)
        if windows is None:
            anywhere.update(place, tests)
            home = positions.gene_chromosome[part.genes[place], None]
            allowed = (home >= 0) & (home == positions.snp_chromosome[tests.snps])
        near.update(place, tests, allowed)
    return near, anywhere, varying


def _reach(positions: Positions, snps: Ints, share: Floats) -> float:
    """Take the stronger half of the eQTL, as a weak one's best SNP can be far from its cause."""
    at = positions.snp_position[snps]
    distance = np.maximum(np.maximum(positions.gene_start - at, at - positions.gene_end), 0)
    found = (snps >= 0) & ~np.isnan(distance)
    if not found.any():
        return np.nan
    return float(np.median(distance[found & (share >= np.median(share[found]))]))
