"""Fit genes on more SNPs than memory holds, in time linear in SNPs and in genes.

Each gene is fitted on a few candidates. A pass over the genome then checks the optimality
conditions of all other SNPs, at the chosen penalty and at the smallest one tried, in the training
samples and in each cross-validation fold. SNPs that violate them join the candidates, until none
does. So the fit is the group lasso's on all SNPs at its penalty.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from addivlib.data import Data, Floats, Ints
from addivlib.model.first_stage.basis import Instruments
from addivlib.model.first_stage.design import Panel, representatives
from addivlib.model.first_stage.fitting import Fit, Fitter, cross_validates
from addivlib.model.first_stage.region import GRAM_ENTRIES, basis_sizes, expression_of
from addivlib.model.first_stage.samples import Training
from addivlib.model.first_stage.scan import normal_scores, smallest_p
from addivlib.model.settings import Method
from addivlib.solvers.tuning import TOLERANCE, solve_at

CHUNK_ENTRIES = 2**20  # Genotypes read at a time.
_BLOCKS_AT_ONCE = 8  # Blocks of genes that share a pass.
_CANDIDATES = 96  # SNPs that a gene takes from the first pass; later passes give more.


@dataclass
class _Search:
    """One gene's progress."""

    gene: int
    checks: list[Floats]  # For each set of training samples, (n, k) residuals over their penalty.
    candidates: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    fit: Fit | None = None


class StreamedRegion:
    """Does what `Region` does, holding one chunk of the basis at a time."""

    def __init__(self, data: Data, method: Method, everyone: Training, snps: range) -> None:
        self.data, self.method, self.everyone, self.snps = data, method, everyone, snps
        self._linear = method.basis == "linear"
        spline_sizes = basis_sizes(method, continuous=True)
        self._scan_size = spline_sizes[len(spline_sizes) // 2]
        continuous, fingerprints = False, []
        for _, panel in self._chunks(self._scan_size):
            continuous |= bool(panel.instruments.continuous.any())
            fingerprints.append(panel.whole.fingerprints)
        self.sizes = basis_sizes(method, continuous)
        self._distinct = representatives(np.concatenate(fingerprints, axis=1))
        self.n_distinct = int(self._distinct.sum())

    def _chunks(self, size: int) -> Iterator[tuple[Ints, Panel]]:
        step = max(CHUNK_ENTRIES // self.data.n_samples, 1)
        for first in self.snps[::step]:
            last = min(first + step, self.snps.stop)
            instruments = Instruments(self.data.read_genotypes(slice(first, last)), self._linear)
            yield np.arange(first, last), Panel(instruments, size, self.everyone)

    def scan(self, blocks: list[Ints]) -> list[Floats]:
        scores = [normal_scores(expression_of(self.data, b), self.everyone) for b in blocks]
        smallest = [np.ones(len(genes)) for genes in blocks]
        for _, panel in self._chunks(self._scan_size):
            for so_far, block in zip(smallest, scores, strict=True):
                np.minimum(so_far, smallest_p(panel.whole, block), out=so_far)
        return smallest

    def fit(self, training: Training, size: int, blocks: list[Ints]) -> Iterator[Fit]:
        trainings = [training, *(training.cv_folds if cross_validates(self.method) else [])]
        for first in range(0, len(blocks), _BLOCKS_AT_ONCE):
            searches = [
                [self._start(gene, trainings) for gene in genes]
                for genes in blocks[first : first + _BLOCKS_AT_ONCE]
            ]
            wanted = _CANDIDATES
            while searches := [block for block in searches if block]:
                found = self._strongest(searches, trainings, size, wanted)
                for block, (snps, scores) in zip(searches, found, strict=True):
                    unfinished = []
                    for search, best, score in zip(block, snps, scores, strict=True):
                        if search.fit is not None and score.max() <= 1 + 2 * TOLERANCE:
                            yield search.fit
                        else:
                            search.candidates = np.union1d(search.candidates, best[score > 0])
                            self._refit(search, training, size)
                            unfinished.append(search)
                    block[:] = unfinished
                wanted += wanted // 2

    def _start(self, gene: int, trainings: list[Training]) -> _Search:
        expression = expression_of(self.data, np.array([gene]))
        return _Search(gene, [training.adjust(expression) for training in trainings])

    def _strongest(
        self, searches: list[list[_Search]], trainings: list[Training], size: int, wanted: int
    ) -> list[tuple[Ints, Floats]]:
        """Return, per block, each gene's `wanted` best new SNPs and their gradient's length."""
        checks = [
            [np.hstack([search.checks[t] for search in block]) for t in range(len(trainings))]
            for block in searches
        ]
        found = [(np.zeros((len(b), wanted), int), np.zeros((len(b), wanted))) for b in searches]
        for snps, panel in self._chunks(size):
            designs = [panel.design(training) for training in trainings]
            for i, block in enumerate(searches):
                scores = np.zeros((len(block), len(snps)))
                for design, residuals in zip(designs, checks[i], strict=True):
                    lengths = design.lengths(design.correlate(residuals))
                    longest = lengths.reshape(len(block), -1, len(snps)).max(axis=1)
                    np.maximum(scores, longest, out=scores)
                scores *= self._distinct[snps - self.snps.start]
                for row, search in zip(scores, block, strict=True):
                    low, high = search.candidates.searchsorted([snps[0], snps[-1] + 1])
                    row[search.candidates[low:high] - snps[0]] = 0.0
                pool = np.hstack([found[i][0], np.broadcast_to(snps, scores.shape)])
                scores = np.hstack([found[i][1], scores])
                top = np.argpartition(scores, -wanted, axis=1)[:, -wanted:]
                found[i] = np.take_along_axis(pool, top, 1), np.take_along_axis(scores, top, 1)
        return found

    def _refit(self, search: _Search, training: Training, size: int) -> None:
        # A constant gene has no candidates, and gets its empty fit from any SNP.
        snps = search.candidates if len(search.candidates) else np.array([self.snps.start])
        instruments = Instruments(self.data.read_genotypes(snps), self._linear)
        columns = instruments.width(size) * len(snps)
        panel = Panel(instruments, size, self.everyone, min(columns, GRAM_ENTRIES // 8 // columns))
        fitter = Fitter(panel, training, self.method, snps, self.n_distinct)
        genes = np.array([search.gene])
        expression = expression_of(self.data, genes)
        choice = fitter.choose(expression)
        search.fit = fitter.summarise(genes, choice)

        penalties = np.concatenate([choice.last, choice.penalty])
        penalties[penalties == 0] = np.inf
        search.checks = []
        for design, solver in fitter.problems:
            adjusted = np.repeat(design.training.adjust(expression), 2, axis=1)
            coefficients = solve_at(solver, design.responses(adjusted), penalties).coefficients
            rows = design.training.rows
            adjusted[rows] -= design.blocks(rows) @ coefficients.T
            search.checks.append(adjusted / penalties)
