"""A parametric dual simplex for one row of CLIME, from tolerance 1 downwards.

    primal:  minimise cost'|theta|      subject to |r| <= tolerance, where r = e - S theta
    dual:    maximise e'w - tolerance |w|_1   subject to |g| <= cost, where g = S w

A basis is k variables (theta_j != 0, g_j at its bound) and k constraints (w_i != 0, r_i at its
bound). Between breakpoints theta is linear in the tolerance and w is constant. At a breakpoint
a variable reaches zero or a constraint tightens, and w moves until a variable enters or a
constraint is released. If nothing stops it, the dual is unbounded and no lower tolerance is
feasible. Only the inverse of S[constraints, variables] is kept, so a pivot costs O(k p).

Variable j is numbered j and constraint i is numbered p + i. `signs` holds the sign of theta_j or
r_i for those in the basis, and 0 for the rest.
"""

import numpy as np
from numpy.typing import NDArray

from addivlib.data import Floats, Ints
from addivlib.solvers.jit import kernel

REACHED, INFEASIBLE, STALLED = 0, 1, 2
# A breakpoint this close to the goal counts as the goal.
SLACK = 1e-9

# These are relative to the size of the terms that were summed, so they suit any scaling of S.
_REFINE, _REFACTOR = 1e-13, 1e-11
_LEAST_RATE, _LEAST_PIVOT = 1e-12, 1e-9
# Added to every gap in a ratio test, so that among near ties the largest pivot wins.
_TIE = 1e-12


@kernel
def walk(
    S: Floats, scale: Floats, cost: Floats, row: int, goal: float, max_pivots: int
) -> tuple[int, Floats, Ints, Floats]:
    """Lower the tolerance to `goal`, or as far as is feasible. `scale` is sqrt(diag(S)).

    Returns the outcome, the tolerance at each breakpoint, each pivot's two changes to `signs`
    as (pivots, 2, [number, new sign]), and the unbounded dual direction if there is one. The
    last breakpoint of an infeasible walk is its threshold, and has no pivot.
    """
    p = len(S)
    variables, constraints = np.empty(p + 1, np.int64), np.empty(p + 1, np.int64)
    signs = np.zeros(2 * p, np.int8)
    inverse = np.empty((72, 72))  # Rows follow `variables` and columns follow `constraints`.
    theta, w, d_theta, d_w = np.zeros(p + 1), np.zeros(p + 1), np.zeros(p + 1), np.zeros(p + 1)
    r, g, d_fit, d_g = np.zeros(p), np.zeros(p), np.zeros(p), np.zeros(p)
    target, work = np.zeros(p + 1), np.zeros(p + 1)
    breakpoints, changes = np.empty(max_pivots + 1), np.empty((max_pivots, 2, 2), np.int64)
    r[row], tolerance, k = 1.0, 1.0, 0

    for pivots in range(max_pivots):
        for a in range(k):
            target[a] = signs[p + constraints[a]]
        _times(inverse, k, target, d_theta)
        size, drift = _image(
            S, scale, inverse, False, variables, constraints, k, target, d_theta, d_fit, work
        )
        step, position, leaving, sign = _primal_ratio(
            scale, signs, variables, k, theta, d_theta, r, d_fit, tolerance, size
        )
        tolerance -= step
        if tolerance <= goal + SLACK:
            return REACHED, breakpoints[:pivots], changes[:pivots], r[:0]
        breakpoints[pivots] = tolerance
        _add(theta, step, d_theta, k)
        _add(r, -step, d_fit, p)

        if leaving >= p:
            # The constraint joins the basis with its own slack as a variable, which then leaves.
            inverse = _border(S[leaving - p], inverse, variables, k)
            constraints[k], w[k], theta[k] = leaving - p, 0.0, 0.0
            held, k, direction = k, k + 1, sign
        else:
            held, direction = k, -signs[leaving]
        signs[leaving] = sign
        for a in range(k):
            d_w[a], target[a] = direction * inverse[position, a], 0.0
        target[position] = direction
        size, dual_drift = _image(
            S, scale, inverse, True, constraints, variables[:held], k, target, d_w, d_g, work
        )
        step, released, entering, new_sign = _dual_ratio(
            scale, cost, signs, constraints, k, w, d_w, g, d_g, size
        )
        if entering < 0:
            r[:] = 0.0
            for a in range(k):
                r[constraints[a]] = d_w[a]
            return INFEASIBLE, breakpoints[: pivots + 1], changes[:pivots], r
        _add(w, step, d_w, k)
        _add(g, step, d_g, p)
        signs[entering] = new_sign
        changes[pivots, 0, 0], changes[pivots, 0, 1] = leaving, sign
        changes[pivots, 1, 0], changes[pivots, 1, 1] = entering, new_sign

        for a in range(k):
            target[a] = S[entering, constraints[a]] if entering < p else a == released
        _times(inverse, k, target, work)
        _replace_column(inverse, k, position, work)
        variables[position], theta[position] = entering, 0.0
        if entering >= p:
            k -= 1
            for a in range(k + 1):
                inverse[position, a] = inverse[k, a]
            for b in range(k):
                inverse[b, released] = inverse[b, k]
            variables[position], theta[position] = variables[k], theta[k]
            constraints[released], w[released] = constraints[k], w[k]

        if k and max(drift, dual_drift) > _REFACTOR:
            _refactor(S, inverse, constraints, variables, k)
            for a in range(k):
                target[a] = (constraints[a] == row) - tolerance * signs[p + constraints[a]]
            _times(inverse, k, target, theta)
            _image(S, scale, inverse, False, variables, constraints, k, target, theta, r, work)
            for i in range(p):
                r[i] = (i == row) - r[i]
            for b in range(k):
                target[b] = signs[variables[b]] * cost[variables[b]]
                w[b] = 0.0
            for b in range(k):
                _add(w, target[b], inverse[b], k)
            _image(S, scale, inverse, True, constraints, variables, k, target, w, g, work)
    return STALLED, breakpoints[:max_pivots], changes, r[:0]


