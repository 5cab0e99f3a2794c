"""A run of SNPs whose basis is held in memory: a cis window, or a small genome."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from addivlib.core.data import Data, Floats, Ints
from addivlib.model.first_stage.basis import DEFAULT_SIZES, Markers
from addivlib.model.first_stage.design import Panel, representatives
from addivlib.model.first_stage.fitting import Fit, Fitter
from addivlib.model.first_stage.samples import Training
from addivlib.model.first_stage.scan import normal_scores, smallest_p
from addivlib.model.methods import Method

GRAM_ENTRIES = 2**27  # 1 GiB for all Gram matrices that are alive at once
# A Gram matrix is repaid by the genes that share it. Beyond this many SNPs it outgrows the
# processor's cache, and takes ten times as many genes for each SNP.
_CHEAP_GRAM = 1024


def basis_sizes(method: Method, continuous: bool) -> list[int]:
    """Return the sizes to choose among, smallest first."""
    if method.recipe.basis == "linear":
        return [1]
    return sorted(set(method.basis_sizes or DEFAULT_SIZES)) if continuous else [2]


def gram_widths(widths: list[int], method: Method) -> list[int]:
    """Return the widths of the Gram matrices alive at once, given that of each basis size."""
    return [*widths, *[widths[-1]] * (1 + method.tuning_folds)]


def expression_of(data: Data, genes: Ints) -> Floats:
    """Return (n, genes) in one layout, as the layout decides the order of sums."""
    return np.ascontiguousarray(data.expression[:, genes], np.float64)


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
        alive = gram_widths(columns, method)
        # The two kinds of solver differ in rounding, so this choice must not depend on the shard.
        pairs = len(snps) * max(instruments.width(2), 2) // 2
        repaid = pairs <= n_genes * (20 if pairs <= _CHEAP_GRAM else 2)
        self._eager = repaid and sum(c * c for c in alive) <= GRAM_ENTRIES
        self._panels: dict[int, Panel] = {}

    def _panel(self, size: int) -> Panel:
        if size not in self._panels:
            self._panels[size] = Panel(self.instruments, size, self.everyone, self._eager)
        return self._panels[size]

    @cached_property
    def n_distinct(self) -> int:
        panel = self._panel(self.sizes[len(self.sizes) // 2])
        return int(representatives(panel.whole.fingerprints).sum())

    def scan(self, blocks: list[Ints]) -> list[Floats]:
        """Return each gene's smallest single-block p-value, uncorrected."""
        design = self._panel(self.sizes[len(self.sizes) // 2]).whole
        return [
            smallest_p(design, normal_scores(expression_of(self.data, genes), self.everyone))
            for genes in blocks
        ]

    def fit(self, training: Training, size: int, blocks: list[Ints]) -> Iterator[Fit]:
        fitter = Fitter(self._panel(size), training, self.method, self.snps, self.n_distinct)
        for genes in blocks:
            expression = training.transform(expression_of(self.data, genes))
            yield fitter.summarise(genes, fitter.choose(expression))
