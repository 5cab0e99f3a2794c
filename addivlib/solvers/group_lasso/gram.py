"""A design in blocks, as its Gram matrix or as the columns that give any entry of that.

Columns lie in planes: with the groups ordered from widest to narrowest, column k of group g is at
`planes[k] + g`. Whatever is done to every group then runs along contiguous memory.

The design is never formed. It is given by a raw (n, M) basis R, a projection P and a triangular
whitening matrix W per group, as P R W. P takes out the samples that are held out and the
covariates, so all folds share R, and R'R if that is computed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from addivlib.core.data import Floats, Ints
from addivlib.solvers.jit import inner, kernel

# Vectors of this length fit in 16 bits, and their products in 32.
ROUNDED_LENGTH = 32_000.0
_LANES = 32  # Rounded vectors are padded to a multiple of this, to stay in vector code.
_RUN = 64  # Values that are searched at a time.

Rounded = tuple[NDArray[np.int16], Floats]


class RawDesign(NamedTuple):
    raw: Floats  # (n, M) R
    rounded: NDArray[np.int16]  # (M, n or more) its columns, in whole multiples of their units
    units: Floats  # (M,)
    gain: Floats  # (G,) how far a group's products can move, if its raw columns err by their length
    inside: Floats  # (n,) 0 for a sample that P takes out, else 1
    removed: Floats  # (r, n) orthonormal directions that it takes out of the others
    scale: float  # 1 / the samples that a fit learns from


class Gram(NamedTuple):
    """Either `matrix` or `design` is empty."""

    planes: Ints  # (m + 1,)
    sizes: Ints  # (G,) columns in use; 0 leaves a group out
    whitening: Floats  # (m, m, G) with zeros for null columns, or (0, 0, 0) for none
    matrix: Floats  # (M, M)
    design: RawDesign


def full_gram(planes: Ints, sizes: Ints, whitening: Floats, matrix: Floats) -> Gram:
    none, empty = np.zeros(0), np.zeros((0, 0))
    design = RawDesign(empty, empty.astype(np.int16), none, none, none, empty, 0.0)
    return Gram(planes, sizes, whitening, matrix, design)


def direct_gram(
    planes: Ints,
    sizes: Ints,
    whitening: Floats,
    raw: Floats,
    rounded: Rounded,
    projection: tuple[Floats, Floats],
    n: int,
) -> Gram:
    """Describe a design by `raw`, its `round_columns`, and P's `inside` and `removed`."""
    lengths = rounded[1] * ROUNDED_LENGTH
    if len(whitening):
        gain = np.sum(np.linalg.norm(whitening, axis=1) * lengths.reshape(-1, len(sizes)), axis=0)
    else:
        gain = np.sqrt(sizes) * lengths.max()
    design = RawDesign(raw, *rounded, gain, *projection, 1 / n)
    return Gram(planes, sizes, whitening, np.zeros((0, 0)), design)


def round_columns(raw: Floats) -> Rounded:
    """Return (n, M) columns as rows of whole numbers, and the unit of each."""
    units = np.sqrt(np.einsum("ij,ij->j", raw, raw)) / ROUNDED_LENGTH
    rounded = np.zeros((raw.shape[1], -(-len(raw) // _LANES) * _LANES), np.int16)
    inverse = np.divide(1, units, out=np.zeros(len(units)), where=units > 0)
    step = max(2**16 // len(raw), _LANES)  # A tile that stays in the cache while it is turned.
    for part in (slice(start, start + step) for start in range(0, len(units), step)):
        rounded[part, : len(raw)] = np.rint(raw[:, part] * inverse[part]).astype(np.int16).T
    return rounded, units


@inner
def rounding_error(n: int) -> float:
    """Return the most that rounding moves the product of two vectors of n entries and length 1."""
    return (1 + np.sqrt(n) / 2 / ROUNDED_LENGTH) ** 2 - 1


@inner
def add_rows(out: Floats, matrix: Floats, rows: Ints, weights: Floats, count: int) -> None:
    """Add `weights[:count] @ matrix[rows[:count]]` to `out`."""
    whole = count - count % 4
    for i in range(0, whole, 4):
        a, b, c, d = rows[i], rows[i + 1], rows[i + 2], rows[i + 3]
        wa, wb, wc, wd = weights[i], weights[i + 1], weights[i + 2], weights[i + 3]
        for j in range(len(out)):
            out[j] += wa * matrix[a, j] + wb * matrix[b, j] + wc * matrix[c, j] + wd * matrix[d, j]
    for i in range(whole, count):
        a, wa = rows[i], weights[i]
        for j in range(len(out)):
            out[j] += wa * matrix[a, j]


@inner
def list_above(values: Floats, bound: float, out: Ints) -> int:
    """List the places of the values above a bound, which are few, and return how many."""
    count = 0
    for first in range(0, len(values), _RUN):
        run, found = values[first : first + _RUN], 0
        for i in range(len(run)):  # A count can be vectorised, where a search cannot.
            found += run[i] > bound
        for i in range(len(run) if found else 0):
            out[count] = first + i
            count += run[i] > bound
    return count


@kernel(allocates=False)
def whiten_columns(values: Floats, whitening: Floats) -> None:
    """Multiply each group of columns of (r, m * G) values by its whitening matrix, in place."""
    m, _, n_groups = whitening.shape
    for i in range(len(values)):
        for k in range(m - 1, -1, -1):
            target = values[i, k * n_groups : (k + 1) * n_groups]
            for g in range(n_groups):
                target[g] *= whitening[k, k, g]
            for j in range(k):
                source = values[i, j * n_groups : (j + 1) * n_groups]
                for g in range(n_groups):
                    target[g] += whitening[j, k, g] * source[g]


@inner
def _whiten_rows(block: Floats, whitening: Floats, group: int, scale: float) -> None:
    """Whiten the (m, M) raw Gram rows of one group on both sides, in place."""
    for k in range(len(block) - 1, -1, -1):
        weight = scale * whitening[k, k, group]
        for c in range(block.shape[1]):
            block[k, c] *= weight
        for j in range(k):
            weight = scale * whitening[j, k, group]
            source, target = block[j], block[k]
            for c in range(len(target)):
                target[c] += weight * source[c]
    whiten_columns(block, whitening)


@kernel
def whiten_gram(out: Floats, raw_gram: Floats, whitening: Floats, scale: float) -> None:
    """Turn `out` from R'(I - P)R into the Gram matrix, given R'R, for groups of equal width."""
    m, _, n_groups = whitening.shape
    block = np.empty((m, len(out)))
    for g in range(n_groups):
        for k in range(m):
            row = k * n_groups + g
            for c in range(len(out)):
                block[k, c] = raw_gram[row, c] - out[row, c]
        _whiten_rows(block, whitening, g, scale)
        for k in range(m):
            row = k * n_groups + g
            for c in range(len(out)):
                out[row, c] = block[k, c]
