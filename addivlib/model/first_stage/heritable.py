"""Quick scans that tell which genes and which factors the genotypes move."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from addivlib.core.data import Bools, Data, Floats, Ints
from addivlib.model.first_stage.basis import Markers
from addivlib.model.first_stage.design import Design, Panel
from addivlib.model.first_stage.region import basis_sizes
from addivlib.model.first_stage.samples import Training
from addivlib.model.first_stage.thresholds import CONTROL_LEVEL, HOTSPOT_LEVEL, SLIGHT_SHARE
from addivlib.model.methods import Method

_CHUNK_ENTRIES = 2**19


class QuickScan:
    """Scans (n, b) columns that are free of the covariates and have length one."""

    def __init__(self, data: Data, method: Method) -> None:
        self.data, self.method = data, method
        self.everyone = Training.everyone(data.adjustment.basis, 0)

    def without_eqtl(self, genes: Ints, columns: Floats) -> Bools:
        """Mark the genes that no marker of theirs explains both clearly and to some extent."""
        data, dof = self.data, self.everyone.df
        windows = np.tile([0, data.genotypes.n_snps], (len(genes), 1))
        if data.windows is not None:
            windows = data.windows[genes]
        opened, closed = (
            np.bincount(end, minlength=data.genotypes.n_snps + 1) for end in windows.T
        )
        level = CONTROL_LEVEL / np.maximum(windows[:, 1] - windows[:, 0], 1)
        clear = np.ones(len(genes), bool)
        for snps, design in self._designs(np.flatnonzero(np.cumsum(opened - closed))):
            reached = np.flatnonzero((windows[:, 0] <= snps[-1]) & (windows[:, 1] > snps[0]))
            shares = _shares(design, columns[:, reached])
            if data.windows is not None:
                shares *= (snps >= windows[reached, :1]) & (snps < windows[reached, 1:])
            for rank in np.unique(design.sizes[(design.sizes > 0) & (design.sizes < dof)]):
                best = shares.max(axis=1, where=design.sizes == rank, initial=0.0)
                p_value = special.betaincc(rank / 2, (dof - rank) / 2, best)
                clear[reached] &= (p_value >= level[reached]) | (best < SLIGHT_SHARE)
        return clear

    def without_hotspot(self, factors: Floats, snps: Ints) -> Bools:
        """Mark orthogonal factors that none of some markers moves, singly or together.

        Whole factors are dropped. Projecting a marker out of them would take their chance
        correlation with it too, and every gene that loads on them would seem linked to it.
        """
        kept = np.ones(factors.shape[1], bool)
        parts = [(_shares(design, factors), design.sizes) for _, design in self._designs(snps)]
        if not parts:
            return kept
        shares, ranks = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
        shares, ranks = shares[:, ranks > 0], ranks[ranks > 0]
        if not len(ranks):
            return kept
        statistics = -np.maximum(self.everyone.df - ranks / 2 - 1, 0) * np.log1p(-shares)
        possible = np.arange(ranks.max() + 1)
        if self.data.adjustment.kinship:  # Genomic control: a family's factor is no hotspot.
            inflation = np.median(statistics / special.chdtri(possible, 0.5)[ranks], axis=1)
            statistics /= np.maximum(inflation, 1)[:, None]
        level = HOTSPOT_LEVEL / len(ranks)
        kept &= (statistics < special.chdtri(possible, level / len(kept))[ranks]).all(axis=1)
        while kept.any():
            excess = kept @ statistics / special.chdtri(possible * kept.sum(), level)[ranks]
            if excess.max() < 1:
                break
            kept[np.argmax(kept * statistics[:, excess.argmax()])] = False
        return kept

    def _designs(self, snps: Ints) -> Iterator[tuple[Ints, Design]]:
        data, linear = self.data, self.method.recipe.basis == "linear"
        step = max(_CHUNK_ENTRIES // (data.n_samples * max(data.founders // 2, 1)), 1)
        for start in range(0, len(snps), step):
            part = snps[start : start + step]
            markers = Markers(data.read_genotypes(part), linear, data.coding)
            sizes = basis_sizes(self.method, bool(markers.continuous.any()))
            yield part, Panel(markers, sizes[len(sizes) // 2], self.everyone).whole


def _shares(design: Design, columns: Floats) -> Floats:
    """Return the (b, markers) share of each unit column that each marker explains."""
    shares = len(columns) * design.lengths(design.correlate(columns)) ** 2
    return np.minimum(shares, 1 - 1e-12)
