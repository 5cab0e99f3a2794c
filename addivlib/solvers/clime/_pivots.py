"""A run of pivots of CLIME's parametric simplex, on working sets of variables and constraints.

    primal:  minimise cost'|theta|            subject to |r| <= tolerance, where r = e - S theta
    dual:    maximise e'w - tolerance |w|_1   subject to |g| <= cost, where g = S w

A basis is k variables (theta_j != 0, g_j at its bound) and k constraints (w_i != 0, r_i at its
bound). Between breakpoints theta is linear in the tolerance and w is constant. At a breakpoint
a variable reaches zero or a constraint tightens, and w moves until a variable enters or a
constraint is released. Only the inverse of S[constraints, variables] is kept.

Arrays with a first axis of two hold the variables' part and then the constraints'.
"""

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.solvers.clime._algebra import add, combine, gather, replace_column, times
from addivlib.solvers.clime._threshold import SLACK
from addivlib.solvers.jit import kernel

REACHED, PAUSED, DRIFTED, UNBOUNDED = range(4)

# These are relative to the size of the terms that were summed, so they suit any scaling of S.
_REFINE, _REFACTOR = 1e-12, 1e-10
_LEAST_RATE, _LEAST_PIVOT = 1e-12, 1e-9
# Added to a bound's gap in a ratio test, so that among near ties the largest pivot wins.
_TIE = 1e-12


@kernel
def pivot(
    S: Floats,
    scale: Floats,
    cost: Floats,
    members: Ints,
    signs: Floats,
    start: Floats,
    values: Floats,
    bounds: Floats,
    columns: Ints,
    rows: Ints,
    tolerance: float,
    goal: float,
    count: int,
) -> tuple[int, float, Ints, Floats, Floats]:
    """Make up to `count` pivots; return the outcome and the new tolerance, members, signs, inverse.

    The basis is `members` (2, k), the `signs` (2, p) of theta and r on it and 0 elsewhere, and
    the inverse `start`, whose rows follow the variables. `values` (2, k) holds theta and w, and
    `bounds` (2, p) holds g and r. Only the variables `columns` and the constraints `rows` are
    watched; both include the basis. No argument is changed.
    """
    k, room = members.shape[1], min(members.shape[1] + count, len(S)) + 1
    signs, basis, inverse = signs.copy(), np.empty((2, room), np.int64), np.empty((room, room))
    variables, constraints, order = basis[0], basis[1], np.arange(room)
    theta, w, d_theta, d_w, target, work = np.zeros((6, room))
    # Compact copies of S[variables, rows] and S[constraints, columns] stay in the cache.
    primal, dual = np.empty((room, len(rows))), np.empty((room, len(columns)))
    slots = np.empty((2, len(S)), np.int64)
    g, r = _watch(bounds[0], columns, slots[0]), _watch(bounds[1], rows, slots[1])
    d_g, d_fit = np.empty(len(g)), np.empty(len(r))
    for a in range(k):
        variables[a], constraints[a] = members[0, a], members[1, a]
        theta[a], w[a] = values[0, a], values[1, a]
        gather(S, variables[a], rows, primal[a])
        gather(S, constraints[a], columns, dual[a])
        for b in range(k):
            inverse[a, b] = start[a, b]

    outcome = PAUSED
    for _ in range(count):
        for a in range(k):
            target[a] = signs[1, constraints[a]]
        times(inverse, target, k, d_theta)
        combine(primal, order, d_theta, k, d_fit)
        size = _size(d_theta, variables, scale, k)
        drift = _miss(target, d_fit, slots[1], constraints, scale, k, work)
        if drift > _REFINE * size:
            times(inverse, work, k, target)
            add(d_theta, 1.0, target, k)
            combine(primal, order, d_theta, k, d_fit)
        drifted = drift > _REFACTOR * size
        step, tight, sign = _tightens(r, d_fit, tolerance, rows, signs[1], scale, size)
        step, position = _vanishes(
            theta, d_theta, variables, signs[0], scale, k, _LEAST_RATE * size, step
        )
        if tolerance - step <= goal + SLACK:
            outcome, tolerance = REACHED, goal
            break
        tolerance -= step
        add(theta, step, d_theta, k)
        add(r, -step, d_fit, len(r))

        held = k
        if position < 0:
            # The constraint joins the basis with its own slack as a variable, which then leaves.
            for b in range(k):
                work[b], inverse[b, k] = -S[tight, variables[b]], 0.0
            combine(inverse, order, work, k, inverse[k, :k])
            gather(S, tight, columns, dual[k])
            inverse[k, k], constraints[k], w[k], signs[1, tight] = 1.0, tight, 0.0, sign
            position, k = k, k + 1
        else:
            sign, signs[0, variables[position]] = -signs[0, variables[position]], 0.0
        for a in range(k):
            d_w[a], target[a] = sign * inverse[position, a], sign * (a == position)
        combine(dual, order, d_w, k, d_g)
        size = _size(d_w, constraints, scale, k)
        drift = _miss(target, d_g, slots[0], variables, scale, held, work)
        if drift > _REFINE * size:
            combine(inverse, order, work, held, target[:k])
            add(d_w, 1.0, target, k)
            combine(dual, order, d_w, k, d_g)
        step, entering, sign = _enters(g, d_g, cost, columns, signs[0], scale, size)
        step, released = _vanishes(
            w, d_w, constraints, signs[1], scale, k, _LEAST_PIVOT * size, step
        )
        if step == np.inf:
            outcome = UNBOUNDED
            break
        add(w, step, d_w, k)
        add(g, step, d_g, len(g))

        if released < 0:
            for a in range(k):
                target[a] = S[entering, constraints[a]]
            times(inverse, target, k, work)
            replace_column(inverse, k, position, work)
            variables[position], theta[position], signs[0, entering] = entering, 0.0, sign
            gather(S, entering, rows, primal[position])
        else:
            # The constraint's slack enters, and the pair is then struck from the basis.
            for b in range(k):
                work[b] = inverse[b, released]
            replace_column(inverse, k, position, work)
            k, signs[1, constraints[released]] = k - 1, 0.0
            for a in range(k + 1):
                inverse[position, a] = inverse[k, a]
            for b in range(k):
                inverse[b, released] = inverse[b, k]
            variables[position], theta[position] = variables[k], theta[k]
            constraints[released], w[released] = constraints[k], w[k]
            for i in range(len(rows)):
                primal[position, i] = primal[k, i]
            for j in range(len(columns)):
                dual[released, j] = dual[k, j]
        if drifted or drift > _REFACTOR * size:
            outcome = DRIFTED
            break
    return outcome, tolerance, basis[:, :k].copy(), signs, inverse[:k, :k].copy()


