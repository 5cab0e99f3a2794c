"""CLIME's parametric simplex: one row's optimal basis, followed from tolerance 1 downwards.

Most variables and constraints are far from their bounds for many pivots on end, so a run of
pivots watches only the nearest. A basis that is feasible for all of them at the end of a run is
optimal there, whatever happened on the way. Otherwise the run is repeated with more in view.
"""

from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.solvers.clime._algebra import combine
from addivlib.solvers.clime._pivots import DRIFTED, REACHED, UNBOUNDED, pivot

_RUN = 48
# How many to watch beside the basis. The dual solution moves much faster than the primal.
_WATCHED = (250, 80)
# A small basis changes altogether within a run, and is cheap to follow with everything in view.
_LEAST_BASIS = 30
_ATTEMPTS = 4
_VIOLATION = 1e-9


@dataclass(frozen=True)
class _Point:
    """A basis at a tolerance, in the terms of `pivot`. `use` is each bound's share that is used."""

    tolerance: float
    members: Ints
    signs: Floats
    inverse: Floats
    values: Floats
    bounds: Floats
    use: Floats


def walk(
    S: Floats, scale: Floats, cost: Floats, row: int, goal: float, max_pivots: int
) -> Floats | None:
    """Return the (2, p) signs of theta and of the tight residuals at `goal`, or None on failure."""
    p = len(S)
    everything = np.arange(p)
    point = _locate(S, cost, row, 1.0, np.zeros((2, 0), np.int64), np.zeros((2, p)), np.eye(0))
    use, attempt = point.use, 0
    for _ in range(max_pivots // _RUN + _ATTEMPTS):
        whole = attempt == _ATTEMPTS or len(point.inverse) < _LEAST_BASIS or p <= sum(_WATCHED)
        columns, rows = (
            everything if whole else _nearest(use[i], point.members[i], (1 + attempt) * _WATCHED[i])
            for i in range(2)
        )
        basis = point.members, point.signs, point.inverse, point.values, point.bounds
        outcome, tolerance, members, signs, inverse = pivot(
            S, scale, cost, *basis, columns, rows, point.tolerance, goal, _RUN
        )
        if whole and outcome in (REACHED, UNBOUNDED):
            return signs if outcome == REACHED else None
        if outcome == UNBOUNDED:
            attempt += 1
            continue
        if outcome == DRIFTED:
            inverse = np.linalg.inv(S[np.ix_(members[1], members[0])])
        end = _locate(S, cost, row, tolerance, members, signs, inverse)
        beyond = end.use > 1 + _VIOLATION
        beyond[0, columns] = beyond[1, rows] = False
        if beyond.any():
            use, attempt = np.maximum(use, end.use), attempt + 1
        elif outcome == REACHED:
            return signs
        else:
            point, use, attempt = end, end.use, 0
    return None


def _locate(
    S: Floats,
    cost: Floats,
    row: int,
    tolerance: float,
    members: Ints,
    signs: Floats,
    inverse: Floats,
) -> _Point:
    """Compute a basis's primal and dual solutions, and every bound's state."""
    variables, constraints = members
    values, bounds = np.empty(members.shape), np.empty(signs.shape)
    values[0] = inverse @ ((constraints == row) - tolerance * signs[1, constraints])
    values[1] = (signs[0, variables] * cost[variables]) @ inverse
    combine(S, constraints, values[1], len(inverse), bounds[0])
    combine(S, variables, -values[0], len(inverse), bounds[1])
    bounds[1, row] += 1
    use = np.abs(bounds)
    use[0] /= cost
    use[1] /= max(tolerance, _VIOLATION)
    return _Point(tolerance, members, signs, inverse, values, bounds, use)


def _nearest(use: Floats, members: Ints, extra: int) -> Ints:
    """Return, in order, the members and about `extra` others that are nearest to their bounds."""
    rank = max(len(use) - len(members) - extra, 0)
    chosen = use >= np.partition(use, rank)[rank]
    chosen[members] = True
    return np.flatnonzero(chosen)
