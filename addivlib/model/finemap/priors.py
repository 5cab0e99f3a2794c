"""What fine-mapping believes before it sees a trait."""

import numpy as np

from addivlib.core.data import Data, Floats, Ints
from addivlib.core.positions import Positions
from addivlib.model.finemap.eqtl import Split

# A signal is as likely to act through a measured gene as not.
GENE_SHARE = 0.5
# A direct effect is this often the very variant of a measured gene's eQTL, since one regulatory
# variant can act on several genes and tissues. A shared variant alone then gives 0.75 at most.
PLEIOTROPY = 1 / 3
# The odds of a first signal, anywhere in the genome. Each signal adds as much to those of another.
SIGNAL_ODDS = 1.0
# A direct effect is purely additive this often. Otherwise each genotype has its own mean.
ADDITIVE = 0.5
# The share of a trait's variance that a causal gene's expression explains: each equally likely.
GENE_EFFECTS = np.array([0.04, 0.16, 0.64])
# Likewise for a direct effect, when the cohort has no eQTL to go by, and for an eQTL.
QTL_EFFECTS = 0.64 / 2.0 ** np.arange(8)
# The share of genes with an eQTL of their own, most of them too weak to be found.
OWN_EQTL = 0.3
# A gene near a locus is this likely to be among its targets, when it has any.
NEAR_TARGET = 0.5
# The grid of reliabilities: the share of a gene's non-genetic variance that is not error.
RELIABILITIES = np.array([0.0, 0.05, 0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.93, 1.0])


def direct_effects(split: Split) -> Floats:
    """Return weights for QTL_EFFECTS under which direct effects are as large as genes' are.

    A signal's size then says which gene could carry it, but not whether a gene does.
    """
    sizes = np.outer(split.share[split.local], GENE_EFFECTS).ravel()
    nearest = np.abs(np.log(sizes[:, None] / QTL_EFFECTS)).argmin(axis=1)
    counts = np.bincount(nearest, minlength=len(QTL_EFFECTS)) + len(GENE_EFFECTS)
    return counts / counts.sum()


def reliabilities(genetic: Floats, remaining: Floats) -> Floats:
    """Return (genes, RELIABILITIES) weights, given two shares of each gene's variance.

    Measurement error takes a share of the whole that is Beta(1, 3), and must fit into what is
    `remaining` after the locus and the factors. Besides, the more of a gene is `genetic`, the
    likelier it is that all the rest is error, as it is for a gene that one allele deletes.
    """
    weights = (1 - np.clip(remaining, 0, 1)[:, None] * (1 - RELIABILITIES[1:])) ** 2
    only_error = np.clip(genetic, 0, 1)[:, None] ** 4
    return np.hstack([only_error, (1 - only_error) * weights / weights.sum(axis=1, keepdims=True)])


def eqtl_places(data: Data, positions: Positions, split: Split, genes: Ints, snps: Ints) -> Floats:
    """Return the (genes, snps) probability that a gene's own eQTL lies at each SNP of a region.

    It falls with the square of the distance beyond the markers that flank the gene.
    """
    places = np.full((len(genes), len(snps)), 1 / split.n_snps)
    placed = genes[split.placed[genes]]
    if data.windows is None:
        allowed = positions.gene_chromosome[placed, None] == positions.snp_chromosome[snps]
    else:
        allowed = (data.windows[placed, :1] <= snps) & (snps < data.windows[placed, 1:])
    at = positions.snp_position[snps]
    before, after = positions.gene_start[placed, None] - at, at - positions.gene_end[placed, None]
    distance = np.maximum(np.maximum(before, after), 0)
    weights = allowed.astype(float)
    if np.count_nonzero(~np.isnan(at)) > 1:
        flank = sum(
            np.where(side > 0, np.where(side > 0, side, np.inf).min(axis=1, keepdims=True), 0)
            for side in (before, after)
        )
        scale = np.nanmax([split.reach, np.median(np.diff(np.sort(at[~np.isnan(at)]))), 1])
        closeness = (1 + (distance - flank) / scale) ** -2
        known = ~np.isnan(closeness)
        usual = np.nansum(closeness, axis=1) / np.maximum(known.sum(axis=1), 1)
        weights *= np.where(known, closeness, np.where(usual > 0, usual, 1)[:, None])
    total = weights.sum(axis=1, keepdims=True)
    places[split.placed[genes]] = weights / np.where(total > 0, total, 1)
    return places
