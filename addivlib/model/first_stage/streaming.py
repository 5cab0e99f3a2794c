"""Fit genes on more SNPs than memory can hold, in time linear in SNPs and in genes.

Each gene is fitted on a few candidates. A pass over the genome then checks the optimality
conditions of all other SNPs, at the chosen penalty and at the smallest one tried, in the training
samples and in each cross-validation fold. The strongest SNPs join the candidates, until none
violates the conditions. So the fit is the group lasso's on all SNPs at its penalty.

Candidates were picked for fitting well, so a path on them alone would look better and better
below the penalty at which other SNPs enter. It is cut off there and taken up in the next round.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Bools, Data, Floats, Ints
from addivlib.model.association.coding import CHUNK_ENTRIES, Markers
from addivlib.model.first_stage.design import Design, Panel, representatives
from addivlib.model.first_stage.fitting import Fit, Fitter
from addivlib.model.first_stage.region import basis_sizes, scan_terms
from addivlib.model.first_stage.samples import Training
from addivlib.model.genes import expression_of
from addivlib.model.methods import Method
from addivlib.solvers.group_lasso.tuning import ROUGH_TOLERANCE, solve_at

KEPT_ENTRIES = 2**24  # This much of the basis is kept between passes.
CANDIDATES = 32  # SNPs that a gene takes from the first pass; each later one gives twice as many.
_BLOCKS_AT_ONCE = 16  # Blocks of genes that share a pass.
_REACH = 0.8  # A path is cut off at this fraction of the gradient of the SNPs left out.
# Genes that pool their candidates, to share the cost of building a design. Under cross-validation
# a gene needs so many that it is fitted alone.
_TEAM = 4


@dataclass
class _Team:
    """The progress of a few genes."""

    genes: Ints
    checks: list[Floats]  # For each set of training samples, (n, genes, k) residuals / penalty.
    candidates: Ints
    last: Floats  # The smallest penalty in each gene's checks.
    cut_off: Bools  # Whether its path has further to go.
    fit: Fit | None = None


class StreamedRegion:
    """Does what `Region` does, holding a bounded part of the basis at a time."""

    def __init__(self, data: Data, method: Method, everyone: Training, snps: range) -> None:
        self.data, self.method, self.everyone, self.snps = data, method, everyone, snps
        self._linear = method.recipe.basis == "linear"
        self._kept: dict[tuple[int, int], Panel] = {}
        self._room = KEPT_ENTRIES
        continuous, fingerprints = False, []
        for _, panel in self._chunks(scan_terms(method).size):
            continuous |= bool(panel.instruments.continuous.any())
            fingerprints.append(panel.whole.fingerprints)
        self.sizes = basis_sizes(method, continuous)
        self._distinct = representatives(np.concatenate(fingerprints, axis=1))
        self.n_distinct = int(self._distinct.sum())

    def _chunks(self, size: int) -> Iterator[tuple[Ints, Panel]]:
        step = max(CHUNK_ENTRIES // self.data.n_samples // max(self.data.founders // 2, 1), 1)
        for first in self.snps[::step]:
            last = min(first + step, self.snps.stop)
            # Size 0 stands for a chunk with no splines, which serves every size.
            panel = self._kept.get((first, 0)) or self._kept.get((first, size))
            if panel is None:
                genotypes = self.data.read_genotypes(slice(first, last))
                panel = Panel(
                    Markers(genotypes, self._linear, self.data.coding), size, self.everyone
                )
                if self._room >= panel.basis.values.size:
                    self._room -= panel.basis.values.size
                    self._kept[first, size if panel.instruments.continuous.any() else 0] = panel
            yield np.arange(first, last), panel

    def fit(self, training: Training, size: int, blocks: list[Ints]) -> Iterator[Fit]:
        trainings = [training, *training.cv_split(self.method.tuning_folds)]
        step = 1 if self.method.tuning_folds else _TEAM
        kept: dict[Panel, list[Design]] = {}
        for first in range(0, len(blocks), _BLOCKS_AT_ONCE):
            searching = [
                [self._start(genes[i : i + step], trainings) for i in range(0, len(genes), step)]
                for genes in blocks[first : first + _BLOCKS_AT_ONCE]
            ]
            wanted = CANDIDATES * len(trainings)
            while searching := [teams for teams in searching if teams]:
                chunks = self._designs(size, trainings, kept)
                found = self._strongest(searching, trainings, chunks, wanted)
                for teams, (snps, scores) in zip(searching, found, strict=True):
                    yield from self._advance(teams, snps, scores, training, size)
                wanted *= 2

    def _start(self, genes: Ints, trainings: list[Training]) -> _Team:
        expression = self.everyone.transform(expression_of(self.data, genes))
        scale = np.abs(trainings[0].inside(trainings[0].adjust(expression))).max(axis=0)
        scale[scale == 0] = 1.0
        checks = [(training.adjust(expression) / scale)[:, :, None] for training in trainings]
        # Constant genes find no candidates, and get their empty fit from any SNP.
        any_snp = self.snps.start + np.flatnonzero(self._distinct)[:1]
        return _Team(genes, checks, any_snp, scale, np.ones(len(genes), bool))

    def _designs(
        self, size: int, trainings: list[Training], kept: dict[Panel, list[Design]]
    ) -> Iterator[tuple[Ints, list[Design]]]:
        """Yield each chunk's SNPs and designs. Under kinship those cost more than a pass does, so
        they are `kept` for as long as their panel is."""
        for snps, panel in self._chunks(size):
            designs = kept.get(panel) or [panel.design(training) for training in trainings]
            if panel.basis is not panel.plain and panel in self._kept.values():
                kept[panel] = designs
            yield snps, designs

    def _strongest(
        self,
        searching: list[list[_Team]],
        trainings: list[Training],
        chunks: Iterator[tuple[Ints, list[Design]]],
        wanted: int,
    ) -> list[tuple[Ints, Floats]]:
        """Return, per block, each gene's `wanted` best new SNPs and their gradients' lengths."""
        checks = [
            [np.hstack(each) for each in zip(*(team.checks for team in teams), strict=True)]
            for teams in searching
        ]
        shapes = [(block[0].shape[1], wanted) for block in checks]
        weights = [list(map(_weights, trainings, block)) for block in checks]
        found = [(np.zeros(shape, np.int64), np.zeros(shape)) for shape in shapes]
        for snps, designs in chunks:
            for i, teams in enumerate(searching):
                scores = np.max(list(map(_longest_gradient, designs, weights[i])), axis=0)
                scores *= self._distinct[snps - self.snps.start]
                for team, rows in zip(teams, _rows_of(teams), strict=True):
                    low, high = team.candidates.searchsorted([snps[0], snps[-1] + 1])
                    scores[rows, team.candidates[low:high] - snps[0]] = 0.0
                pool = np.hstack([found[i][0], np.broadcast_to(snps, scores.shape)])
                scores = np.hstack([found[i][1], scores])
                top = np.argpartition(scores, -wanted, axis=1)[:, -wanted:]
                found[i] = np.take_along_axis(pool, top, 1), np.take_along_axis(scores, top, 1)
        return found

    def _advance(
        self, teams: list[_Team], snps: Ints, scores: Floats, training: Training, size: int
    ) -> Iterator[Fit]:
        """Yield the fits that passed their check, and leave the other teams refitted."""
        unfinished = []
        for team, rows in zip(teams, _rows_of(teams), strict=True):
            failed = team.cut_off | (scores[rows].max(axis=1) > 1 + 2 * ROUGH_TOLERANCE)
            if team.fit and not failed.all():
                yield team.fit.of_genes(~failed)
            if failed.any():
                wanted = snps[rows][failed][scores[rows][failed] > 0]
                candidates = np.union1d(team.candidates, wanted)
                floors = (_REACH * team.last * scores[rows].min(axis=1))[failed]
                genes = team.genes[failed]
                unfinished.append(self._refit(genes, candidates, floors, training, size))
        teams[:] = unfinished

    def _refit(
        self, genes: Ints, snps: Ints, floors: Floats, training: Training, size: int
    ) -> _Team:
        instruments = Markers(self.data.read_genotypes(snps), self._linear, self.data.coding)
        columns = instruments.width(size) * len(snps)
        folds = self.method.tuning_folds
        grams = 1 + folds if folds and columns <= 1024 else 0
        panel = Panel(instruments, size, self.everyone, grams)
        fitter = Fitter(panel, training, self.method, snps, self.n_distinct)
        expression = training.transform(expression_of(self.data, genes))
        choice = fitter.choose(expression, floors)
        cut_off = (choice.last < floors) & (self.method.first_stage_penalty is None)

        penalties = np.column_stack([choice.last, choice.penalty]).ravel()
        penalties[penalties == 0] = np.inf
        twice, checks = np.repeat(expression, 2, axis=1), []
        for design, solver in fitter.problems:
            adjusted = design.training.adjust(twice)
            coefficients = solve_at(solver, design.responses(adjusted), penalties).coefficients
            fitted = design.basis.values @ design.in_raw_terms(coefficients).T
            residuals = design.training.adjust(adjusted - fitted) / penalties
            checks.append(residuals.reshape(-1, len(genes), 2))
        return _Team(genes, checks, snps, choice.last, cut_off, fitter.summarise(genes, choice))


def _rows_of(teams: list[_Team]) -> Iterator[slice]:
    ends = np.cumsum([len(team.genes) for team in teams]).tolist()
    return map(slice, [0, *ends], ends)


def _weights(training: Training, residuals: Floats) -> tuple[np.ndarray, int]:
    """Return (n, genes, k) checks as (genes k, n) weights of the training samples, and k."""
    n, count, k = residuals.shape
    # Single precision is twice as fast, and ample for a check to three digits.
    weights = (residuals.reshape(n, count * k).T / training.n).astype(np.float32)
    training.clear(weights)
    return weights, k


def _longest_gradient(design: Design, checks: tuple[np.ndarray, int]) -> Floats:
    """Return (genes, SNPs) gradient lengths, the longest over each gene's checks."""
    weights, k = checks
    lengths = design.lengths(design.whiten((weights @ design.basis.single).astype(np.float64)))
    return lengths.reshape(len(weights) // k, k, -1).max(axis=1)
