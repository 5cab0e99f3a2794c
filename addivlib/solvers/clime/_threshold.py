"""The least tolerance at which a row of CLIME is feasible, for a positive semidefinite S.

The lasso  min theta'S theta / 2 - theta[row] + tolerance |theta|_1  has CLIME's constraint as
its optimality condition, so it is bounded exactly when the row is feasible. Its path is a tenth
as long as CLIME's own, whose breakpoints crowd together near the threshold.
"""

import numpy as np

from addivlib.core.data import Floats
from addivlib.solvers._active_set import drop, first_zero, solve_lower, solve_upper
from addivlib.solvers._algebra import add, combine, dot
from addivlib.solvers.jit import inner, kernel

# A breakpoint this close to the goal counts as the goal.
SLACK = 1e-10
# A column is dependent if its squared distance from the others is this small beside the terms.
_DEPENDENT = 1e-14
_ROUNDING, _ACCURATE = 1e-15, 1e-6
# A path that has been infeasible for so many steps has passed the threshold, and only wanders.
_LOST_STEPS = 100


@kernel
def descend(
    S: Floats, scale: Floats, row: int, goal: float, mark: float, max_steps: int
) -> tuple[Floats, Floats, Floats]:
    """Follow the lasso's path down to `goal`, or to the threshold if that comes first.

    `scale` is sqrt(diag(S)). Returns the last theta that was feasible, and a ray with S ray = 0
    along which the lasso is unbounded below the threshold, or zeros if none was met.
    In the few steps before the threshold, where theta soars, rounding can spoil feasibility and
    hide the ray. The third result is the signs of theta where the path passed `mark` >= `goal`.
    """
    p = len(S)
    active, side = np.empty(p + 1, np.int64), np.zeros(p)
    R = np.empty((72, 72))  # R'R = S[active, active], and R'z = side[active].
    z, theta, d_theta, column = np.zeros(p + 1), np.zeros(p + 1), np.zeros(p + 1), np.zeros(p + 1)
    r, d_fit, ray, best, marked = np.zeros(p), np.zeros(p), np.zeros(p), np.zeros(p), np.zeros(p)
    # With a literal 0, numba would compile every helper a second time for that value.
    r[row], tolerance, k = 1.0, 1.0, int(np.intp(0))
    last_feasible = 0

    for count in range(max_steps):
        solve_upper(R, z, k, d_theta)
        combine(S, active, d_theta, k, d_fit)
        # The twin of an active column moves exactly as that does, rounding error included.
        size = noise = 0.0
        for a in range(k):
            size += abs(d_theta[a]) * scale[active[a]]
            noise = max(noise, abs(d_fit[active[a]] - side[active[a]]))
        step, leaving = first_zero(theta, d_theta, active, side, scale, k, size)
        entering, sign = -1, 0.0
        for i in range(p):
            facing = np.copysign(1.0, r[i] - tolerance * d_fit[i])
            rate, gap = 1 - facing * d_fit[i], max(tolerance - facing * r[i], 0.0)
            if (
                gap < step * rate
                and side[i] == 0
                and rate > 2 * noise + _ROUNDING * size * scale[i]
            ):
                step, entering, sign = gap / rate, i, facing
        if tolerance - step <= mark + SLACK < tolerance:
            for i in range(p):
                marked[i] = side[i]
        reached = tolerance - step <= goal + SLACK
        if reached:
            step = tolerance - goal
        tolerance -= step
        add(theta, step, d_theta, k)
        add(r, -step, d_fit, p)
        if _within(r, tolerance + _ACCURATE):
            last_feasible = count
            for i in range(p):
                best[i] = 0.0
            for a in range(k):
                best[active[a]] = theta[a]
        if reached or count - last_feasible > _LOST_STEPS:
            break
        if entering < 0:
            k = drop(R, z, theta, active, side, k, leaving)
            continue

        value = 0.0
        while True:
            for a in range(k):
                column[a] = S[entering, active[a]]
            solve_lower(R, k, column)
            distance = S[entering, entering] - dot(column, column, k)
            if distance > 1e-4 * scale[entering] ** 2:
                break
            solve_upper(R, column, k, d_theta)
            squares = scale[entering] ** 2
            for a in range(k):
                d_theta[a] *= -sign
                squares += (d_theta[a] * scale[active[a]]) ** 2
            if distance > _DEPENDENT * squares:
                break
            size = np.sqrt(squares)
            # Along this null direction the residual stays, until a coefficient makes room.
            step, leaving = first_zero(theta, d_theta, active, side, scale, k, 1e4 * size)
            if leaving < 0:
                ray[entering] = sign
                for a in range(k):
                    ray[active[a]] = d_theta[a]
                return best, ray, marked
            add(theta, step, d_theta, k)
            value += step * sign
            active[k], d_theta[k] = entering, sign
            combine(S, active, d_theta, k + 1, d_fit)
            add(r, -step, d_fit, p)
            k = drop(R, z, theta, active, side, k, leaving)

        if k == len(R):
            old, R = R, np.empty((2 * k - 8, 2 * k - 8))
            for a in range(k):
                for b in range(a, k):
                    R[a, b] = old[a, b]
        for a in range(k):
            R[a, k] = column[a]
        R[k, k] = np.sqrt(distance)
        z[k] = (sign - dot(column, z, k)) / R[k, k]
        active[k], theta[k], side[entering] = entering, value, sign
        k += 1
    return best, ray, marked


@inner
def _within(r: Floats, bound: float) -> bool:
    # A count can be vectorised, where a maximum cannot.
    inside = 0
    for i in range(len(r)):
        inside += abs(r[i]) <= bound
    return inside == len(r)
