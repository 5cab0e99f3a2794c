"""Products and updates on the leading k rows and columns of arrays, for CLIME's kernels."""

from addivlib.core.data import Floats, Ints
from addivlib.solvers.jit import kernel


@kernel(fastmath={"contract"})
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


@kernel(fastmath={"contract"})
def add(out: Floats, factor: float, x: Floats, k: int) -> None:
    for a in range(k):
        out[a] += factor * x[a]


@kernel(fastmath={"contract", "reassoc"})
def dot(x: Floats, y: Floats, k: int) -> float:
    total = 0.0
    for a in range(k):
        total += x[a] * y[a]
    return total


@kernel(fastmath={"contract", "reassoc"})
def times(A: Floats, x: Floats, k: int, out: Floats) -> None:
    """Set out = A x, four rows to a pass so that their sums overlap."""
    for b in range(0, k - 3, 4):
        t0 = t1 = t2 = t3 = 0.0
        for a in range(k):
            t0 += A[b, a] * x[a]
            t1 += A[b + 1, a] * x[a]
            t2 += A[b + 2, a] * x[a]
            t3 += A[b + 3, a] * x[a]
        out[b], out[b + 1], out[b + 2], out[b + 3] = t0, t1, t2, t3
    for b in range(k - k % 4, k):
        out[b] = dot(A[b], x, k)


@kernel(fastmath={"contract"})
def replace_column(inverse: Floats, k: int, position: int, u: Floats) -> None:
    """Update the inverse of B by rank one, for a new column c at `position`, where B u = c."""
    pivot, factor = inverse[position, :k].copy(), 1 / u[position]
    for b in range(k):
        weight = -u[b] * factor
        for a in range(k):
            inverse[b, a] += weight * pivot[a]
    for a in range(k):
        inverse[position, a] = factor * pivot[a]


@kernel
def gather(A: Floats, row: int, columns: Ints, out: Floats) -> None:
    for i in range(len(columns)):
        out[i] = A[row, columns[i]]
