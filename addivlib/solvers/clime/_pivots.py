"""A run of steepest-edge pivots of CLIME's primal simplex.

    minimise cost'|theta|  subject to |r| <= tolerance, where r = e - S theta

A basis is k variables (theta_j != 0) and k tight constraints. Variable j has the number j and
constraint i the number p + i. An edge moves one free quantity: the residual of a tight constraint,
or a variable that is zero. `table[a, c]` is how fast the a-th basic variable falls as the c-th free
quantity rises. So the constraints' columns hold the inverse of S[constraints, variables], and
every edge's exact length comes with the update of the table.
"""

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.solvers._algebra import add, combine
from addivlib.solvers.jit import inner, kernel

OPTIMAL, PAUSED, STUCK = range(3)

# These are relative to the size of the terms that were summed, so they suit any scaling of S.
_LEAST_SLOPE, _LEAST_PIVOT, _DRIFT = 1e-13, 1e-11, 1e-10
# Added to a bound's gap in a ratio test, so that among near ties the largest pivot wins.
_TIE = 1e-12


@kernel
def pivot(
    S: Floats,
    scale: Floats,
    cost: Floats,
    table: Floats,
    basic: Ints,
    free: Ints,
    signs: Floats,
    theta: Floats,
    r: Floats,
    k: int,
    tolerance: float,
    noise: float,
    count: int,
) -> tuple[int, int]:
    """Make up to `count` pivots in place, and return the outcome and the new k.

    `signs` (2p,) are those of theta and r on the basis, and 0 elsewhere. `basic` and its `theta`
    have room for `count` + 1 more, and `table` has `count` + 4 spare rows of zeros. A variable
    enters only if it gains more than `noise`.
    """
    p, room, width = len(S), len(table), len(free)
    d_theta, factors, slopes = np.zeros(room), np.zeros(room), np.zeros(room)
    lead, gains, squares = np.zeros(width), np.zeros(width), np.zeros(width)
    d_fit, order = np.zeros(p), np.arange(room)
    for done in range(count):
        for a in range(room):
            slopes[a] = signs[basic[a]] * cost[basic[a]] if a < k else 0.0
        _eliminate(table, k, factors, lead, slopes, gains, squares)
        column, slope = _steepest(gains, squares, free, signs, cost, noise)
        if column < 0:
            return OPTIMAL, k
        entering, direction = free[column], np.copysign(1.0, gains[column])
        for a in range(k):
            d_theta[a] = -direction * table[a, column]
        moving = k
        if entering < p:
            basic[k], theta[k], d_theta[k], moving = entering, 0.0, direction, k + 1
        combine(S, basic, d_theta, moving, d_fit)
        size = drift = 0.0
        for a in range(moving):
            size += abs(d_theta[a]) * scale[basic[a]]
        for c in range(width):
            if free[c] >= p and c != column:
                drift = max(drift, abs(d_fit[free[c] - p]) / scale[free[c] - p])
        if done and drift > _DRIFT * size:
            break

        signs[entering] = direction if entering < p else 0.0
        least = _LEAST_PIVOT * size + 2 * drift
        step, tight = _tightens(r, d_fit, tolerance, signs[p:], scale, least)
        step, position = _vanishes(theta, d_theta, basic, signs, scale, cost, k, least, slope, step)
        if step == np.inf:
            return STUCK, k
        add(theta, step, d_theta, moving)
        add(r, -step, d_fit, p)

        # `lead` becomes the table's row for whatever leaves the basis.
        if position >= 0:
            leaving, signs[basic[position]] = basic[position], 0.0
            for c in range(width):
                lead[c] = table[position, c]
        else:
            leaving, signs[p + tight] = p + tight, -np.copysign(1.0, d_fit[tight])
            for a in range(k):
                factors[a] = -S[tight, basic[a]]
            combine(table, order, factors, k, lead)
            for c in range(width):
                if free[c] < p:
                    lead[c] += S[tight, free[c]]
        inverse, lead[column], free[column] = 1 / lead[column], 1.0, leaving
        for a in range(k):
            factors[a], table[a, column] = table[a, column] * inverse, 0.0
        factors[k], k = -inverse if entering < p else 0.0, moving
        if position >= 0:
            k -= 1
            basic[position], theta[position], factors[position] = basic[k], theta[k], factors[k]
            for c in range(width):
                table[position, c] = table[k, c]
            for c in range(width):
                table[k, c] = 0.0
            factors[k] = 0.0
    else:
        _eliminate(table, k, factors, lead, slopes, gains, squares)
    return PAUSED, k