@kernel
def _primal_ratio(
    scale: Floats,
    signs: NDArray[np.int8],
    variables: Ints,
    k: int,
    theta: Floats,
    d_theta: Floats,
    r: Floats,
    d_fit: Floats,
    tolerance: float,
    size: float,
) -> tuple[float, int, int, int]:
    """Return how far the tolerance can fall, and the position, number and new sign of the cause."""
    p = len(r)
    best, step, position, leaving, sign = np.inf, np.inf, k, -1, 0
    for i in range(p):
        # |r_i| can meet the tolerance on one side only: the one that it would reach at zero.
        side = 1.0 if r[i] - tolerance * d_fit[i] > 0 else -1.0
        rate, gap = 1 - side * d_fit[i], max(tolerance - side * r[i], 0.0)
        if gap + _TIE < best * rate and not signs[p + i] and rate > _LEAST_RATE * size * scale[i]:
            best, step, leaving, sign = (gap + _TIE) / rate, gap / rate, p + i, int(side)
    for b in range(k):
        j = variables[b]
        rate, gap = -signs[j] * d_theta[b] * scale[j], max(signs[j] * theta[b], 0.0) * scale[j]
        if gap < best * rate and rate > _LEAST_RATE * size:
            best, step, position, leaving, sign = gap / rate, gap / rate, b, j, 0
    return step, position, leaving, sign


@kernel
def _dual_ratio(
    scale: Floats,
    cost: Floats,
    signs: NDArray[np.int8],
    constraints: Ints,
    k: int,
    w: Floats,
    d_w: Floats,
    g: Floats,
    d_g: Floats,
    size: float,
) -> tuple[float, int, int, int]:
    """Return how far w can move, and the position, number (-1 if none) and new sign of the stop."""
    p = len(g)
    best, step, position, entering, sign = np.inf, np.inf, -1, -1, 0
    for j in range(p):
        side = 1.0 if d_g[j] > 0 else -1.0
        rate, gap = abs(d_g[j]), max(cost[j] - side * g[j], 0.0)
        if gap + _TIE < best * rate and not signs[j] and rate > _LEAST_PIVOT * size * scale[j]:
            best, step, entering, sign = (gap + _TIE) / rate, gap / rate, j, int(side)
    for a in range(k):
        i = constraints[a]
        rate, gap = -signs[p + i] * d_w[a] * scale[i], max(signs[p + i] * w[a], 0.0) * scale[i]
        if gap < best * rate and rate > _LEAST_PIVOT * size:
            best, step, position, entering, sign = gap / rate, gap / rate, a, p + i, 0
    return step, position, entering, sign


