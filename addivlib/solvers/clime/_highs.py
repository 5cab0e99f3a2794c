"""CLIME's linear programs through HiGHS, for the rare row that the simplex cannot certify.

Thousands of genes give an S of low rank. Written through its span, the programs then have a small
share of the p x p entries, which would take HiGHS minutes and gigabytes.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from addivlib.core.data import Floats
from addivlib.solvers.clime._span import column_span

_OPTIMAL, _INFEASIBLE = 0, 2


def solve_row(S: Floats, row: int, tolerance: float) -> Floats | None:
    """Return the row, NaN if it is infeasible, or None if HiGHS cannot tell."""
    p, e = len(S), np.arange(len(S)) == row
    left, right = _product_form(S)
    units, rank = _units(right), len(right)
    # The variables are theta's two signs, and u = right theta.
    link, fit = right / units, sparse.csr_array(np.vstack([left, -left]))
    result = linprog(
        np.append(np.tile(np.median(units) / units, 2), np.zeros(rank)),
        A_ub=sparse.hstack([sparse.csr_array((2 * p, 2 * p)), fit]),
        b_ub=np.concatenate([tolerance + e, tolerance - e]),
        A_eq=np.hstack([link, -link, -np.eye(rank)]),
        b_eq=np.zeros(rank),
        bounds=[(0, None)] * (2 * p) + [(None, None)] * rank,
    )
    if result.status == _INFEASIBLE:
        return np.full(p, np.nan)
    return (result.x[:p] - result.x[p : 2 * p]) / units if result.status == _OPTIMAL else None


def find_threshold(S: Floats, row: int) -> float | None:
    """Return the least feasible tolerance of the row, or None if HiGHS cannot tell."""
    left, right = _product_form(S)
    span = left if len(right) < len(S) else S / _units(S)
    e = (np.arange(len(S)) == row).astype(float)
    result = linprog(
        np.append(np.zeros(span.shape[1]), 1.0),
        A_ub=np.column_stack([np.vstack([span, -span]), np.full(2 * len(S), -1.0)]),
        b_ub=np.concatenate([e, -e]),
        bounds=(None, None),
    )
    return max(result.fun, 0.0) if result.status == _OPTIMAL else None


def _product_form(S: Floats) -> tuple[Floats, Floats]:
    """Return orthonormal (p, r) columns and (r, p) rows whose product is S; r = p if need be."""
    span = column_span(S)
    right = span.T @ S
    # The span may be wrong if S is not positive semidefinite.
    fits = 0 < len(right) < len(S) / 2 and (np.abs(span @ right - S) <= 1e-11 * _units(S)).all()
    return (span, right) if fits else (np.eye(len(S)), S)


def _units(values: Floats) -> Floats:
    """Return a divisor for each column, as HiGHS would take very small entries for zeros."""
    largest = np.abs(values).max(axis=0)
    return np.where(largest > 0, largest, 1.0)
