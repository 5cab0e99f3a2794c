"""Fit the first stage of a run of genes."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from addivlib.core.data import Data, Floats, Ints
from addivlib.core.threads import one_thread
from addivlib.model.association.coding import Markers
from addivlib.model.association.scan import Columns, best_markers
from addivlib.model.association.scores import normal_scores
from addivlib.model.association.whitening import Whitening
from addivlib.model.first_stage.factors import HiddenFactors, estimate_factors, with_factors
from addivlib.model.first_stage.fitting import Fit
from addivlib.model.first_stage.region import Region, basis_sizes, scan_terms
from addivlib.model.first_stage.related import RelatedTraining, shared_ratios
from addivlib.model.first_stage.result import FirstStage
from addivlib.model.first_stage.samples import Training
from addivlib.model.first_stage.streaming import StreamedRegion
from addivlib.model.genes import GENE_BLOCK, TissuePart, by_tissue, expression_of, gene_blocks
from addivlib.model.methods import Method
from addivlib.model.multiplicity import q_values

# Beyond these the basis is streamed.
BASIS_ENTRIES = 2**26  # 512 MiB
SHARED_COLUMNS = 2**16  # Each fold holds a few rows of this length for each gene of a block.


def fit_first_stage(
    data: Data,
    method: Method,
    seed: int,
    genes: range | None = None,
    *,
    instruments: bool = True,
    factors: HiddenFactors | None = None,
    discovered_only: bool = False,
) -> FirstStage:
    """Predict each gene's expression from the genotypes by the additive group lasso.

    A tissue is fitted in the samples that have it, with its hidden factors as further covariates.

    Parameters
    ----------
    genes
        The genes to fit; all of them by default. Any division into runs of whole `GENE_BLOCK`s
        gives the same bytes.
    instruments
        False lets a cross-fitted method skip its fit to all samples where that only serves to
        list the instruments.
    factors
        What `estimate_factors` returns for the same data, method and seed, if it is known.
    discovered_only
        True spares the genes that are already sure to fail the screen's false discovery rate.
        No later stage uses them, but the bytes then depend on `genes`.
    """
    numbers = np.arange(data.n_genes) if genes is None else np.array(genes, np.int64)
    factors = factors or estimate_factors(data, method, seed)
    stage = _Stage(data, method, numbers, discovered_only)
    with one_thread():
        for tissue in by_tissue(data, numbers):
            cohort = with_factors(data, factors.of(tissue.number))
            stage.begin(tissue.samples)
            measured = tissue.measured(cohort)
            known = measured.adjustment
            if cohort is not data:
                known = data.adjustment.independent().take(tissue.samples)
            scores = partial(normal_scores, basis=method.for_expression(known).basis)
            _fit_measured(stage, measured, seed, scores, tissue.genes, instruments)
            if len(tissue.samples) < data.n_samples:
                _predict_unmeasured(stage, cohort, seed, tissue)
    return stage.result(factors)


def _everyone(data: Data, method: Method, seed: int) -> Training:
    adjustment = method.for_expression(data.adjustment)
    return Training.everyone(adjustment.basis, seed, adjustment.relatives)


def _fit_measured(
    stage: "_Stage",
    data: Data,
    seed: int,
    scores: Callable[[Floats], Floats],
    genes: Ints,
    instruments: bool,
) -> None:
    """Scan the genes' `scores`, then fit those of like heritability together."""
    method, everyone = stage.method, _everyone(data, stage.method, seed)
    if method.recipe.basis == "none":
        for block in gene_blocks(genes):
            stage.fitted[stage.cells(block)] = everyone.adjust(expression_of(data, block))
        return
    data = replace(data, adjustment=method.for_expression(data.adjustment))
    windows, place, related = data.windows, stage.place(genes), bool(data.adjustment.kinship)
    groups = (
        Columns(scores(expression_of(data, block).T), None if windows is None else windows[block])
        for block in gene_blocks(genes)
    )
    if stage.scans:
        # A ratio leaves out the best eQTL's chromosome, so it describes that eQTL's background.
        best = best_markers(data, list(groups), scan_terms(method))
        stage.smallest_p[place], stage.ratio[place] = best.p_value, best.ratio
    elif related:
        whole = Whitening.at(data.adjustment, 0.0)
        ratios = [whole.weigh(whole.rotate(group.values.T).T)[0] for group in groups]
        stage.ratio[place] = np.concatenate(ratios)
    if related:
        stage.ratio[place] = shared_ratios(stage.ratio[place], data.adjustment.spectrum)
        # Screened first, as a whitened basis costs much more than a plain one.
        passed = [
            stage.screen(members, _open(data, method, everyone, snps, n_users))
            for snps, members, n_users in (_regions(data, genes) if stage.scans else ())
        ]
        genes = np.concatenate([genes[:0], *passed]) if stage.scans else genes
    for training, alike in _by_ratio(stage, data, everyone, genes):
        folds = stage.folds(training)
        for snps, members, n_users in _regions(data, alike):
            region = _open(data, method, training, snps, n_users)
            stage.fit(
                region, folds, members if related else stage.screen(members, region), instruments
            )


