"""Rows of a sparse precision matrix, by CLIME (Cai, Liu and Luo, 2011).

Row l minimises |theta|_1 subject to |S theta - e_l|_inf <= tolerance. A lasso path finds whether
that is feasible, and the simplex method goes on from the lasso's solution to the optimal basis.
Both only propose: each answer is recomputed from S and certified by duality. A row that fails its
certificate goes to HiGHS, as most do when S is not positive semidefinite.
"""

import contextlib
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from addivlib.core.data import Floats, Ints
from addivlib.solvers._algebra import combine
from addivlib.solvers.clime._simplex import walk
from addivlib.solvers.clime._span import column_span
from addivlib.solvers.clime._threshold import SLACK, descend

_STEPS_PER_COLUMN, _PIVOTS_PER_COLUMN = 20, 50
_FEASIBILITY = 1e-9
# The widest gap allowed between a threshold's two bounds. It is seldom above 1e-6.
_THRESHOLD_ACCURACY = 1e-3
_DUALITY_GAP = 2e-7
# Unequal costs break ties, so that the same one of two twins is chosen whatever the path.
# The objective moves by no more than this fraction.
_PERTURBATION = 1e-9


class ClimeWarning(RuntimeWarning):
    """Rows were left as NaN because no solver could reach the required accuracy."""


@dataclass(frozen=True)
class ClimeRows:
    """Rows (k, p), and the tolerance (k,) that each was given or would at least have needed."""

    theta: Floats
    tolerance: Floats


def clime(S: ArrayLike, tolerance: float, rows: ArrayLike | None = None) -> Floats:
    """Return (len(rows), p) solutions for a symmetric (p, p) matrix; NaN for an infeasible row.

    `rows` defaults to all. No row's result depends on which others are asked for. Columns that
    are dependent to within rounding count as dependent.
    """
    if not 0 <= tolerance < np.inf:
        raise ValueError(f"tolerance must be a finite number of at least 0, not {tolerance}")
    return _solve(S, rows, float(tolerance), None, np.inf).theta


def clime_adaptive(
    S: ArrayLike, rows: ArrayLike | None, floor: float, factor: float = 1.2, limit: float = 0.5
) -> ClimeRows:
    """Solve each row at max(floor, factor x the least tolerance at which it is feasible).

    The factor is that of Gold, Lederer and Tao (2020). A row whose tolerance would be `limit`
    or more is NaN: on the correlation scale, a column with a twin is infeasible below 0.5.
    """
    if not (0 <= floor < np.inf and 1 <= factor < np.inf and limit > 0):
        raise ValueError(f"need floor >= 0, factor >= 1 and limit > 0, not {floor, factor, limit}")
    return _solve(S, rows, float(floor), float(factor), limit)


def _solve(
    S: ArrayLike, rows: ArrayLike | None, floor: float, factor: float | None, limit: float
) -> ClimeRows:
    """Solve at `floor`, or above it by the rule of `clime_adaptive` if there is a `factor`."""
    matrix = _checked_matrix(S)
    p = len(matrix)
    numbers = _checked_rows(rows, p)
    scale = np.sqrt(np.abs(np.diag(matrix)))
    scale[scale == 0] = scale.max(initial=0) or 1.0
    cost = 1 + _PERTURBATION * (np.arange(p) * np.sqrt(2) % 1)
    result = ClimeRows(np.full((len(numbers), p), np.nan), np.full(len(numbers), np.nan))
    failed = []
    for index, row in enumerate(numbers.tolist()):
        answer = None
        with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            answer = _by_simplex(matrix, scale, cost, row, floor, factor, limit)
        answer = answer or _by_highs(matrix, row, floor, factor, limit)
        if answer is None:
            failed.append(row)
        else:
            result.theta[index], result.tolerance[index] = answer
    if failed:
        message = f"CLIME rows {failed} are too ill-conditioned to solve, and are left as NaN"
        warnings.warn(message, ClimeWarning, stacklevel=3)
    return result


def _by_simplex(
    S: Floats,
    scale: Floats,
    cost: Floats,
    row: int,
    floor: float,
    factor: float | None,
    limit: float,
) -> tuple[Floats, float] | None:
    p = len(S)
    goal, max_steps = floor / (factor or 1), _STEPS_PER_COLUMN * p
    lasso, ray, start = descend(S, scale, row, goal, floor, max_steps)
    hopeless = floor + 2 * SLACK if factor is None else limit / factor
    threshold = _certified_threshold(S, scale, row, goal, hopeless, lasso, ray)
    if threshold is None:
        return None
    tolerance = floor if factor is None else max(floor, factor * threshold)
    if tolerance < threshold - SLACK or tolerance >= limit - SLACK:
        return np.full(p, np.nan), tolerance
    if tolerance > floor:
        start = descend(S, scale, row, tolerance, tolerance, max_steps)[2]
    signs = walk(S, scale, cost, row, tolerance, start, _PIVOTS_PER_COLUMN * p)
    theta = None if signs is None else _certified_vertex(S, scale, row, tolerance, *signs)
    return None if theta is None else (theta, tolerance)


