"""CLIME's linear programs through HiGHS, for the rare row that the simplex cannot certify."""

import numpy as np
from scipy.optimize import linprog

from addivlib.core.data import Floats

_OPTIMAL, _INFEASIBLE = 0, 2


def solve_row(S: Floats, row: int, tolerance: float) -> Floats | None:
    """Return the row, NaN if it is infeasible, or None if HiGHS cannot tell."""
    p, units = len(S), _units(S)
    A, e = S / units, np.arange(p) == row
    result = linprog(
        np.tile(np.median(units) / units, 2),
        A_ub=np.block([[A, -A], [-A, A]]),
        b_ub=np.concatenate([tolerance + e, tolerance - e]),
    )
    if result.status == _INFEASIBLE:
        return np.full(p, np.nan)
    return (result.x[:p] - result.x[p:]) / units if result.status == _OPTIMAL else None


def find_threshold(S: Floats, row: int) -> float | None:
    """Return the least feasible tolerance of the row, or None if HiGHS cannot tell."""
    p = len(S)
    e = (np.arange(p) == row).astype(float)
    result = linprog(
        np.append(np.zeros(p), 1.0),
        A_ub=np.column_stack([np.vstack([S, -S]) / _units(S), np.full(2 * p, -1.0)]),
        b_ub=np.concatenate([e, -e]),
        bounds=(None, None),
    )
    return max(result.fun, 0.0) if result.status == _OPTIMAL else None


def _units(S: Floats) -> Floats:
    """Return a divisor for each column, as HiGHS would take very small entries for zeros."""
    largest = np.abs(S).max(axis=0)
    return np.where(largest > 0, largest, 1.0)