@inner(fastmath={"contract"})
def _eliminate(
    table: Floats,
    k: int,
    factors: Floats,
    lead: Floats,
    slopes: Floats,
    gains: Floats,
    squares: Floats,
) -> None:
    """Subtract `outer(factors, lead)`; set `gains` to slopes'table, and each column's `squares`."""
    for c in range(len(lead)):
        gains[c] = squares[c] = 0.0
    for a in range(0, k, 4):
        f0, f1, f2, f3 = factors[a], factors[a + 1], factors[a + 2], factors[a + 3]
        s0, s1, s2, s3 = slopes[a], slopes[a + 1], slopes[a + 2], slopes[a + 3]
        r0, r1, r2, r3 = table[a], table[a + 1], table[a + 2], table[a + 3]
        for c in range(len(lead)):
            x = lead[c]
            t0, t1, t2, t3 = r0[c] - f0 * x, r1[c] - f1 * x, r2[c] - f2 * x, r3[c] - f3 * x
            r0[c], r1[c], r2[c], r3[c] = t0, t1, t2, t3
            gains[c] = gains[c] + s0 * t0 + s1 * t1 + s2 * t2 + s3 * t3
            squares[c] = squares[c] + t0 * t0 + t1 * t1 + t2 * t2 + t3 * t3


@inner
def _steepest(
    gains: Floats, squares: Floats, free: Ints, signs: Floats, cost: Floats, noise: float
) -> tuple[int, float]:
    """Return the column whose edge descends most steeply, or -1, and its gain for a unit step."""
    best, found, slope = _LEAST_SLOPE**2, -1, 0.0
    for c in range(len(free)):
        if free[c] < len(cost):
            gain, square, least = abs(gains[c]) - cost[free[c]], squares[c] + 1, noise
        else:
            gain, square, least = -signs[free[c]] * gains[c], squares[c], 0.0
        if (gain > least) & (gain * gain > best * square):
            best, found, slope = gain * gain / square, c, gain
    return found, slope


@inner
def _tightens(
    r: Floats, d_fit: Floats, tolerance: float, signs: Floats, scale: Floats, least: float
) -> tuple[float, int]:
    """Return the step at which a constraint first tightens, and which one."""
    best, step, found = np.inf, np.inf, -1
    for i in range(len(r)):
        rate, gap = abs(d_fit[i]), tolerance + np.copysign(1.0, d_fit[i]) * r[i]
        if gap < best * rate and signs[i] == 0 and rate > least * scale[i]:
            gap = max(gap, 0.0)
            if gap + _TIE < best * rate:
                best, step, found = (gap + _TIE) / rate, gap / rate, i
    return step, found


@inner
def _vanishes(
    theta: Floats,
    d_theta: Floats,
    basic: Ints,
    signs: Floats,
    scale: Floats,
    cost: Floats,
    k: int,
    least: float,
    slope: float,
    limit: float,
) -> tuple[float, int]:
    """Return the step and position at which a variable stops at zero before `limit`, or -1.

    A variable passes through zero, and changes its sign, if the objective still falls beyond.
    """
    while True:
        step, position = limit, -1
        for a in range(k):
            j = basic[a]
            rate, gap = -signs[j] * d_theta[a], max(signs[j] * theta[a], 0.0)
            if gap < step * rate and rate * scale[j] > least:
                step, position = gap / rate, a
        if position < 0:
            return step, position
        slope -= 2 * cost[basic[position]] * abs(d_theta[position])
        if slope <= 0:
            return step, position
        signs[basic[position]] *= -1
