"""Fit the first stage of a run of genes."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from addivlib.core.data import Data, Ints
from addivlib.model.first_stage.basis import Markers
from addivlib.model.first_stage.fitting import Fit
from addivlib.model.first_stage.region import Region, basis_sizes, expression_of
from addivlib.model.first_stage.result import FirstStage
from addivlib.model.first_stage.samples import Training
from addivlib.model.first_stage.streaming import StreamedRegion
from addivlib.model.methods import Method

# Genes are multiplied in blocks, and BLAS rounds a gene differently among other neighbours.
GENE_BLOCK = 64

# Beyond these the basis is streamed.
BASIS_ENTRIES = 2**26  # 512 MiB
SHARED_COLUMNS = 8192  # The Gram matrix of more would cost more than it saves.


def fit_first_stage(
    data: Data, method: Method, seed: int, genes: range | None = None, *, instruments: bool = True
) -> FirstStage:
    """Predict each gene's expression from the genotypes by the additive group lasso.

    Parameters
    ----------
    genes
        The genes to fit; all of them by default. Any division into runs of whole `GENE_BLOCK`s
        gives the same bytes.
    instruments
        False lets a cross-fitted method skip its fit to all samples where that only serves to
        list the instruments.
    """
    numbers = np.arange(data.n_genes) if genes is None else np.array(genes, np.int64)
    with _thread_pools().limit(limits=1):
        everyone = Training.everyone(method.for_expression(data.adjustment).basis, seed)
        stage = _Stage(data, method, everyone, numbers)
        if method.recipe.basis == "none":
            for block in _blocks(numbers):
                stage.fitted[:, stage.place(block)] = everyone.adjust(expression_of(data, block))
        else:
            for snps, members, n_users in _regions(data, numbers):
                stage.fit(_open(data, method, everyone, snps, n_users), members, instruments)
        return stage.result()


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _blocks(genes: Ints) -> list[Ints]:
    """Divide rising gene numbers by the block that they belong to."""
    return np.split(genes, np.flatnonzero(np.diff(genes // GENE_BLOCK)) + 1) if len(genes) else []


def _regions(data: Data, genes: Ints) -> Iterator[tuple[range, Ints, int]]:
    """Yield each run of SNPs, the genes here that use it, and how many use it in all shards."""
    if data.windows is None:
        if data.genotypes.n_snps and len(genes):
            yield range(data.genotypes.n_snps), genes, data.n_genes
        return
    for gene, (first, last) in zip(genes, data.windows[genes].tolist(), strict=True):
        if last > first:
            yield range(first, last), np.array([gene]), 1


def _open(
    data: Data, method: Method, everyone: Training, snps: range, n_users: int
) -> Region | StreamedRegion:
    def fits(widths: list[int]) -> bool:
        if method.first_stage_penalty == 0:  # Least squares uses every SNP, so none can wait.
            return True
        narrow = n_users == 1 or max(widths) * len(snps) <= SHARED_COLUMNS
        return narrow and sum(widths) * len(snps) * data.n_samples <= BASIS_ENTRIES

    if fits(basis_sizes(method, continuous=False)):
        genotypes = data.read_genotypes(slice(snps.start, snps.stop))
        instruments = Markers(genotypes, method.recipe.basis == "linear", data.coding)
        region = Region(data, method, everyone, snps, instruments, n_users)
        if fits([instruments.width(size) for size in region.sizes]):
            return region
    return StreamedRegion(data, method, everyone, snps)


class _Stage:
    """The results so far. A gene that is never fitted keeps the values that they start with."""

    def __init__(self, data: Data, method: Method, everyone: Training, genes: Ints) -> None:
        self.method, self.everyone, self.genes = method, everyone, genes
        self.scans = method.instrument_fdr < 1 and method.recipe.basis != "none"
        self.fitted = np.zeros((data.n_samples, len(genes)))
        self.scan_p = np.full(len(genes), float(self.scans))
        self.size = np.zeros(len(genes), np.int64)
        self.penalty, self.criterion = np.ones(len(genes)), np.full(len(genes), np.inf)
        self.converged = np.ones(len(genes), bool)
        empty = np.empty(0, np.int64)
        self.listed = [(empty, empty, empty, np.empty((0, 3)), np.empty(0))]
        self.repeats = method.n_repeats(data.n_samples)
        splits = [everyone.split(method.folds, f"repeat {r}") for r in range(self.repeats)]
        self.folds = [fold for split in splits for fold in split if len(fold.held) and fold.n]

    def place(self, genes: Ints) -> Ints:
        return self.genes.searchsorted(genes)

    def fit(self, region: Region | StreamedRegion, genes: Ints, instruments: bool) -> None:
        if region.n_distinct == 0:
            return
        if self.scans:
            corrected = np.concatenate(region.scan(_blocks(genes))) * region.n_distinct
            self.scan_p[self.place(genes)] = np.minimum(corrected, 1.0)
            genes = genes[corrected <= self.method.instrument_fdr]
        if len(genes) == 0:
            return
        if instruments or len(region.sizes) > 1 or not self.repeats:
            for size in region.sizes:
                for fit in region.fit(self.everyone, size, _blocks(genes)):
                    self._keep_if_best(fit, size)
            chosen = self.size[self.place(genes)]
        else:
            chosen = np.full(len(genes), region.sizes[0])
        for size in np.unique(chosen).tolist():
            blocks = _blocks(genes[chosen == size])
            for fold in self.folds:
                for fit in region.fit(fold, size, blocks):
                    place = self.place(fit.genes)
                    self.fitted[fold.held[:, None], place] += fit.predicted / self.repeats
                    self.converged[place] &= fit.converged

    def _keep_if_best(self, fit: Fit, size: int) -> None:
        place = self.place(fit.genes)
        self.converged[place] &= fit.converged
        # A larger basis has to win by more than rounding error.
        better = (self.size[place] == 0) | (fit.criterion < self.criterion[place] - 1e-6)
        place = place[better]
        self.size[place], self.criterion[place] = size, fit.criterion[better]
        self.penalty[place] = fit.penalty[better]
        if not self.repeats:
            self.fitted[:, place] = fit.predicted[:, better]
        sizes = np.full(len(fit.owner), size)
        self.listed.append((sizes, fit.owner, fit.snp, fit.effects, fit.strength))

    def result(self) -> FirstStage:
        size, gene, snp, effects, strength = map(np.concatenate, zip(*self.listed, strict=True))
        kept = np.flatnonzero(size == self.size[self.place(gene)])
        kept = kept[np.lexsort((snp[kept], gene[kept]))]
        return FirstStage(
            genes=self.genes,
            fitted=self.fitted,
            scan_p=self.scan_p,
            n_instruments=np.bincount(self.place(gene[kept]), minlength=len(self.genes)),
            basis_size=self.size,
            penalty=self.penalty,
            converged=self.converged,
            instrument_gene=gene[kept],
            instrument_snp=snp[kept],
            instrument_effects=effects[kept],
            instrument_strength=strength[kept],
        )
