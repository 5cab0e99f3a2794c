"""Choose each response's group-lasso penalty, following its path no further than is needed."""

from dataclasses import dataclass
from math import lgamma

import numpy as np

from addivlib.data import Bools, Floats, Ints
from addivlib.solvers.gram import Gram, add_rows
from addivlib.solvers.jit import kernel
from addivlib.solvers.path import CONVERGED, OUT_OF_ROOM, Path, Solver, advance, begin, describe

# Fifty penalties reach 0.05 of the largest. The grid goes on for responses with little noise.
STEP = 0.05 ** (1 / 49)
SMALLEST = 1e-6
CV_FOLDS = 5

# A path stops when its criterion is this far above the best so far: in degrees of freedom for
# BIC, and in n log(error) for cross-validation.
BIC_MARGIN = 8.0
CV_MARGIN = 8.0

TOLERANCE = 1e-3  # Optimality violation while searching, as a fraction of the penalty.
_FINAL_TOLERANCE = 1e-4
_TIE = 1e-7  # A smaller gain is rounding error, and the larger penalty stands.


@dataclass(frozen=True)
class Choice:
    """The chosen point on each of b paths."""

    coefficients: Floats  # (b, M)
    criterion: Floats  # (b,) lower is better
    penalty: Floats  # (b,)
    largest: Floats  # (b,) the penalty at which the path begins
    last: Floats  # (b,) the smallest penalty that was tried
    converged: Bools  # (b,)


@dataclass(frozen=True)
class Responses:
    """b responses, as a path needs them."""

    correlation: Floats  # (b, M) U'x / n
    mean_square: Floats  # (b,) x'x / n
    n: int
    df: int  # n, less the columns that were adjusted out


def choose_by_bic(solver: Solver, responses: Responses, n_groups: int = 0) -> Choice:
    """Minimise `n log(RSS / n) + df log n`, plus `log C(n_groups, active)` if n_groups is given.

    Only fits that use at most half of the degrees of freedom compete, because BIC falls without
    bound as a fit nears interpolation.
    """
    return _run(solver, responses, np.full(len(responses.correlation), -1.0), n_groups)


def solve_at(solver: Solver, responses: Responses, penalties: Floats, n_groups: int = 0) -> Choice:
    """Solve at the given (b,) positive penalties. The criterion is as in `choose_by_bic`."""
    return _run(solver, responses, np.array(penalties, float), n_groups)


def _run(solver: Solver, responses: Responses, targets: Floats, n_groups: int) -> Choice:
    coefficients = np.zeros(responses.correlation.shape)
    report = np.zeros((len(targets), 5))
    done = 0
    while True:
        done = _search(
            solver.gram,
            solver.path,
            responses.correlation,
            responses.mean_square,
            targets,
            (responses.n, responses.df, n_groups),
            (BIC_MARGIN, TOLERANCE),
            done,
            coefficients,
            report,
        )
        if done == len(targets):
            criterion, penalty, largest, last, status = report.T
            return Choice(coefficients, criterion, penalty, largest, last, status == CONVERGED)
        solver.grow()


@kernel
def information(mean_square: float, df: float, active: int, n: int, n_groups: int) -> float:
    """Return BIC, or extended BIC if `n_groups` is not zero."""
    value = n * np.log(mean_square) + df * np.log(n)
    if n_groups:
        value += lgamma(n_groups + 1) - lgamma(active + 1) - lgamma(max(n_groups - active, 0) + 1)
    return value


