"""Tune and fit blocks of genes on one basis and one set of training samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from addivlib.core.data import Bools, Floats, Ints
from addivlib.model.first_stage.design import Design, Panel
from addivlib.model.first_stage.prediction import as_fold, predict
from addivlib.model.first_stage.samples import Training
from addivlib.model.methods import Method
from addivlib.solvers.group_lasso.cross_validation import choose_by_cv
from addivlib.solvers.group_lasso.state import Solver
from addivlib.solvers.group_lasso.tuning import (
    Choice,
    Responses,
    choose_by_bic,
    information,
    solve_at,
)


@dataclass(frozen=True)
class Fit:
    """The fits of some genes. The last four arrays list the instruments of a full-sample fit."""

    genes: Ints
    predicted: Floats  # (held-out samples, genes)
    criterion: Floats
    penalty: Floats
    converged: Bools
    owner: Ints
    snp: Ints
    effects: Floats
    strength: Floats

    def of_genes(self, chosen: Bools) -> "Fit":
        listed = chosen[self.genes.searchsorted(self.owner)]
        return Fit(
            self.genes[chosen],
            self.predicted[:, chosen],
            self.criterion[chosen],
            self.penalty[chosen],
            self.converged[chosen],
            self.owner[listed],
            self.snp[listed],
            self.effects[listed],
            self.strength[listed],
        )


class Fitter:
    """Holds the Gram matrices that all genes share.

    `snps` are the numbers of the panel's instruments. They were taken from `n_distinct` distinct
    ones, which is what extended BIC charges for.
    """

    def __init__(
        self, panel: Panel, training: Training, method: Method, snps: Ints, n_distinct: int
    ) -> None:
        self.panel, self.method, self.snps = panel, method, snps
        self.design = panel.design(training)
        self.n_groups = n_distinct if method.tuning == "ebic" else 0

    @cached_property
    def problems(self) -> list[tuple[Design, Solver]]:
        """The training samples' problem, followed by those of any cross-validation folds."""
        folds = self.design.training.cv_split(self.method.tuning_folds)
        designs = [self.design, *map(self.panel.design, folds)]
        # The folds follow longer paths than the refit does, so they get the Gram matrices first.
        direct = len(designs) - self.panel.grams
        return [(each, each.solver(self.panel, i >= direct)) for i, each in enumerate(designs)]

    def choose(self, expression: Floats, floors: Floats | None = None) -> Choice:
        """Return the coefficients of (n, b) expression at the penalty that the method asks for.

        A search for the penalty ends at the gene's floor, if not before.
        """
        floors = np.zeros(expression.shape[1]) if floors is None else floors
        adjusted = self.design.training.adjust(expression)
        responses, ratio = self.design.responses(adjusted), self.method.first_stage_penalty
        if ratio == 0:
            return self._least_squares(adjusted, responses)
        solver = self.problems[0][1]
        if ratio is None and self.method.tuning != "cv":
            return choose_by_bic(solver, responses, floors, self.n_groups)
        largest = self.design.lengths(responses.correlation).max(axis=1)
        if ratio is not None:
            penalties = ratio * largest if ratio < 1 else np.full(len(largest), np.inf)
            return solve_at(solver, responses, penalties, self.n_groups)
        folds = [(each, as_fold(design, expression)) for design, each in self.problems[1:]]
        df = min(design.training.df for design, _ in self.problems)
        return choose_by_cv(solver, responses, largest, floors, folds, df)

    def summarise(self, genes: Ints, choice: Choice) -> Fit:
        design, coefficients = self.design, choice.coefficients
        width, count = design.basis.width, len(design.sizes)
        listed = coefficients if design is self.panel.whole else coefficients[:0]
        lengths = design.lengths(listed)
        owner, group = np.divmod(np.flatnonzero(lengths > 0), count)
        blocks = listed.reshape(len(listed), width, count)[owner, :, group]
        at_states = design.basis.at_states.reshape(-1, width, count)[:, :, group]
        whitening = design.whitening[:, :, group]
        return Fit(
            genes=genes,
            predicted=predict(design, choice),
            criterion=choice.criterion,
            penalty=np.divide(
                choice.penalty, choice.largest, out=np.ones(len(genes)), where=choice.largest > 0
            ),
            converged=choice.converged,
            owner=genes[owner],
            snp=self.snps[group],
            effects=np.einsum("vjk,jck,kc->kv", at_states, whitening, blocks),
            strength=lengths[owner, group],
        )

    def _least_squares(self, adjusted: Floats, responses: Responses) -> Choice:
        training, count = self.design.training, adjusted.shape[1]
        columns, blocks, inverse, rank = self._pseudoinverse
        coefficients = np.zeros(responses.correlation.shape)
        known = training.inside(adjusted)
        solution = inverse @ known
        coefficients[:, columns] = solution.T
        error = ((known - blocks @ solution) ** 2).sum(axis=0) / training.n
        criterion = np.array([information(e, float(rank), 0, training.n, 0) for e in error])
        if rank > training.df / 2:  # As on a path, a fit this full cannot win on its criterion.
            criterion[:] = np.inf
        largest, zero = self.design.lengths(responses.correlation).max(axis=1), np.zeros(count)
        return Choice(coefficients, error, criterion, zero, largest, zero, np.ones(count, bool))

    @cached_property
    def _pseudoinverse(self) -> tuple[Ints, Floats, Floats, int]:
        design = self.design
        columns = np.flatnonzero((np.diagonal(design.whitening).T != 0) & design.kept(self.panel))
        blocks = design.blocks(design.training.inside)[:, columns]
        left, values, right = np.linalg.svd(blocks, full_matrices=False)
        rank = int((values > 1e-8 * values.max(initial=0.0)).sum())
        return columns, blocks, (right[:rank].T / values[:rank]) @ left[:, :rank].T, rank
