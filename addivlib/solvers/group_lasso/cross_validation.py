"""Choose each response's group-lasso penalty by cross-validation."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from addivlib.core.data import Floats
from addivlib.solvers.group_lasso._descent import WorkingSet, length
from addivlib.solvers.group_lasso._path import CONVERGED, OUT_OF_ROOM, advance, begin, describe
from addivlib.solvers.group_lasso.gram import Gram
from addivlib.solvers.group_lasso.state import Path, Solver
from addivlib.solvers.group_lasso.tuning import (
    NEGLIGIBLE,
    ROUGH_TOLERANCE,
    SMALLEST,
    STEP,
    TIE,
    Choice,
    Responses,
    solve_at,
)
from addivlib.solvers.jit import inner, kernel

CV_MARGIN = 3.0  # The paths stop when n log(error) is this far above its best.


class Fold(NamedTuple):
    """b responses in one fold, which holds out h samples."""

    correlation: Floats  # (b, M) in the training samples
    mean_square: Floats  # (b,) likewise
    held_responses: Floats  # (b, h)
    held_basis: Floats  # (M, h)
    held_leverage: Floats  # (G, h) in each block


def choose_by_cv(
    solver: Solver,
    responses: Responses,
    largest: Floats,
    floors: Floats,
    folds: list[tuple[Solver, Fold]],
    df: int,
) -> Choice:
    """Minimise the held-out squared error, and refit on all samples.

    The grid falls from the (b,) `largest` penalties, until the error has clearly turned, the floor
    is passed, the penalty is negligible, or a fold has nearly spent its `df` degrees of freedom.
    """
    report, scratch = np.zeros((len(largest), 4)), np.empty(responses.n)
    floors = np.maximum(floors, SMALLEST * largest)
    limits, done = (CV_MARGIN, ROUGH_TOLERANCE, 0.9 * df, len(folds)), 0
    # numba compiles anew for each length of a tuple, so fewer folds are padded to the usual five.
    padded = folds + folds[:1] * (-len(folds) % 5)
    while True:
        states = tuple((each.gram, each.path, fold) for each, fold in padded)
        done = _cross_validate(states, largest, floors, responses.n, limits, done, report, scratch)
        if done == len(largest):
            break
        for each, _ in folds:
            each.grow()
    criterion, penalty, last, status = report.T
    # Where no instrument is best, rounding must not let the first one in.
    refit = solve_at(solver, responses, np.where(penalty < largest, penalty, np.inf))
    converged = refit.converged & (status == CONVERGED)
    return replace(refit, criterion=criterion, last=last, converged=converged)


@inner
def damping(leverage: float, signal: float, noise: float) -> float:
    """Return the factor for a block's contribution to a held-out sample.

    No training sample has a leverage above one. A held-out sample that does lies where the block
    was not learnt, and its prediction has an error variance near `leverage * noise`. The factor
    keeps that below the larger of the noise and the block's own variance, `signal`.
    """
    return min(1.0, np.sqrt(max(1.0, signal / noise) / leverage))


@kernel(allocates=False)
def _cross_validate(
    states: tuple[tuple[Gram, Path, Fold], ...],
    largest: Floats,
    floors: Floats,
    n: int,
    limits: tuple[float, float, float, int],
    first: int,
    report: Floats,
    scratch: Floats,
) -> int:
    """Follow the folds' paths in step; return the response at which room ran out, if any."""
    margin, tolerance, most_df, n_folds = limits
    for r in range(first, len(largest)):
        penalty, best, chosen, worst = largest[r], np.inf, largest[r], CONVERGED
        while penalty > 0:
            error, full = 0.0, False
            for f in range(n_folds):
                gram, path, fold = states[f]
                if penalty == largest[r]:
                    begin(gram, path, fold.correlation[r])
                status = advance(gram, path, penalty, tolerance * penalty)
                if status == OUT_OF_ROOM:
                    return r
                explained, df, _ = describe(path.work, penalty)
                worst, full = max(worst, status), full or df > most_df
                noise = abs(fold.mean_square[r] - explained)
                error += _held_out_error(path.work, fold, r, noise, scratch)
            value = n * np.log(error / n)
            if value < best - TIE:
                best, chosen = value, penalty
            floor = max(floors[r], NEGLIGIBLE * np.sqrt(error / n))
            if value > best + margin or full or penalty <= floor:
                break
            penalty *= STEP**2
        report[r, 0], report[r, 1], report[r, 2], report[r, 3] = best, chosen, penalty, worst
    return len(largest)


@inner
def _held_out_error(work: WorkingSet, fold: Fold, r: int, noise: float, fitted: Floats) -> float:
    response, basis, b = fold.held_responses[r], fold.held_basis, work.coefficients
    for i in range(len(response)):
        fitted[i] = 0.0
    for j in range(work.held[0]):
        signal = length(b, work.starts[j], work.starts[j + 1]) ** 2
        if signal == 0:
            continue
        leverage, extreme = fold.held_leverage[work.groups[j]], 0
        for i in range(len(response)):
            extreme += leverage[i] > 1
        for c in range(work.starts[j], work.starts[j + 1]):
            column, weight = basis[work.columns[c]], b[c]
            if extreme:
                for i in range(len(response)):
                    fitted[i] += weight * column[i] * damping(leverage[i], signal, noise)
            else:
                for i in range(len(response)):
                    fitted[i] += weight * column[i]
    total = 0.0
    for i in range(len(response)):
        total += (response[i] - fitted[i]) ** 2
    return total
