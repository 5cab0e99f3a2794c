"""The k active columns of an exact lasso path, and the Cholesky factor R of their Gram matrix.

`side` holds each column's sign, or 0 if it is not active, and R'z = side[active].
"""

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.solvers._algebra import add, dot
from addivlib.solvers.jit import inner

_LEAST_RATE = 1e-12


@inner
def first_zero(
    theta: Floats, d_theta: Floats, active: Ints, side: Floats, scale: Floats, k: int, size: float
) -> tuple[float, int]:
    """Return the step at which a coefficient first reaches zero, and its position (-1 if none)."""
    step, position = np.inf, -1
    for a in range(k):
        j = active[a]
        rate, gap = -side[j] * d_theta[a], max(side[j] * theta[a], 0.0)
        if gap < step * rate and rate * scale[j] > _LEAST_RATE * size:
            step, position = gap / rate, a
    return step, position


@inner
def drop(
    R: Floats, z: Floats, theta: Floats, active: Ints, side: Floats, k: int, position: int
) -> int:
    """Remove an active column, restore R's triangle by Givens rotations, and return the new k."""
    side[active[position]] = 0.0
    for a in range(k):
        tail = R[a, max(position, a - 1) : k]
        for b in range(len(tail) - 1):
            tail[b] = tail[b + 1]
    for a in range(position, k - 1):
        active[a], theta[a] = active[a + 1], theta[a + 1]
        upper, lower = R[a, a : k - 1], R[a + 1, a : k - 1]
        length = np.hypot(upper[0], lower[0])
        c, s = upper[0] / length, lower[0] / length
        for b in range(len(upper)):
            upper[b], lower[b] = c * upper[b] + s * lower[b], c * lower[b] - s * upper[b]
        z[a], z[a + 1] = c * z[a] + s * z[a + 1], c * z[a + 1] - s * z[a]
    return k - 1


@inner
def solve_upper(R: Floats, values: Floats, k: int, out: Floats) -> None:
    for a in range(k - 1, -1, -1):
        out[a] = (values[a] - dot(R[a, a + 1 :], out[a + 1 :], k - a - 1)) / R[a, a]


@inner
def solve_lower(R: Floats, k: int, values: Floats) -> None:
    """Solve R'x = values in place."""
    for a in range(k):
        values[a] /= R[a, a]
        add(values[a + 1 :], -values[a], R[a, a + 1 :], k - a - 1)