@kernel
def _image(
    S: Floats,
    scale: Floats,
    inverse: Floats,
    dual: bool,
    support: Ints,
    fixed: Ints,
    k: int,
    target: Floats,
    x: Floats,
    out: Floats,
    error: Floats,
) -> tuple[float, float]:
    """Set out = S[:, support] x, refining x once if out[fixed] misses `target`.

    Returns the size of the terms summed, and the relative miss, which tells how far `inverse`
    has drifted.
    """
    _combine(S, support, x, k, out)
    m, size, miss = min(k, len(fixed)), 0.0, 0.0
    for a in range(k):
        size += abs(x[a]) * scale[support[a]]
    for a in range(m):
        error[a] = target[a] - out[fixed[a]]
        miss = max(miss, abs(error[a]) / scale[fixed[a]])
    if miss > _REFINE * size:
        for a in range(m):
            for b in range(k):
                x[b] += error[a] * (inverse[a, b] if dual else inverse[b, a])
        _combine(S, support, x, k, out)
    return size, miss / size if size > 0 else 0.0


@kernel(fastmath={"contract"})
def _combine(S: Floats, rows: Ints, x: Floats, k: int, out: Floats) -> None:
    """Set out = x' S[rows], four rows to a pass so that `out` is loaded and stored less often."""
    out[:] = 0.0
    for a in range(0, k - 3, 4):
        s0, s1, s2, s3 = S[rows[a]], S[rows[a + 1]], S[rows[a + 2]], S[rows[a + 3]]
        x0, x1, x2, x3 = x[a], x[a + 1], x[a + 2], x[a + 3]
        for i in range(len(out)):
            out[i] = out[i] + x0 * s0[i] + x1 * s1[i] + x2 * s2[i] + x3 * s3[i]
    for a in range(k - k % 4, k):
        _add(out, x[a], S[rows[a]], len(out))


@kernel(fastmath={"contract"})
def _add(out: Floats, factor: float, x: Floats, k: int) -> None:
    for a in range(k):
        out[a] += factor * x[a]


@kernel(fastmath={"contract", "reassoc"})
def _times(inverse: Floats, k: int, x: Floats, out: Floats) -> None:
    for b in range(k):
        total = 0.0
        for a in range(k):
            total += inverse[b, a] * x[a]
        out[b] = total


@kernel
def _border(values: Floats, inverse: Floats, variables: Ints, k: int) -> Floats:
    """Return the inverse of [[B, 0], [values[variables], 1]], given that of B."""
    if k == len(inverse):
        old, inverse = inverse, np.empty((2 * k - 8, 2 * k - 8))
        for b in range(k):
            for a in range(k):
                inverse[b, a] = old[b, a]
    for b in range(k):
        inverse[k, b], inverse[b, k] = 0.0, 0.0
    for b in range(k):
        _add(inverse[k], -values[variables[b]], inverse[b], k)
    inverse[k, k] = 1.0
    return inverse


@kernel
def _replace_column(inverse: Floats, k: int, position: int, u: Floats) -> None:
    """Update the inverse of B by rank one, for a new column c at `position`, where B u = c."""
    for a in range(k):
        inverse[position, a] /= u[position]
    for b in range(k):
        if b != position:
            _add(inverse[b], -u[b], inverse[position], k)


@kernel
def _refactor(S: Floats, inverse: Floats, constraints: Ints, variables: Ints, k: int) -> None:
    basis = np.empty((k, k))
    for a in range(k):
        for b in range(k):
            basis[a, b] = S[constraints[a], variables[b]]
    fresh = np.linalg.inv(basis)
    for b in range(k):
        for a in range(k):
            inverse[b, a] = fresh[b, a]
