"""Choose each response's group-lasso penalty, following its path no further than is needed."""

from dataclasses import dataclass, replace
from math import lgamma

import numpy as np

from addivlib.core.data import Bools, Floats, Ints
from addivlib.solvers.group_lasso._descent import descend
from addivlib.solvers.group_lasso._path import CONVERGED, OUT_OF_ROOM, advance, begin, describe
from addivlib.solvers.group_lasso.gram import Gram
from addivlib.solvers.group_lasso.state import Path, Solver
from addivlib.solvers.jit import kernel

# Fifty penalties reach 0.05 of the largest. The grid goes on for responses with little noise.
STEP = 0.05 ** (1 / 49)
SMALLEST = 1e-6
# A penalty below this share of the residuals' spread leaves least squares. Going on would only fit
# the rounding of nearly dependent columns, such as founders' probabilities, and slowly.
NEGLIGIBLE = 1e-4

BIC_MARGIN = 4.0  # A path stops when BIC is worse than its best by this many degrees of freedom.

# Optimality violations, as fractions of the penalty. BIC counts the active groups, which among
# linked markers settle much later than the fit does.
ROUGH_TOLERANCE = 1e-3
TOLERANCE = 1e-5
# Extrapolation magnifies rounding error up to the tolerance. Going on this far, where the descent
# can, keeps a change of units or alleles from showing in the results.
_POLISH = 1e-9
TIE = 1e-7  # A smaller gain is rounding error, and the larger penalty stands.


@dataclass(frozen=True)
class Choice:
    """The chosen point on each of b paths."""

    coefficients: Floats  # (b, M)
    error: Floats  # (b,) residual mean square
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


def choose_by_bic(solver: Solver, responses: Responses, floors: Floats, n_groups: int) -> Choice:
    """Minimise `n log(RSS / n) + df log n`, plus `log C(n_groups, active)` unless n_groups is 0.

    Only fits that use at most half of the degrees of freedom compete, because BIC falls without
    bound as a fit nears interpolation. A path also ends once it has passed its (b,) floor.
    """
    found = _run(solver, responses, floors, n_groups, searching=True)
    final = solve_at(solver, responses, found.penalty, n_groups)
    return replace(final, last=found.last, converged=found.converged & final.converged)


def solve_at(solver: Solver, responses: Responses, penalties: Floats, n_groups: int = 0) -> Choice:
    """Solve at the given (b,) positive penalties. The criterion is as in `choose_by_bic`."""
    return _run(solver, responses, penalties, n_groups, searching=False)


def _run(
    solver: Solver, responses: Responses, targets: Floats, n_groups: int, searching: bool
) -> Choice:
    coefficients = np.zeros(responses.correlation.shape)
    report = np.zeros((len(targets), 6))
    done = 0
    while True:
        done = _search(
            solver.gram,
            solver.path,
            responses.correlation,
            responses.mean_square,
            targets,
            searching,
            (responses.n, responses.df, n_groups),
            BIC_MARGIN,
            done,
            coefficients,
            report,
            np.empty_like(solver.path.work.coefficients),
            np.empty_like(solver.path.work.columns),
        )
        if done == len(targets):
            error, criterion, penalty, largest, last, status = report.T.copy()
            converged = status == CONVERGED
            return Choice(coefficients, error, criterion, penalty, largest, last, converged)
        solver.grow()


@kernel
def information(mean_square: float, df: float, active: int, n: int, n_groups: int) -> float:
    """Return BIC, or extended BIC if `n_groups` is not zero."""
    value = n * np.log(mean_square) + df * np.log(n)
    if n_groups:
        value += lgamma(n_groups + 1) - lgamma(active + 1) - lgamma(max(n_groups - active, 0) + 1)
    return value


@kernel(allocates=False)
def _search(
    gram: Gram,
    path: Path,
    correlations: Floats,
    mean_squares: Floats,
    targets: Floats,
    searching: bool,
    counts: tuple[int, int, int],
    margin: float,
    first: int,
    coefficients: Floats,
    report: Floats,
    kept: Floats,
    kept_columns: Ints,
) -> int:
    """Fit the responses from `first` on, and return the one at which room ran out, if any.

    Each path heads for its target. The result is its best point if `searching`, else its last.
    """
    work, (n, available, n_groups) = path.work, counts
    for r in range(first, len(targets)):
        largest, total = begin(gram, path, correlations[r]), mean_squares[r]
        best = information(total, 0.0, 0, n, n_groups)
        chosen, least = largest, total
        penalty, worst, width = largest, CONVERGED, 0
        while penalty > max(targets[r], searching * SMALLEST * largest):
            penalty = penalty * STEP if searching else max(penalty * STEP**4, targets[r])
            allowed = (
                TOLERANCE if searching or penalty == targets[r] else ROUGH_TOLERANCE
            ) * penalty
            status = advance(gram, path, penalty, max(allowed, 1e-12 * largest))
            if status == OUT_OF_ROOM:
                return r
            worst = max(worst, status)
            if penalty == targets[r] and status == CONVERGED:
                descend(work, penalty, max(_POLISH * penalty, 1e-13 * largest))
            explained, df, active = describe(work, penalty)
            error = max(total - explained, 1e-14 * total)
            value = information(error, df, active, n, n_groups)
            if searching and (df > available / 2 or value > best + margin * np.log(n)):
                break
            if value < best - TIE or not searching:
                best, chosen, least, width = value, penalty, error, work.starts[work.held[0]]
                for i in range(width):
                    kept[i], kept_columns[i] = work.coefficients[i], work.columns[i]
            if searching and penalty < NEGLIGIBLE * np.sqrt(error):
                break
        for i in range(width):
            coefficients[r, kept_columns[i]] = kept[i]
        report[r, 0], report[r, 1], report[r, 2] = least, best, chosen
        report[r, 3], report[r, 4], report[r, 5] = largest, penalty, worst
    return len(targets)
