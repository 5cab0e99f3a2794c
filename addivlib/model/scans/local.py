"""Which SNPs count as local to a gene."""

import numpy as np

from addivlib.core.data import Data, Ints
from addivlib.core.positions import Positions
from addivlib.model.association.coding import linkage
from addivlib.model.kinship.matrix import thinned

# An eQTL's peak strays among markers that are this closely linked: about 11 cM of a cross.
_CLOSE = 0.8
# Where linkage is short, regulation still reaches further: this share of the longest chromosome,
# and at most the megabase that is usual for humans.
_LEAST_SHARE, _MEGABASE = 0.03, 1e6
_ANCHORS = 200


def local_reach(data: Data, positions: Positions) -> float:
    """Return the base pairs within which an eQTL is local; NaN if the SNPs have no positions."""
    at, chromosomes = positions.snp_position, positions.snp_chromosome
    mapped = np.flatnonzero((chromosomes >= 0) & ~np.isnan(at))
    if not len(mapped):
        return np.nan
    steps, reaches = np.unique(np.rint(1.4 ** np.arange(25)).astype(np.int64)), [0.0]
    for anchor in thinned(np.arange(len(mapped)), _ANCHORS):
        snp, others = mapped[anchor], mapped[np.minimum(anchor + steps, len(mapped) - 1)]
        others = others[chromosomes[others] == chromosomes[snp]]
        loose = linkage(data, np.array([snp]), others)[0] < _CLOSE
        if loose.any():  # Linkage ends between the last close marker and the first loose one.
            distances = at[[snp, *others]] - at[snp]
            reaches.append(distances[loose.argmax() : loose.argmax() + 2].mean())
    reach = max(np.median(reaches), min(_LEAST_SHARE * at[mapped].max(), _MEGABASE))
    return float(f"{reach:.2g}")


def local_windows(positions: Positions, reach: float) -> Ints:
    """Return each gene's local SNPs as a half-open range, which is empty if it has no place.

    The SNPs must be in the genome's order.
    """
    windows = np.zeros((len(positions.gene_chromosome), 2), np.int64)
    placed = (positions.gene_chromosome >= 0) & ~np.isnan(positions.gene_start)
    for code in np.unique(positions.gene_chromosome[placed]):
        snps = np.flatnonzero(
            (positions.snp_chromosome == code) & ~np.isnan(positions.snp_position)
        )
        if len(snps):
            genes, at = placed & (positions.gene_chromosome == code), positions.snp_position[snps]
            first = at.searchsorted(positions.gene_start[genes] - reach)
            stop = at.searchsorted(positions.gene_end[genes] + reach, "right")
            windows[genes] = snps[0] + np.column_stack([first, stop])
    return windows
