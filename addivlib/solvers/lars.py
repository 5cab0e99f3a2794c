"""The lasso's exact path, by least-angle regression (Efron, Hastie, Johnstone and Tibshirani 2004).

Stability selection and its negative controls follow over a thousand paths in a run, and a step
of scikit-learn's `lars_path` takes several times as long as one here.
"""

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.solvers._active_set import drop, first_zero, solve_lower, solve_upper
from addivlib.solvers._algebra import add, combine, dot
from addivlib.solvers.jit import kernel

# The active columns span one that has less than this share of its square left over.
_DEPENDENT = 1e-12
# A path that has made no progress for so many steps is going round among tied columns.
_IDLE_STEPS = 100


def lars(design: Floats, response: Floats, steps: int, smallest: float) -> tuple[Floats, Floats]:
    """Return m falling penalties, and the (k, m) minimisers of |y - Z b|^2 / 2n + penalty |b|_1.

    The path ends at `smallest`, after `steps` straight pieces, or where it can go no further.
    """
    n, k = design.shape
    rows = np.multiply(design, 1 / np.sqrt(n), order="C")
    scale = np.sqrt(np.einsum("ij,ij->j", rows, rows))
    room = min(n, k) + 1
    columns, values = np.zeros((steps + 1, room), np.int64), np.zeros((steps + 1, room))
    knots = _follow(rows, scale, response @ design / n, float(smallest), columns, values)
    knot, place = np.nonzero(values[: len(knots)])
    coefficients = np.zeros((k, len(knots)))
    coefficients[columns[knot, place], knot] = values[knot, place]
    return knots, coefficients


@kernel
def _follow(
    rows: Floats, scale: Floats, r: Floats, smallest: float, columns: Ints, values: Floats
) -> Floats:
    """Return the knots, and write each one's active columns and their coefficients.

    `r` is each column's product with the residual, whose size is the penalty if it is active.
    """
    (n, p), room = rows.shape, columns.shape[1]
    active, samples, slots = np.empty(room, np.int64), np.arange(n), np.arange(room)
    vectors, R = np.empty((room, n)), np.empty((room, room))
    z, b, d_b, overlap = np.zeros(room), np.zeros(room), np.zeros(room), np.zeros(room)
    side, spanned, d_r = np.zeros(p), np.zeros(p), np.zeros(p)
    direction, knots = np.empty(n), np.empty(len(columns))
    penalty = knots[0] = np.abs(r).max()
    entering, k, count, idle = int(np.abs(r).argmax()), int(np.intp(0)), 0, 0
    while count + 1 < len(knots) and penalty > smallest and idle < _IDLE_STEPS:
        if entering >= 0:
            for i in range(n):
                vectors[k, i] = rows[i, entering]
            for a in range(k):
                overlap[a] = dot(vectors[a], vectors[k], n)
            solve_lower(R, k, overlap)
            distance = scale[entering] ** 2 - dot(overlap, overlap, k)
            if k + 1 < room and distance > _DEPENDENT * scale[entering] ** 2:
                for a in range(k):
                    R[a, k] = overlap[a]
                R[k, k], side[entering] = np.sqrt(distance), np.sign(r[entering])
                z[k] = (side[entering] - dot(overlap, z, k)) / R[k, k]
                active[k], b[k] = entering, 0.0
                k += 1
            else:
                spanned[entering] = 1.0
        solve_upper(R, z, k, d_b)
        combine(vectors, slots, d_b, k, direction)
        combine(rows, samples, direction, n, d_r)

        step, leaving = first_zero(b, d_b, active, side, scale, k, 0.0)
        entering = -1
        for j in range(p):
            facing = np.copysign(1.0, r[j] - penalty * d_r[j])
            rate, gap = 1 - facing * d_r[j], max(penalty - facing * r[j], 0.0)
            if gap < step * rate and side[j] == 0 and spanned[j] == 0 and rate > 1e-12:
                step, entering = gap / rate, j
        last = step >= penalty - smallest - 1e-12 * knots[0]
        step = penalty - smallest if last else step
        add(b, step, d_b, k)
        add(r, -step, d_r, p)
        penalty, idle = smallest if last else penalty - step, 0 if step > 0 else idle + 1
        if entering < 0 and not last:
            k = drop(R, z, b, active, side, k, leaving)
            for a in range(leaving, k):
                for i in range(n):
                    vectors[a, i] = vectors[a + 1, i]
            for j in range(p):
                spanned[j] = 0.0
        count += 1
        knots[count] = penalty
        for a in range(k):
            columns[count, a], values[count, a] = active[a], b[a]
    return knots[: count + 1]
