"""Products and sums over the leading k rows of arrays, for other kernels."""

from addivlib.core.data import Floats, Ints
from addivlib.solvers.jit import inner, kernel


@kernel(allocates=False, fastmath={"contract"})
def combine(A: Floats, rows: Ints, x: Floats, k: int, out: Floats) -> None:
    """Set out = x' A[rows], four rows to a pass so that `out` is loaded and stored less often."""
    for i in range(len(out)):
        out[i] = 0.0
    for a in range(0, k - 3, 4):
        s0, s1, s2, s3 = A[rows[a]], A[rows[a + 1]], A[rows[a + 2]], A[rows[a + 3]]
        x0, x1, x2, x3 = x[a], x[a + 1], x[a + 2], x[a + 3]
        for i in range(len(out)):
            out[i] = out[i] + x0 * s0[i] + x1 * s1[i] + x2 * s2[i] + x3 * s3[i]
    for a in range(k - k % 4, k):
        s0, x0 = A[rows[a]], x[a]
        for i in range(len(out)):
            out[i] += x0 * s0[i]


@inner(fastmath={"contract"})
def add(out: Floats, factor: float, x: Floats, k: int) -> None:
    for a in range(k):
        out[a] += factor * x[a]


# Not `inner`: merged into a caller it sums in another order, which moves `paper`'s last digits.
@kernel(allocates=False, fastmath={"contract", "reassoc"})
def dot(x: Floats, y: Floats, k: int) -> float:
    total = 0.0
    for a in range(k):
        total += x[a] * y[a]
    return total