@kernel
def _watch(values: Floats, watched: Ints, slots: Ints) -> Floats:
    """Return values[watched], and record in `slots` where each went."""
    out = np.empty(len(watched))
    for slot, i in enumerate(watched):
        out[slot], slots[i] = values[i], slot
    return out


@kernel
def _size(x: Floats, members: Ints, scale: Floats, k: int) -> float:
    size = 0.0
    for a in range(k):
        size += abs(x[a]) * scale[members[a]]
    return size


@kernel
def _miss(
    target: Floats, found: Floats, slots: Ints, members: Ints, scale: Floats, k: int, error: Floats
) -> float:
    """Set `error` to what a solve with the inverse left over, and return the largest, scaled."""
    miss = 0.0
    for a in range(k):
        error[a] = target[a] - found[slots[members[a]]]
        miss = max(miss, abs(error[a]) / scale[members[a]])
    return miss


@kernel
def _tightens(
    r: Floats,
    d_fit: Floats,
    tolerance: float,
    rows: Ints,
    signs: Floats,
    scale: Floats,
    size: float,
) -> tuple[float, int, float]:
    """Return how far the tolerance can fall until a constraint tightens, which, and its sign."""
    best, step, found, sign = np.inf, np.inf, -1, 0.0
    for slot in range(len(r)):
        # |r_i| can meet the tolerance on one side only: the one where it would be at zero.
        side = np.copysign(1.0, r[slot] - tolerance * d_fit[slot])
        rate, gap = 1 - side * d_fit[slot], max(tolerance - side * r[slot], 0.0)
        if gap + _TIE < best * rate:
            i = rows[slot]
            if signs[i] == 0 and rate > _LEAST_RATE * size * scale[i]:
                best, step, found, sign = (gap + _TIE) / rate, gap / rate, i, side
    return step, found, sign


@kernel
def _enters(
    g: Floats, d_g: Floats, cost: Floats, columns: Ints, signs: Floats, scale: Floats, size: float
) -> tuple[float, int, float]:
    """Return how far w can move until a variable enters, which one, and its sign."""
    best, step, found, sign = np.inf, np.inf, -1, 0.0
    for slot, j in enumerate(columns):
        side = np.copysign(1.0, d_g[slot])
        rate, gap = abs(d_g[slot]), max(cost[j] - side * g[slot], 0.0)
        if gap + _TIE < best * rate and signs[j] == 0 and rate > _LEAST_PIVOT * size * scale[j]:
            best, step, found, sign = (gap + _TIE) / rate, gap / rate, j, side
    return step, found, sign


@kernel
def _vanishes(
    x: Floats,
    d_x: Floats,
    members: Ints,
    signs: Floats,
    scale: Floats,
    k: int,
    least: float,
    step: float,
) -> tuple[float, int]:
    """Return the step and position at which an entry of x reaches zero before `step`, or -1."""
    position = -1
    for a in range(k):
        j = members[a]
        rate, gap = -signs[j] * d_x[a], max(signs[j] * x[a], 0.0)
        if gap < step * rate and rate * scale[j] > least:
            step, position = gap / rate, a
    return step, position
