"""The Gram matrix of a design in blocks, computed at once or a few rows at a time.

Columns lie in planes: with the groups ordered from widest to narrowest, column k of group g is at
`planes[k] + g`. Whatever is done to every group then runs along contiguous memory.

The design is never formed. It is given by a raw (n, M) basis R, rows D to take out of its Gram
matrix and a triangular whitening matrix W per group, as `scale * W'(R'R - D'D)W`. D holds the
samples that are held out and the projections on the covariates, so all folds share R'R.
"""

from typing import NamedTuple

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.solvers.jit import inner, kernel


class RowCache(NamedTuple):
    """Some rows of an (M, M) matrix."""

    values: Floats  # (slots, M)
    slot: Ints  # (M,) where each row is; -1 if it is absent
    used: Ints  # (1,) slots filled


class Gram(NamedTuple):
    planes: Ints  # (m + 1,)
    sizes: Ints  # (G,) columns in use; 0 leaves a group out
    rows: RowCache
    raw: Floats  # (n, M)
    raw_rows: RowCache  # of R'R
    removed: Floats  # (r, M)
    whitening: Floats  # (m, m, G) with zeros for null columns, or (0, 0, 0) for none
    scale: float


def empty_cache(slots: int, n_columns: int) -> RowCache:
    return RowCache(np.empty((slots, n_columns)), np.full(n_columns, -1), np.zeros(1, np.int64))


def full_cache(matrix: Floats) -> RowCache:
    return RowCache(matrix, np.arange(len(matrix)), np.array([len(matrix)]))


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
        weight = scale * whitening[k, k, group] if len(whitening) else scale
        for c in range(block.shape[1]):
            block[k, c] *= weight
        for j in range(k if len(whitening) else 0):
            weight = scale * whitening[j, k, group]
            source, target = block[j], block[k]
            for c in range(len(target)):
                target[c] += weight * source[c]
    whiten_columns(block, whitening)


@inner
def _add_products(block: Floats, matrix: Floats, planes: Ints, group: int, sign: float) -> None:
    """Add a group's rows of `sign * matrix'matrix` to `block`, in one pass over the matrix."""
    whole = len(matrix) - len(matrix) % 4
    for i in range(0, whole, 4):
        a, b, c, d = matrix[i], matrix[i + 1], matrix[i + 2], matrix[i + 3]
        for k in range(len(block)):
            own, out = planes[k] + group, block[k]
            wa, wb, wc, wd = sign * a[own], sign * b[own], sign * c[own], sign * d[own]
            for j in range(len(out)):
                out[j] += wa * a[j] + wb * b[j] + wc * c[j] + wd * d[j]
    for i in range(whole, len(matrix)):
        for k in range(len(block)):
            wa = sign * matrix[i, planes[k] + group]
            for j in range(block.shape[1]):
                block[k, j] += wa * matrix[i, j]


@inner
def _claim(cache: RowCache, planes: Ints, group: int, width: int) -> int:
    """Return the first of a group's new, zeroed slots, emptying the cache first if it is full."""
    if cache.used[0] + width > len(cache.values):
        for row in range(len(cache.slot)):
            cache.slot[row] = -1
        cache.used[0] = 0
    first = cache.used[0]
    for k in range(width):
        cache.slot[planes[k] + group] = first + k
        for c in range(len(cache.slot)):
            cache.values[first + k, c] = 0.0
    cache.used[0] += width
    return first


@inner
def fetch(gram: Gram, group: int) -> None:
    """Compute a group's absent rows. This may evict others, and gives the same bits every time."""
    planes, raw_rows = gram.planes, gram.raw_rows
    width = 0
    while width < len(planes) - 1 and planes[width] + group < planes[width + 1]:
        width += 1
    first = _claim(gram.rows, planes, group, width)
    block = gram.rows.values[first : first + width]
    if len(raw_rows.values) == 0:  # There are no folds to share them with.
        _add_products(block, gram.raw, planes, group, 1.0)
    else:
        if raw_rows.slot[group] < 0:
            first = _claim(raw_rows, planes, group, width)
            _add_products(raw_rows.values[first : first + width], gram.raw, planes, group, 1.0)
        for k in range(width):
            source = raw_rows.slot[planes[k] + group]
            for c in range(block.shape[1]):
                block[k, c] = raw_rows.values[source, c]
    _add_products(block, gram.removed, planes, group, -1.0)
    _whiten_rows(block, gram.whitening, group, gram.scale)


@kernel
def whiten_gram(out: Floats, raw_gram: Floats, whitening: Floats, scale: float) -> None:
    """Turn `out` from D'D into the whole Gram matrix, given R'R, for groups of equal width."""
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
