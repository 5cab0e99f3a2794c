"""Which genes and which factors the genotypes move. Samples are taken as independent."""

import numpy as np
from scipy import special

from addivlib.core.data import Bools, Data, Floats, Ints
from addivlib.core.kinship import Kinship
from addivlib.model.association.coding import Terms
from addivlib.model.association.scan import Columns, scan
from addivlib.model.first_stage.thresholds import (
    CONTROL_LEVEL,
    HOTSPOT_EXCESS,
    HOTSPOT_GENES,
    HOTSPOT_LEVEL,
    HOTSPOT_SNPS,
    SLIGHT_SHARE,
)
from addivlib.model.kinship.matrix import thinned


def genes_with_eqtl(data: Data, terms: Terms, genes: Ints, values: Floats) -> tuple[Bools, Bools]:
    """Mark the (g, n) genes that a marker explains clearly and not slightly, and the hotspots."""
    dof, n_snps = data.adjustment.dof, data.genotypes.n_snps
    windows = None if data.windows is None else data.windows[genes]
    tried = np.full(len(genes), n_snps) if windows is None else windows[:, 1] - windows[:, 0]
    found, targets = np.zeros(len(genes), bool), np.zeros(n_snps, np.int64)
    for tests in scan(data.with_kinship(Kinship()), [Columns(values, windows)], terms):
        levels, which = np.unique(CONTROL_LEVEL / tried[tests.rows].clip(1), return_inverse=True)
        for rank in np.unique(tests.ranks[(tests.ranks > 0) & (tests.ranks < dof)]):
            needed = special.betainccinv(rank / 2, (dof - rank) / 2, levels)[which, None]
            linked = (tests.shares > np.maximum(needed, SLIGHT_SHARE)) & (tests.ranks == rank)
            found[tests.rows] |= linked.any(axis=1)
            targets[tests.snps] += linked.sum(axis=0)
    usual = targets.sum() / max(len(targets), 1)
    return found, targets >= max(HOTSPOT_GENES, HOTSPOT_EXCESS * usual)


def unmoved(data: Data, terms: Terms, factors: Floats, hotspots: Bools) -> Bools:
    """Mark the orthogonal (k, n) factors that no marker moves, singly or together.

    At a known hotspot, the test is not corrected for the number of markers.

    Whole factors are dropped. Projecting a marker out of them would take their chance correlation
    with it too, and every gene that loads on them would seem linked to it.
    """
    kept = np.ones(len(factors), bool)
    snps = np.union1d(thinned(np.arange(len(hotspots)), HOTSPOT_SNPS), np.flatnonzero(hotspots))
    parts = list(scan(data.with_kinship(Kinship()), [Columns(factors)], terms, snps))
    if not any(part.ranks.any() for part in parts):
        return kept
    ranks, shares = np.hstack([p.ranks for p in parts]), np.hstack([p.shares for p in parts])
    shares, known, ranks = shares[:, ranks > 0], hotspots[snps[ranks > 0]], ranks[ranks > 0]
    weights = np.maximum(data.adjustment.dof - ranks / 2 - 1, 0)
    statistics = -weights * np.log1p(-np.minimum(shares, 1 - 1e-12))
    possible = np.arange(ranks.max() + 1)
    if data.adjustment.kinship:  # Genomic control: a family's factor is no hotspot.
        inflation = np.median(statistics / special.chdtri(possible, 0.5)[ranks], axis=1)
        statistics /= np.maximum(inflation, 1)[:, None]
    level = HOTSPOT_LEVEL / len(ranks)
    limits = special.chdtri(possible, np.array([[level], [HOTSPOT_LEVEL]]) / len(kept))
    kept &= (statistics < limits[known.astype(int), ranks]).all(axis=1)
    while kept.any():
        excess = kept @ statistics / special.chdtri(possible * kept.sum(), level)[ranks]
        if excess.max() < 1:
            break
        kept[np.argmax(kept * statistics[:, excess.argmax()])] = False
    return kept
