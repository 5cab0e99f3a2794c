"""The scan for eQTL among related samples: each gene's best block, in a mixed model of its own."""

import numpy as np
from scipy.special import fdtrc

from addivlib.core.data import Data, Floats, Ints
from addivlib.core.kinship import Spectrum
from addivlib.model.first_stage.basis import Markers
from addivlib.model.first_stage.region import basis_sizes, expression_of
from addivlib.model.first_stage.samples import Training
from addivlib.model.first_stage.scan import normal_scores
from addivlib.model.kinship.blocks import explained, orthonormal_blocks
from addivlib.model.kinship.matrix import chunks, spectra
from addivlib.model.kinship.reml import Profile
from addivlib.model.methods import Method


def variance_ratios(data: Data, everyone: Training, blocks: list[Ints]) -> Floats:
    """Return each gene's ratio of genetic to residual variance, under the whole kinship."""
    spectrum = data.adjustment.spectrum
    profile = Profile(spectrum.values)
    scores = (normal_scores(expression_of(data, genes), everyone) for genes in blocks)
    return np.concatenate([profile.fit(spectrum.rotate(block)) for block in scores])


def scan_related(
    data: Data, method: Method, everyone: Training, blocks: list[Ints]
) -> tuple[Floats, Floats]:
    """Return each gene's smallest p-value, uncorrected, and its ratio of variances in that test.

    That ratio leaves out the best eQTL's chromosome, so it describes the background of the eQTL.
    """
    n_snps = data.genotypes.n_snps
    windows = np.tile([0, n_snps], (data.n_genes, 1)) if data.windows is None else data.windows
    covered = np.zeros(n_snps, bool)
    for first, last in np.unique(windows[np.concatenate(blocks)], axis=0):
        covered[first:last] = True
    scans = [_Block(normal_scores(expression_of(data, b), everyone), windows[b]) for b in blocks]
    for chromosome, spectrum in spectra(data, np.flatnonzero(covered)):
        profile = Profile(spectrum.values)
        for snps in chunks(chromosome, data):
            if covered[snps].any():
                columns = _columns(data, method, snps, spectrum)
                for scan in scans:
                    scan.test(snps, columns, spectrum, profile)
    return np.concatenate([s.smallest for s in scans]), np.concatenate([s.ratio for s in scans])


def _columns(data: Data, method: Method, snps: Ints, spectrum: Spectrum) -> Floats:
    """Return (width, SNPs, m) rotated blocks, each orthonormal but for rows of zeros."""
    markers = Markers(data.read_genotypes(snps), method.recipe.basis == "linear", data.coding)
    sizes = basis_sizes(method, bool(markers.continuous.any()))
    size = sizes[len(sizes) // 2]
    return orthonormal_blocks(markers.basis(size).values, markers.usable(size, snps[:0]), spectrum)


class _Block:
    """The best test so far of b genes, given their (n, b) scores and (b, 2) ranges of SNPs."""

    def __init__(self, scores: Floats, windows: Ints) -> None:
        self.scores, self.windows = scores, windows
        self.smallest, self.ratio = np.ones(len(windows)), np.zeros(len(windows))

    def test(self, snps: Ints, columns: Floats, spectrum: Spectrum, profile: Profile) -> None:
        within = (snps[:, None] >= self.windows[:, 0]) & (snps[:, None] < self.windows[:, 1])
        if not (reached := within.any(axis=1)).all():
            columns, within = columns[:, reached], within[reached]
        if not len(within):
            return
        responses = spectrum.rotate(self.scores)
        ratio = profile.fit(responses)
        r2 = within * explained(columns, responses, profile.weights(ratio))
        ranks, p = columns.any(axis=2).sum(axis=0), np.ones(len(ratio))
        for rank in range(1, min(len(columns) + 1, len(responses))):
            best = np.minimum(r2[ranks == rank].max(axis=0, initial=0.0), 1 - 1e-15)
            rest = len(responses) - rank
            p = np.minimum(p, fdtrc(rank, rest, best / (1 - best) * rest / rank))
        better = p < self.smallest
        self.smallest[better], self.ratio[better] = p[better], ratio[better]
