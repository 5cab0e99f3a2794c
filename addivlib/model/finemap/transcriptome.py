"""All that fine-mapping knows of the genes before it sees a trait."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from addivlib.core.data import Bools, Data, Floats, Ints
from addivlib.core.positions import Positions
from addivlib.model.association.blocks import squares, unit
from addivlib.model.association.coding import Terms
from addivlib.model.association.scores import reined_in
from addivlib.model.association.whitening import Whitening
from addivlib.model.finemap import markers, priors
from addivlib.model.finemap.frame import Frame
from addivlib.model.finemap.thresholds import NEGLIGIBLE, PANEL_SNPS
from addivlib.model.genes import by_tissue
from addivlib.model.kinship.matrix import thinned

_AT_ONCE = 1024


@dataclass(frozen=True)
class TissueFrame:
    """Its genes, the samples that have it, and its (genes, m) expression there, of length 1."""

    genes: Ints
    frame: Frame
    units: np.ndarray


@dataclass(frozen=True)
class Transcriptome:
    """A *gene* is a column of the expression here. `Positions.gene_number` says which are one.

    Attributes
    ----------
    values : (p, n)
        Less the covariates, with variance 1 or 0. A sample that lacks the tissue has what the
        gene's eQTL predict.
    owners, snps, local : (e,)
        Each eQTL's gene, in rising order; its SNP; and whether it may be the gene's own.
    fits : (e, n)
        What each eQTL adds to `values`.
    """

    data: Data
    positions: Positions
    terms: Terms
    values: Floats
    tissues: list[TissueFrame]
    owners: Ints
    snps: Ints
    local: Bools
    fits: Floats

    @classmethod
    def of(
        cls,
        data: Data,
        positions: Positions,
        terms: Terms,
        eqtl: pd.DataFrame,
        absent: Ints | None = None,
    ) -> "Transcriptome":
        """`eqtl` has `gene`, `snp` and `local`. The `absent` genes are taken as constant."""
        absent = np.zeros(0, np.int64) if absent is None else absent
        eqtl = eqtl[~eqtl["gene"].isin(absent)].sort_values("gene", kind="stable")
        owners, snps = eqtl["gene"].to_numpy(np.int64), eqtl["snp"].to_numpy(np.int64)
        values, fits = (np.zeros((len(some), data.n_samples)) for some in (data.expression.T, snps))
        tissues, steps = [], np.arange(len(owners)) - owners.searchsorted(owners)
        for part in by_tissue(data, np.arange(data.n_genes)):
            own, cells = data.adjustment.take(part.samples), np.ix_(part.genes, part.samples)
            plain = Frame(part.samples, Whitening.at(own.independent(), 0.0))
            given = reined_in(data.expression.T[cells])
            x = own.remove(given.T).T
            x[(squares(x) <= NEGLIGIBLE**2 * squares(given)) | np.isin(part.genes, absent)] = 0
            x = unit(x) * np.sqrt(len(part.samples))
            for step in np.unique(steps):
                rows = np.flatnonzero((steps == step) & np.isin(owners, part.genes))
                for some in np.split(rows, range(_AT_ONCE, len(rows), _AT_ONCE)):
                    states = markers.states(data, snps[some], terms)
                    blocks, genes = plain.blocks(states), owners[some]
                    left = x[part.genes.searchsorted(genes)] - plain(values[genes])
                    slopes = blocks.slopes() @ (blocks.units @ left[:, :, None])
                    fits[some] = data.adjustment.remove(np.sum(slopes * states, axis=1).T).T
                    values[genes] += fits[some]
            values[cells] = x
            # One covariance serves all of a tissue's genes: that of the middle one.
            whitening = Whitening.at(own, 0.0)
            ratios, _ = whitening.weigh(whitening.rotate(x[:: 1 + len(x) // 64].T).T)
            frame = Frame(part.samples, Whitening.at(own, float(np.median(ratios))))
            tissues.append(
                TissueFrame(part.genes, frame, unit(frame(values[part.genes])).astype(np.float32))
            )
        local = eqtl["local"].to_numpy(bool, na_value=False, copy=True)
        local |= np.isnan(positions.gene_start[owners] + positions.snp_position[snps])
        return cls(data, positions, terms, values, tissues, owners, snps, local, fits)

    def less(self, genes: Ints, eqtl: Bools) -> Floats:
        """Return the (genes, n) values of rising genes, less the fits of some eQTL."""
        values, rows = (
            self.values[genes],
            np.flatnonzero(eqtl & np.isin(self.owners, genes, kind="table")),
        )
        while len(rows):
            owners, first = np.unique(self.owners[rows], return_index=True)
            values[genes.searchsorted(owners)] -= self.fits[rows[first]]
            rows = np.delete(rows, first)
        return values

    def places(self, genes: Ints, snps: Ints) -> Floats:
        """Return the (genes, snps) probability that a gene's own eQTL lies at each SNP of a region.

        It falls with the square of the distance beyond the markers that flank the gene.
        """
        data, positions = self.data, self.positions
        places = np.full((len(genes), len(snps)), 1 / self.n_markers)
        placed = genes[self.placed[genes]]
        if data.windows is None:
            allowed = positions.gene_chromosome[placed, None] == positions.snp_chromosome[snps]
        else:
            allowed = (data.windows[placed, :1] <= snps) & (snps < data.windows[placed, 1:])
        at = positions.snp_position[snps]
        before, after = (
            positions.gene_start[placed, None] - at,
            at - positions.gene_end[placed, None],
        )
        distance = np.maximum(np.maximum(before, after), 0)
        weights = allowed.astype(float)
        if np.count_nonzero(~np.isnan(at)) > 1:
            flank = sum(
                np.where(side > 0, np.where(side > 0, side, np.inf).min(axis=1, keepdims=True), 0)
                for side in (before, after)
            )
            scale = np.nanmax([self.reach, np.median(np.diff(np.sort(at[~np.isnan(at)]))), 1])
            closeness = (1 + (distance - flank) / scale) ** -2
            mapped = ~np.isnan(closeness)
            usual = np.nansum(closeness, axis=1) / np.maximum(mapped.sum(axis=1), 1)
            weights *= np.where(mapped, closeness, np.where(usual > 0, usual, 1)[:, None])
        total = weights.sum(axis=1, keepdims=True)
        places[self.placed[genes]] = weights / np.where(total > 0, total, 1)
        return places

    def states(self, snps: Ints) -> Floats:
        """Return markers' (q, k, n) columns."""
        if self.data.genotypes.n_snps <= PANEL_SNPS:
            return self.panel[snps]
        return markers.states(self.data, snps, self.terms)

    @property
    def founders(self) -> bool:
        return bool(self.data.founders)

    @cached_property
    def panel(self) -> Floats:
        """The columns of all markers, or of evenly spaced ones if they are many."""
        snps = thinned(np.arange(self.data.genotypes.n_snps), PANEL_SNPS)
        return markers.states(self.data, snps, self.terms)

    @cached_property
    def varying(self) -> Bools:
        """Whether each SNP counts: False for one that is known to be constant."""
        count = self.data.genotypes.n_snps
        return (
            np.ones(count, bool) if count > PANEL_SNPS else np.asarray(self.panel.any(axis=(1, 2)))
        )

    @cached_property
    def n_markers(self) -> int:
        """How many markers share the prior of one signal."""
        return max(int(self.varying.sum()), priors.FEWEST_MARKERS)

    @cached_property
    def shared(self) -> tuple[np.ndarray, Floats]:
        """The genes less their local eQTL, in single precision, and their (n, n) products."""
        x = self.less(np.arange(len(self.values)), self.local)
        return x.astype(np.float32), x.T @ x

    @cached_property
    def directions(self) -> Floats:
        return unit(self.fits)

    @cached_property
    def varies(self) -> Bools:
        return np.asarray(self.values.any(axis=1))

    @cached_property
    def placed(self) -> Bools:
        """Whether it is known which SNPs are near each gene."""
        mapped = (self.positions.snp_chromosome >= 0).any()
        return (self.positions.gene_chromosome >= 0) & mapped | (self.data.windows is not None)

    @cached_property
    def n_local(self) -> int:
        """How many genes have an eQTL that may be their own."""
        return len(np.unique(self.positions.gene_number[self.owners[self.local]]))

    @cached_property
    def n_typed(self) -> int:
        """How many genes could show one."""
        typed = np.isin(self.positions.gene_chromosome, self.positions.snp_chromosome)
        return max(len(np.unique(self.positions.gene_number[typed | ~self.placed])), 1)

    @cached_property
    def unseen(self) -> float:
        """The share of causal genes that are measured too poorly to show their eQTL."""
        return 1 / (1 + (self.n_local / max(self.n_typed, 1) / priors.POOR_EXPRESSION) ** 2)

    @cached_property
    def reach(self) -> float:
        """The usual distance from a gene to its own eQTL, in base pairs; NaN without positions.

        It is that of the stronger half, as a weak one's best SNP can be far from its cause.
        """
        at, sizes = self.positions.snp_position[self.snps], squares(self.fits)
        start, end = self.positions.gene_start[self.owners], self.positions.gene_end[self.owners]
        distance = np.maximum(np.maximum(start - at, at - end), 0)
        found = self.local & ~np.isnan(distance)
        if not found.any():
            return np.nan
        return float(np.median(distance[found & (sizes >= np.median(sizes[found]))]))