def _predict_unmeasured(stage: "_Stage", data: Data, seed: int, tissue: TissuePart) -> None:
    """Predict the samples that lack a tissue, from one fit to all those that have it."""
    method, every = stage.method, np.arange(data.n_samples)
    others = np.setdiff1d(every, tissue.samples)
    genes = tissue.genes[stage.predicting_size[stage.place(tissue.genes)] > 0]
    for everyone, alike in _by_ratio(stage, data, _everyone(data, method, seed), genes):
        measured = everyone.only(tissue.samples)
        for snps, members, n_users in _regions(data, alike):
            region = _open(data, method, everyone, snps, n_users)
            sizes = stage.predicting_size[stage.place(members)]
            for size in np.unique(sizes).tolist():
                for fit in region.fit(measured, size, gene_blocks(members[sizes == size])):
                    place = stage.place(fit.genes)
                    # The other predictions are centred in the measured samples.
                    centre = fit.predicted[tissue.samples].mean(axis=0)
                    stage.fitted[others[:, None], place] = fit.predicted[others] - centre
                    stage.converged[place] &= fit.converged


def _by_ratio(
    stage: "_Stage", data: Data, everyone: Training, genes: Ints
) -> Iterator[tuple[Training, Ints]]:
    """Yield the genes that share a ratio of variances, and the samples as they see them."""
    ratios = stage.ratio[stage.place(genes)]
    for ratio in np.unique(ratios).tolist():
        if ratio:
            whitening = Whitening.at(data.adjustment, ratio)
            yield RelatedTraining.like(everyone, whitening), genes[ratios == ratio]
        else:
            yield everyone, genes[ratios == 0]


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

    if fits([data.founders - 1] if data.founders else basis_sizes(method, continuous=False)):
        genotypes = data.read_genotypes(slice(snps.start, snps.stop))
        instruments = Markers(genotypes, method.recipe.basis == "linear", data.coding)
        region = Region(data, method, everyone, snps, instruments, n_users)
        if fits([instruments.width(size) for size in region.sizes]):
            return region
    return StreamedRegion(data, method, everyone, snps)