def _certified_threshold(
    S: Floats, scale: Floats, row: int, goal: float, hopeless: float, theta: Floats, ray: Floats
) -> float | None:
    """Return the row's threshold, 0 if that is at most `goal`, or None if neither is proved.

    From `hopeless` on the row has no solution, so a lower bound will do.
    """
    if not ray.any():
        if _excess(S, scale, row, theta, goal) <= _THRESHOLD_ACCURACY:
            return 0.0
        # Rounding hid the ray, but so near the threshold theta is little else.
        span = column_span(S)
        ray = theta - span @ (span.T @ theta)
    # If S ray = 0, every theta has |S theta - e|_inf >= ray[row] / |ray|_1.
    threshold = ray[row] / np.abs(ray).sum()
    singular = np.all(np.abs(_product(S, ray)) <= 1e-7 * (np.abs(ray) @ scale) * scale)
    attained = _excess(S, scale, row, theta, threshold) <= _THRESHOLD_ACCURACY
    return threshold if singular and (attained or threshold >= hopeless) else None


def _product(S: Floats, x: Floats) -> Floats:
    support, out = np.flatnonzero(x), np.empty(len(S))
    combine(S, support, x[support], len(support), out)
    return out


def _excess(S: Floats, scale: Floats, row: int, theta: Floats, tolerance: float) -> float:
    """Return by how much theta breaks the constraints, beyond the rounding of the check."""
    residual = _product(S, theta)
    residual[row] -= 1
    return np.max(np.abs(residual) - 1e-15 * (np.abs(theta) @ scale) * scale) - tolerance


def _certified_vertex(
    S: Floats, scale: Floats, row: int, tolerance: float, theta_signs: Floats, r_signs: Floats
) -> Floats | None:
    """Return the solution that a basis gives, if it is feasible and meets the dual bound."""
    variables, constraints = np.flatnonzero(theta_signs), np.flatnonzero(r_signs)
    basis, (theta, w) = S[np.ix_(constraints, variables)], np.zeros((2, len(S)))
    theta[variables] = np.linalg.solve(
        basis, (constraints == row) - tolerance * r_signs[constraints]
    )
    w[constraints] = np.linalg.solve(basis.T, theta_signs[variables])
    bound = (w[row] - tolerance * np.abs(w).sum()) / np.abs(_product(S, w)).max(initial=1.0)
    optimal = np.abs(theta).sum() * (1 - _DUALITY_GAP) <= bound
    return theta if optimal and _excess(S, scale, row, theta, tolerance) <= _FEASIBILITY else None


def _by_highs(
    S: Floats, row: int, floor: float, factor: float | None, limit: float
) -> tuple[Floats, float] | None:
    from addivlib.solvers.clime import _highs  # scipy.optimize is slow to import.

    tolerance = floor
    if factor is not None:
        threshold = _highs.find_threshold(S, row)
        if threshold is None:
            return None
        tolerance = max(floor, factor * threshold)
        if tolerance >= limit - SLACK:
            return np.full(len(S), np.nan), tolerance
    theta = _highs.solve_row(S, row, tolerance)
    if theta is None or (factor is not None and np.isnan(theta).any()):
        return None
    violation = np.abs(S @ theta - (np.arange(len(S)) == row)).max() - tolerance
    return None if violation > 1e-6 else (theta, tolerance)


def _checked_matrix(S: ArrayLike) -> Floats:
    matrix = np.asarray(S, dtype=np.float64)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"S must be a square matrix, not of shape {matrix.shape}")
    # An irregular probe shows asymmetry without the cost of a transposed copy.
    probe = np.sin(np.arange(1.0, len(matrix) + 1))
    with np.errstate(all="ignore"):
        gap = np.abs(matrix @ probe - probe @ matrix).max(initial=0)
    allowed = 1e-11 * len(matrix)
    # Any missing entry spoils the gap, and the largest entry is nearly always on the diagonal.
    if not gap < allowed * np.abs(np.diag(matrix)).max(initial=0):
        if not np.isfinite(matrix).all():
            raise ValueError("S holds a missing or infinite value")
        if gap > allowed * np.abs(matrix).max(initial=0):
            raise ValueError("S must be symmetric; if it is off by rounding, pass (S + S.T) / 2")
    # Read-only arrays would make numba compile the kernels a second time.
    return np.require(matrix, requirements=["C", "W"])


def _checked_rows(rows: ArrayLike | None, p: int) -> Ints:
    numbers = np.arange(p) if rows is None else np.asarray(rows)
    if numbers.ndim != 1 or (
        len(numbers) and (numbers.dtype.kind not in "iu" or numbers.min() < 0 or numbers.max() >= p)
    ):
        raise ValueError(f"rows must be a sequence of whole numbers from 0 to {p - 1}")
    return numbers.astype(np.int64)
