"""A run of SNPs whose basis is held in memory: a cis window, or a small genome."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from addivlib.core.data import Data, Ints
from addivlib.model.association.coding import DEFAULT_SIZES, Markers, Terms
from addivlib.model.first_stage.design import Panel, representatives
from addivlib.model.first_stage.fitting import Fit, Fitter
from addivlib.model.first_stage.samples import Training
from addivlib.model.genes import expression_of
from addivlib.model.methods import Method

GRAM_ENTRIES = 2**27  # 1 GiB for all Gram matrices that are alive at once
# A Gram matrix is repaid by the genes that share it: each pays for so many SNPs, or if there are
# more, for so many pairs of SNPs. At these numbers the two kinds of solver take about as long.
_SNPS_PER_GENE, _PAIRS_PER_GENE = 20, 8000


def basis_sizes(method: Method, continuous: bool) -> list[int]:
    """Return the sizes to choose among, smallest first."""
    if method.recipe.basis == "linear":
        return [1]
    return sorted(set(method.basis_sizes or DEFAULT_SIZES)) if continuous else [2]


def scan_terms(method: Method) -> Terms:
    """Return what a method's scans test of each marker: splines are of the middle size."""
    sizes = basis_sizes(method, continuous=True)
    return Terms(method.recipe.basis == "linear", sizes[len(sizes) // 2])


def grams_that_fit(columns: list[int], method: Method) -> int:
    """Return how many of a fit's problems can have a Gram matrix, given each basis's columns.

    Each basis also keeps a raw Gram matrix, from which those are made.
    """
    room = GRAM_ENTRIES - sum(c * c for c in columns)
    return min(max(room, 0) // max(columns[-1] ** 2, 1), 1 + method.tuning_folds)


class Region:
    """Fits genes on these SNPs; `n_genes` is how many use them, in this shard or any other."""

    def __init__(
        self,
        data: Data,
        method: Method,
        everyone: Training,
        snps: range,
        instruments: Markers,
        n_genes: int,
    ) -> None:
        self.data, self.method, self.everyone = data, method, everyone
        self.snps, self.instruments = np.array(snps), instruments
        self.sizes = basis_sizes(method, bool(instruments.continuous.any()))
        columns = [instruments.width(size) * len(snps) for size in self.sizes]
        # The two kinds of solver differ in rounding, so this choice must not depend on the shard.
        count = len(snps) * max(instruments.width(2), 2) // 2
        repaid = n_genes >= max(count / _SNPS_PER_GENE, count**2 / _PAIRS_PER_GENE)
        self._grams = grams_that_fit(columns, method) if repaid else 0
        self._panels: dict[int, Panel] = {}

    def _panel(self, size: int) -> Panel:
        if size not in self._panels:
            self._panels[size] = Panel(self.instruments, size, self.everyone, self._grams)
        return self._panels[size]

    @cached_property
    def n_distinct(self) -> int:
        panel = self._panel(self.sizes[len(self.sizes) // 2])
        return int(representatives(panel.whole.fingerprints).sum())

    def fit(self, training: Training, size: int, blocks: list[Ints]) -> Iterator[Fit]:
        fitter = Fitter(self._panel(size), training, self.method, self.snps, self.n_distinct)
        for genes in blocks:
            expression = training.transform(expression_of(self.data, genes))
            yield fitter.summarise(genes, fitter.choose(expression))