@kernel
def _search(
    gram: Gram,
    path: Path,
    correlations: Floats,
    mean_squares: Floats,
    targets: Floats,
    counts: tuple[int, int, int],
    limits: tuple[float, float],
    first: int,
    coefficients: Floats,
    report: Floats,
) -> int:
    """Fit the responses from `first` on, and return the one at which room ran out, if any.

    A negative target asks for the best penalty by the criterion.
    """
    work, (n, available, n_groups), (margin, tolerance) = path.work, counts, limits
    kept = np.empty(len(work.columns))
    for r in range(first, len(targets)):
        largest, total = begin(gram, path, correlations[r]), mean_squares[r]
        best, chosen = information(total, 0.0, 0, n, n_groups), largest
        penalty, worst, width = largest, CONVERGED, 0
        searching = targets[r] < 0
        while penalty > (SMALLEST * largest if searching else targets[r]):
            penalty = penalty * STEP if searching else max(penalty * STEP**4, targets[r])
            allowed = (_FINAL_TOLERANCE if penalty == targets[r] else tolerance) * penalty
            status = advance(gram, path, penalty, max(allowed, 1e-12 * largest))
            if status == OUT_OF_ROOM:
                return r
            worst = max(worst, status)
            explained, df, active = describe(work, penalty)
            value = information(max(total - explained, 1e-14 * total), df, active, n, n_groups)
            if searching and (df > available / 2 or value > best + margin * np.log(n)):
                break
            if value < best - _TIE or not searching:
                best, chosen, width = value, penalty, work.starts[work.count[0]]
                for i in range(width):
                    kept[i] = work.coefficients[i]
        for i in range(width):
            coefficients[r, work.columns[i]] = kept[i]
        report[r, 0], report[r, 1], report[r, 2] = best, chosen, largest
        report[r, 3], report[r, 4] = penalty, worst
    return len(targets)


@dataclass(frozen=True)
class Fold:
    """One fold of a cross-validation."""

    solver: Solver
    responses: Responses
    held_basis: Floats  # (M, held-out samples)
    held_responses: Floats  # (b, held-out samples)


def choose_by_cv(
    solver: Solver, responses: Responses, largest: Floats, folds: list[Fold]
) -> Choice:
    """Minimise the held-out squared error over `CV_FOLDS` folds, and refit on all samples."""
    report = np.zeros((len(largest), 4))
    done = 0
    while True:
        done = _cross_validate(
            tuple(fold.solver.gram for fold in folds),
            tuple(fold.solver.path for fold in folds),
            tuple(fold.responses.correlation for fold in folds),
            tuple(fold.held_basis for fold in folds),
            tuple(fold.held_responses for fold in folds),
            largest,
            (responses.n, min(fold.responses.df for fold in folds)),
            (CV_MARGIN, TOLERANCE),
            done,
            report,
        )
        if done == len(largest):
            break
        for fold in folds:
            fold.solver.grow()
    criterion, penalty, last, status = report.T
    # Where no instrument is best, rounding must not let the first one in.
    refit = solve_at(solver, responses, np.where(penalty < largest, penalty, np.inf))
    converged = refit.converged & (status == CONVERGED)
    return Choice(refit.coefficients, criterion, refit.penalty, refit.largest, last, converged)


@kernel
def _cross_validate(
    grams: tuple[Gram, ...],
    paths: tuple[Path, ...],
    correlations: tuple[Floats, ...],
    held_bases: tuple[Floats, ...],
    held_responses: tuple[Floats, ...],
    largest: Floats,
    counts: tuple[int, int],
    limits: tuple[float, float],
    first: int,
    report: Floats,
) -> int:
    """Follow the folds' paths in step; return the response at which room ran out, if any."""
    (n, available), (margin, tolerance) = counts, limits
    for r in range(first, len(largest)):
        for f in range(len(grams)):
            begin(grams[f], paths[f], correlations[f][r])
        penalty, best, chosen, worst = largest[r], np.inf, largest[r], CONVERGED
        while penalty > 0:
            error, most = 0.0, 0.0
            for f in range(len(grams)):
                status = advance(grams[f], paths[f], penalty, tolerance * penalty)
                if status == OUT_OF_ROOM:
                    return r
                worst, work = max(worst, status), paths[f].work
                most = max(most, describe(work, penalty)[1])
                width = work.starts[work.count[0]]
                error += _squared_error(
                    held_responses[f][r], held_bases[f], work.columns, work.coefficients, width
                )
            value = n * np.log(error / n)
            if value < best - _TIE:
                best, chosen = value, penalty
            if value > best + margin or most > 0.9 * available or penalty < SMALLEST * largest[r]:
                break
            penalty *= STEP**2
        report[r, 0], report[r, 1], report[r, 2], report[r, 3] = best, chosen, penalty, worst
    return len(largest)


@kernel
def _squared_error(response: Floats, basis: Floats, columns: Ints, b: Floats, width: int) -> float:
    residual = np.empty(len(response))
    for i in range(len(response)):
        residual[i] = -response[i]
    add_rows(residual, basis, columns, b, width)
    total = 0.0
    for value in residual:
        total += value * value
    return total
