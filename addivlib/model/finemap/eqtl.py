"""Each gene's strongest eQTL, which splits its expression into a genetic part and the rest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import betaincc

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Bools, Data, Floats, Ints
from addivlib.core.positions import Positions
from addivlib.model.finemap import markers
from addivlib.model.finemap.thresholds import QTL_LEVEL
from addivlib.model.kinship.reml import Profile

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
        The share of the samples that have the gene's tissue.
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
    measured: Floats
    lead: Ints
    share: Floats
    placed: Bools
    local: Bools
    varying: Bools
    reach: float

    @cached_property
    def n_snps(self) -> int:
        return max(int(self.varying.sum()), 1)


def split_expression(data: Data, positions: Positions) -> Split:
    tissues = _tissues(data)
    expression, measured = np.zeros((data.n_genes, data.n_samples)), np.ones(data.n_genes)
    for genes, samples, own in tissues:
        values = np.ascontiguousarray(data.expression[samples, genes].T)
        expression[genes, samples] = markers.adjusted(values, own.basis.T)
        measured[genes] = len(own.basis) / data.n_samples
    placed = (positions.gene_chromosome >= 0) & (positions.snp_chromosome >= 0).any()
    if data.windows is not None:
        placed = np.ones(data.n_genes, bool)
    near, anywhere, varying = _scan(data, positions, expression)
    dof = data.adjustment.dof
    is_near = near.significant(dof)
    lead = np.where(is_near, near.snp, np.where(anywhere.significant(dof), anywhere.snp, -1))
    rest, whole = expression.copy(), markers.squares(expression)
    for members, samples, own in tissues:
        found = members.start + np.flatnonzero(lead[members] >= 0)
        for start in range(0, len(found), _GENES_AT_ONCE):
            genes = found[start : start + _GENES_AT_ONCE]
            columns = markers.states(markers.read(data, lead[genes]), data.coding)
            seen, predicted = _fit(data, columns, rest[genes], samples, own)
            rest[genes] -= seen
            expression[genes] += predicted - seen
    share = 1 - markers.squares(rest) / np.where(whole > 0, whole, np.inf) - (whole == 0)
    local, reach = np.where(placed, is_near, lead >= 0), _reach(positions, near, is_near)
    return Split(expression, rest, measured, lead, share, placed, local, varying, reach)


def _tissues(data: Data) -> list[tuple[slice, slice | Ints, Adjustment]]:
    """Return each tissue's genes and samples, and the covariates as those samples estimate them."""
    adjustment = data.adjustment.independent()
    if data.tissues is None or data.measured is None:
        return [(slice(0, data.n_genes), slice(None), adjustment)]
    bounds = data.tissues.searchsorted(np.arange(data.measured.shape[1] + 1)).tolist()
    return [
        (slice(*bounds[number : number + 2]), samples, adjustment.take(samples))
        for number, samples in enumerate(map(np.flatnonzero, data.measured.T))
    ]


def _fit(
    data: Data, columns: Floats, expression: Floats, samples: slice | Ints, own: Adjustment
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


def _probes(expression: Floats, adjustment: Adjustment) -> Floats:
    """Return (genes, n) vectors whose squared coordinates in a marker's block are its R^2.

    Among relatives this is each gene's own mixed model, with a marker's variance under it taken
    as that of the average marker (GRAMMAR-Gamma; Svishcheva and others, 2012).
    """
    if not adjustment.kinship:
        return markers.unit(expression)
    spectrum = adjustment.spectrum
    profile, contrasts = Profile(spectrum.values), spectrum.rotate(expression.T)
    weights = profile.weights(profile.fit(contrasts))
    gamma = spectrum.values @ weights / spectrum.values.sum()
    scale = np.sqrt(gamma * np.sum(weights * contrasts**2, axis=0))
    return (spectrum.vectors @ (weights * contrasts / np.where(scale > 0, scale, 1))).T


class _Best:
    """For each gene, the SNP so far that explains most of it, and how many were tried."""

    def __init__(self, genes: int) -> None:
        self.snp, self.tried = np.full(genes, -1), np.zeros(genes, np.int64)
        self.share, self.terms = np.zeros(genes), np.ones(genes, np.int64)

    def update(self, genes: Ints, first: int, shares: Floats, terms: Ints, allowed: Bools) -> None:
        allowed = allowed & (terms > 0)
        shares = shares * allowed
        top, most = shares.argmax(axis=1), shares.max(axis=1)
        better = most > self.share[genes]
        self.tried[genes] += allowed.sum(axis=1)
        genes, top = genes[better], top[better]
        self.snp[genes], self.share[genes], self.terms[genes] = (
            first + top,
            most[better],
            terms[top],
        )

    def significant(self, dof: int) -> Bools:
        left = np.maximum(dof - self.terms, 1)
        p_value = betaincc(self.terms / 2, left / 2, np.minimum(self.share, 1))
        return (self.snp >= 0) & (p_value * self.tried < QTL_LEVEL)


def _scan(data: Data, positions: Positions, expression: Floats) -> tuple[_Best, _Best, Bools]:
    """Return each gene's best near SNP, its best anywhere if it has no window, and `varying`."""
    near, anywhere = _Best(data.n_genes), _Best(data.n_genes)
    windows, varying = data.windows, np.ones(data.genotypes.n_snps, bool)
    probes = _probes(expression, data.adjustment)
    for snps in markers.stretches(data):
        reached = np.arange(data.n_genes)
        if windows is not None:
            reached = np.flatnonzero((windows[:, 0] < snps.stop) & (windows[:, 1] > snps.start))
        if not len(reached):
            continue
        columns = markers.states(markers.read(data, snps), data.coding)
        blocks, kept = markers.blocks(columns, data.adjustment.basis.T)
        terms, numbers = np.count_nonzero(kept, axis=1), np.arange(snps.start, snps.stop)
        varying[snps] = terms > 0
        for start in range(0, len(reached), _GENES_AT_ONCE):
            genes = reached[start : start + _GENES_AT_ONCE]
            shares = markers.squares(markers.scores(blocks, probes[genes]))
            if windows is None:
                anywhere.update(genes, snps.start, shares, terms, np.ones(shares.shape, bool))
                home = positions.gene_chromosome[genes, None]
                allowed = (home >= 0) & (home == positions.snp_chromosome[snps])
            else:
                allowed = (windows[genes, :1] <= numbers) & (numbers < windows[genes, 1:])
            near.update(genes, snps.start, shares, terms, allowed)
    return near, anywhere, varying


def _reach(positions: Positions, near: _Best, found: Bools) -> float:
    """Take the stronger half of the eQTL, as a weak one's best SNP can be far from its cause."""
    at = positions.snp_position[near.snp]
    distance = np.maximum(np.maximum(positions.gene_start - at, at - positions.gene_end), 0)
    found = found & ~np.isnan(distance)
    if not found.any():
        return np.nan
    return float(np.median(distance[found & (near.share >= np.median(near.share[found]))]))