class _Stage:
    """The results so far. A gene that is never fitted keeps the values that they start with."""

    def __init__(self, data: Data, method: Method, genes: Ints, discovered_only: bool) -> None:
        self.method, self.genes = method, genes
        self.discovered_only, self.n_genes = discovered_only, data.n_genes
        self.scans = method.instrument_fdr < 1 and method.recipe.basis != "none"
        self.fitted = np.zeros((data.n_samples, len(genes)))
        self.scan_p = np.full(len(genes), float(self.scans))
        self.smallest_p = np.ones(len(genes))
        self.size = np.zeros(len(genes), np.int64)
        self.penalty, self.criterion = np.ones(len(genes)), np.full(len(genes), np.inf)
        self.converged = np.ones(len(genes), bool)
        empty = np.empty(0, np.int64)
        self.listed = [(empty, empty, empty, np.empty((0, data.founders or 3)), np.empty(0))]
        self.ratio, self.predicting_size = np.zeros(len(genes)), np.zeros(len(genes), np.int64)
        self.begin(np.arange(data.n_samples))

    def begin(self, samples: Ints) -> None:
        """Take the rows of the fits that follow to be these samples."""
        self.samples, self.repeats = samples, self.method.n_repeats(len(samples))

    def cells(self, genes: Ints, rows: Ints | slice = slice(None)) -> tuple[Ints, Ints]:
        return self.samples[rows, None], self.place(genes)

    def folds(self, everyone: Training) -> list[Training]:
        splits = [everyone.split(self.method.folds, f"repeat {r}") for r in range(self.repeats)]
        return [fold for split in splits for fold in split if fold.n]

    def place(self, genes: Ints) -> Ints:
        return self.genes.searchsorted(genes)

    def blocks(self, genes: Ints) -> list[Ints]:
        """Return the genes to fit together. Full blocks are quicker, if no shard has to agree."""
        if not self.discovered_only:
            return gene_blocks(genes)
        return np.split(genes, range(GENE_BLOCK, len(genes), GENE_BLOCK))

    def screen(self, genes: Ints, region: Region | StreamedRegion) -> Ints:
        """Note the genes' p-values for having an eQTL, and return those that may be discoveries."""
        if not (self.scans and region.n_distinct):
            return genes
        corrected = self.smallest_p[self.place(genes)] * region.n_distinct
        self.scan_p[self.place(genes)] = np.minimum(corrected, 1.0)
        if self.discovered_only and len(genes) > 1:
            # At best, every other gene has a p-value of 0.
            corrected = q_values(np.append(corrected, np.zeros(self.n_genes - len(genes))))
        return genes[corrected[: len(genes)] <= self.method.instrument_fdr]

    def fit(
        self, region: Region | StreamedRegion, folds: list[Training], genes: Ints, instruments: bool
    ) -> None:
        if region.n_distinct == 0 or len(genes) == 0:
            return
        if instruments or len(region.sizes) > 1 or not self.repeats:
            for size in region.sizes:
                for fit in region.fit(region.everyone, size, self.blocks(genes)):
                    self._keep_if_best(fit, size)
            chosen = self.size[self.place(genes)]
        else:
            chosen = np.full(len(genes), region.sizes[0])
        self.predicting_size[self.place(genes)] = chosen
        for size in np.unique(chosen).tolist():
            blocks = self.blocks(genes[chosen == size])
            for fold in folds:
                for fit in region.fit(fold, size, blocks):
                    self.fitted[self.cells(fit.genes, fold.held)] += fit.predicted / self.repeats
                    self.converged[self.place(fit.genes)] &= fit.converged

    def _keep_if_best(self, fit: Fit, size: int) -> None:
        place = self.place(fit.genes)
        self.converged[place] &= fit.converged
        # A larger basis has to win by more than rounding error.
        better = (self.size[place] == 0) | (fit.criterion < self.criterion[place] - 1e-6)
        place = place[better]
        self.size[place], self.criterion[place] = size, fit.criterion[better]
        self.penalty[place] = fit.penalty[better]
        if not self.repeats:
            self.fitted[self.cells(fit.genes[better])] = fit.predicted[:, better]
        sizes = np.full(len(fit.owner), size)
        self.listed.append((sizes, fit.owner, fit.snp, fit.effects, fit.strength))

    def result(self, factors: HiddenFactors) -> FirstStage:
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
            factors=factors.scores,
            factor_tissue=factors.tissue,
            factors_dropped=factors.dropped,
        )
