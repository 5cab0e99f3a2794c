"""CLIME's primal simplex: from the lasso's solution, which is a feasible vertex, to the optimum.

Few variables are near entering at any time, so a run of pivots considers only the nearest. It
watches every constraint, and so never leaves the feasible set.
"""

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.solvers._algebra import combine
from addivlib.solvers.clime._pivots import OPTIMAL, STUCK, pivot

_RUN = 100
_WATCHED = 100  # Variables outside the basis that a run may bring in.
_REFACTOR = 1e-12  # The error allowed to the updated inverse, relative to the terms summed.


def walk(
    S: Floats,
    scale: Floats,
    cost: Floats,
    row: int,
    tolerance: float,
    start: Floats,
    max_pivots: int,
) -> Floats | None:
    """Return the (2, p) signs of theta and of the tight residuals, or None on failure.

    `start` holds the signs of the lasso's solution at this tolerance.
    """
    p = len(S)
    signs, (g, r) = np.array([start, start]), np.empty((2, p))
    variables = constraints = np.flatnonzero(start)
    inverse, outcome = np.linalg.inv(_block(S, constraints, variables)), None
    for _ in range(max_pivots // _RUN + 2):
        k, slopes = len(variables), signs[0, variables] * cost[variables]
        for renewed in (False, True):
            w = slopes @ inverse
            combine(S, constraints, w, k, g)
            error = np.abs(g[variables] - slopes)
            size = np.abs(w) @ scale[constraints]
            if renewed or (error <= _REFACTOR * size * scale[variables]).all():
                break
            inverse = np.linalg.inv(_block(S, constraints, variables))
        # The twin of a variable in the basis shows the same error as that does.
        noise, gain = 4 * error.max(initial=1e-13), np.abs(g) - cost
        gain[variables] = -np.inf
        if outcome == OPTIMAL and gain.max() <= noise:
            return signs
        count = min(_WATCHED, p - k)
        watched = np.argpartition(-gain, count - 1)[:count]

        theta, table = np.zeros(k + _RUN + 1), np.zeros((k + _RUN + 4, k + count))
        theta[:k] = inverse @ ((constraints == row) - tolerance * signs[1, constraints])
        combine(S, variables, -theta, k, r)
        r[row] += 1
        table[:k, :k] = inverse
        np.matmul(inverse, _block(S, constraints, watched), out=table[:k, k:])
        basic = np.concatenate([variables, np.zeros(_RUN + 1, np.int64)])
        free = np.concatenate([constraints + p, watched])
        state = table, basic, free, signs.reshape(-1), theta, r
        outcome, k = pivot(S, scale, cost, *state, k, tolerance, noise, _RUN)
        if outcome == STUCK:
            return None
        tight = np.flatnonzero(free >= p)
        variables, constraints, inverse = basic[:k], free[tight] - p, table[:k].take(tight, axis=1)
    return None


def _block(S: Floats, rows: Ints, columns: Ints) -> Floats:
    return S.take(rows[:, None] * len(S) + columns)
