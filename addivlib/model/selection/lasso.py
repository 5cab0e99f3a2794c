"""The second stage's lasso: exact paths, and cross-validation."""

from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.core.relatives import Relatives
from addivlib.core.seeds import assign_folds, generator
from addivlib.solvers.lars import lars

# Six decades, because in the paper's hard design the signal is thousands of times the noise.
CV_RATIOS = np.logspace(0, -6, 241)
_FIRST_STEPS = 32
_POINTS_PAST_MINIMUM = 8


@dataclass(frozen=True)
class LassoPath:
    """Solutions of |y - Z b|^2 / 2n + penalty |b|_1, linear between the knots.

    Attributes
    ----------
    knots : (m,)
        Falling penalties; the first is the smallest at which b is 0.
    coefficients : (k, m)
    complete
        False if the path was cut short, so that nothing is known below the last knot.
    stalled
        Whether it was rounding error that cut it short, so that more steps would not help.
    """

    knots: Floats
    coefficients: Floats
    complete: bool
    stalled: bool = False

    def at(self, penalties: Floats) -> Floats:
        """Return (k, penalties) solutions; below the last knot, the solution there."""
        position = np.interp(-penalties, -self.knots, np.arange(len(self.knots)))
        before = position.astype(int)
        after = np.minimum(before + 1, len(self.knots) - 1)
        weight = position - before
        return self.coefficients[:, before] * (1 - weight) + self.coefficients[:, after] * weight


def lasso_path(design: Floats, response: Floats, steps: int, smallest: float = 0.0) -> LassoPath:
    """Follow the path of centred data for `steps` knots, or down to the penalty `smallest`.

    Identical columns share their coefficient equally, so that no gene wins by its place in a file.
    """
    k = design.shape[1]
    size = float(np.sqrt(np.mean(response**2)))
    if k == 0 or size == 0:
        return LassoPath(np.zeros(1), np.zeros((k, 1)), complete=True)
    distinct, group, sign = _merge_twins(design)
    knots, merged = lars(design[:, distinct], response / size, steps, smallest / size)
    complete = bool(knots[-1] <= smallest / size)
    # A column that enters just at the last penalty has rounding error for a coefficient.
    merged[np.abs(merged) < 1e-12] = 0
    share = sign * size / np.bincount(group)[group]
    stalled = not complete and len(knots) <= steps
    return LassoPath(knots * size, merged[group] * share[:, None], complete, stalled)


def largest_penalty(design: Floats, response: Floats) -> float:
    """Return the smallest penalty at which the lasso selects nothing."""
    return float(np.abs(design.T @ response).max(initial=0)) / len(response)


def fit_lasso(design: Floats, response: Floats, penalty: float) -> tuple[Floats, bool]:
    """Return the solution at a penalty, and whether the path got there. If not, it is its last."""
    if penalty == 0:
        return np.asarray(np.linalg.lstsq(design, response, rcond=None)[0], dtype=float), True
    path = lasso_path(design, response, 20 * min(design.shape) + 1, smallest=penalty)
    return path.at(np.array([penalty]))[:, 0], path.complete


def cross_validate(
    design: Floats,
    response: Floats,
    seed: int,
    *,
    n_folds: int = 5,
    one_standard_error: bool = False,
    slopes: Floats | float = 1.0,
    relatives: Relatives | None = None,
) -> tuple[float, bool]:
    """Return the penalty that cross-validation chooses, and whether the paths went well past it.

    Each column is multiplied by its entry of `slopes` when held-out samples are predicted.
    """
    penalties = CV_RATIOS * largest_penalty(design, response)
    n = len(response)
    folds = assign_folds(n, min(n_folds, n), generator(seed, "second stage"), relatives)
    steps = _FIRST_STEPS
    while True:
        errors, stalled = _held_out_errors(design, response, slopes, folds, penalties, steps)
        mean = errors.mean(axis=0)
        best = int(np.argmin(mean))
        complete = len(mean) == len(penalties) or len(mean) - best > _POINTS_PAST_MINIMUM
        if complete or stalled:
            break
        steps *= 2
    if one_standard_error:
        standard_error = errors[:, best].std(ddof=1) / np.sqrt(len(errors))
        best = int(np.argmax(mean <= mean[best] + standard_error))
    return float(penalties[best]), complete


def _held_out_errors(
    design: Floats,
    response: Floats,
    slopes: Floats | float,
    folds: Ints,
    penalties: Floats,
    steps: int,
) -> tuple[Floats, bool]:
    """Return (folds, m) mean squared errors at the m penalties that every fold's path reached,
    and whether the shortest path stalled."""
    errors = []
    reached, stalled = len(penalties), False
    for fold in range(folds.max() + 1):
        train = folds != fold
        centred = design - design[train].mean(axis=0)
        target = response - response[train].mean()
        path = lasso_path(centred[train], target[train], steps, smallest=penalties[-1])
        if not path.complete:
            own = max(1, int(np.sum(penalties >= path.knots[-1])))
            reached, stalled = min((reached, stalled), (own, path.stalled))
        at_knots = (centred[~train] * slopes) @ path.coefficients
        predictions = LassoPath(path.knots, at_knots, path.complete)
        errors.append(np.mean((target[~train, None] - predictions.at(penalties)) ** 2, axis=0))
    return np.array(errors)[:, :reached], stalled


def _merge_twins(design: Floats) -> tuple[Ints, Ints, Floats]:
    """Return one column of each set that is equal up to sign, each column's set, and its sign."""
    n, k = design.shape
    probes = generator(0, "twins").standard_normal((2, n)) @ design / np.sqrt(n)
    sign = np.where(probes[0] < 0, -1.0, 1.0)
    order = np.argsort(probes[0] * sign, kind="stable")
    starts = np.ones(k, dtype=bool)
    starts[1:] = np.abs(np.diff((probes * sign)[:, order], axis=1)).max(axis=0) > 1e-9
    group = np.empty(k, dtype=np.int64)
    group[order] = np.cumsum(starts) - 1
    distinct = order[starts]
    return distinct, group, sign * sign[distinct][group]
