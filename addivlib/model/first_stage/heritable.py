"""Quick scans that tell which genes and which factors the genotypes move."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from addivlib.core.data import Bools, Data, Floats, Ints
from addivlib.model.first_stage import streaming
from addivlib.model.first_stage.basis import Markers
from addivlib.model.first_stage.design import Design, Panel
from addivlib.model.first_stage.region import basis_sizes
from addivlib.model.first_stage.samples import Training
from addivlib.model.first_stage.thresholds import (
    CONTROL_LEVEL,
    HOTSPOT_EXCESS,
    HOTSPOT_GENES,
    HOTSPOT_LEVEL,
    HOTSPOT_SNPS,
    SLIGHT_SHARE,
)
from addivlib.model.kinship.matrix import thinned
from addivlib.model.methods import Method


class QuickScan:
    """Scans (n, b) columns that are free of the covariates and have length one."""

    def __init__(self, data: Data, method: Method) -> None:
        self.data, self.method = data, method
        self.everyone = Training.everyone(data.adjustment.basis, 0)

    def eqtl(self, genes: Ints, columns: Floats) -> tuple[Bools, Bools]:
        """Mark the genes that a marker explains clearly and not slightly, and the hotspots."""
        data, dof = self.data, self.everyone.df
        windows = np.tile([0, data.genotypes.n_snps], (len(genes), 1))
        if data.windows is not None:
            windows = data.windows[genes]
        opened, closed = (
            np.bincount(end, minlength=data.genotypes.n_snps + 1) for end in windows.T
        )
        level = CONTROL_LEVEL / np.maximum(windows[:, 1] - windows[:, 0], 1)
        found, targets = np.zeros(len(genes), bool), np.zeros(data.genotypes.n_snps, np.int64)
        for snps, design in self._designs(np.flatnonzero(np.cumsum(opened - closed))):
            reached = np.flatnonzero((windows[:, 0] <= snps[-1]) & (windows[:, 1] > snps[0]))
            shares = _shares(design, columns[:, reached])
            if data.windows is not None:
                shares *= (snps >= windows[reached, :1]) & (snps < windows[reached, 1:])
            for rank in np.unique(design.sizes[(design.sizes > 0) & (design.sizes < dof)]):
                levels, which = np.unique(level[reached], return_inverse=True)
                needed = special.betainccinv(rank / 2, (dof - rank) / 2, levels)[which, None]
                linked = (shares > np.maximum(needed, SLIGHT_SHARE)) & (design.sizes == rank)
                found[reached] |= linked.any(axis=1)
                targets[snps] += linked.sum(axis=0)
        usual = targets.sum() / max(len(targets), 1)
        return found, targets >= max(HOTSPOT_GENES, HOTSPOT_EXCESS * usual)

    def unmoved(self, factors: Floats, hotspots: Bools) -> Bools:
        """Mark the orthogonal factors that no marker moves, singly or together.

        At a known hotspot, the test is not corrected for the number of markers.

        Whole factors are dropped. Projecting a marker out of them would take their chance
        correlation with it too, and every gene that loads on them would seem linked to it.
        """
        kept = np.ones(factors.shape[1], bool)
        snps = thinned(np.arange(len(hotspots)), HOTSPOT_SNPS)
        snps = np.union1d(snps, np.flatnonzero(hotspots))
        parts = [(_shares(design, factors), design.sizes) for _, design in self._designs(snps)]
        if not parts:
            return kept
        shares, ranks = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
        shares, known, ranks = shares[:, ranks > 0], hotspots[snps[ranks > 0]], ranks[ranks > 0]
        if not len(ranks):
            return kept
        statistics = -np.maximum(self.everyone.df - ranks / 2 - 1, 0) * np.log1p(-shares)
        possible = np.arange(ranks.max() + 1)
        if self.data.adjustment.kinship:  # Genomic control: a family's factor is no hotspot.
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

    def _designs(self, snps: Ints) -> Iterator[tuple[Ints, Design]]:
        data, linear = self.data, self.method.recipe.basis == "linear"
        step = max(streaming.CHUNK_ENTRIES // (data.n_samples * max(data.founders // 2, 1)), 1)
        for start in range(0, len(snps), step):
            part = snps[start : start + step]
            markers = Markers(data.read_genotypes(part), linear, data.coding)
            sizes = basis_sizes(self.method, bool(markers.continuous.any()))
            yield part, Panel(markers, sizes[len(sizes) // 2], self.everyone).whole


def _shares(design: Design, columns: Floats) -> Floats:
    """Return the (b, markers) share of each unit column that each marker explains."""
    shares = len(columns) * design.lengths(design.correlate(columns)) ** 2
    return np.minimum(shares, 1 - 1e-12)
