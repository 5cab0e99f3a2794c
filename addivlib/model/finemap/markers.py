"""Markers as blocks of orthonormal columns. Throughout the package, samples are the last axis."""

from collections.abc import Iterator

import numpy as np

from addivlib.core.data import Data, Floats, Ints
from addivlib.model.finemap.thresholds import NEGLIGIBLE

_CELLS_AT_ONCE = 2_000_000
# With fewer samples in its rarest genotype, a dominance term fits those samples' noise.
_LEAST_IN_CLASS = 5


def read(data: Data, snps: slice | Ints) -> Floats:
    """Return (SNPs, n) genotypes or (markers, founders, n) probabilities; means where missing."""
    values = np.ascontiguousarray(np.moveaxis(data.read_genotypes(snps), 0, -1), dtype=float)
    if not np.isnan(values.sum()):
        return values
    missing = np.isnan(values)
    counts = np.maximum((~missing).sum(axis=-1, keepdims=True), 1)
    return np.where(missing, np.nansum(values, axis=-1, keepdims=True) / counts, values)


def n_additive(data: Data) -> int:
    """Return how many of a marker's columns, which come first, count alleles."""
    return max(data.founders - 1, 1)


def stretches(data: Data) -> Iterator[slice]:
    """Yield ranges that cover the SNPs, each small enough to read at once."""
    step, count = _CELLS_AT_ONCE // (data.n_samples * n_additive(data)) + 1, data.genotypes.n_snps
    for start in range(0, count, step):
        yield slice(start, min(start + step, count))


def states(genotypes: Floats, coding: str) -> Floats:
    """Return (markers, k, n) columns: all founders but one, or a SNP's count and heterozygosity.

    Heterozygosity is zero for a continuous instrument, and unless all three genotypes are seen.
    """
    if genotypes.ndim == 3:
        return genotypes[:, :-1]
    columns = np.zeros((len(genotypes), 2, genotypes.shape[1]))
    columns[:, 0] = genotypes
    if coding != "continuous":
        calls = np.rint(genotypes)
        classes = np.array([np.count_nonzero(calls == count, axis=1) for count in range(3)])
        three = classes.min(axis=0) >= _LEAST_IN_CLASS
        three &= (genotypes.min(axis=1) >= 0) & (genotypes.max(axis=1) <= 2)
        columns[three, 1] = 1 - np.abs(genotypes[three] - 1)
    return columns


def blocks(columns: Floats, basis: Floats) -> tuple[Floats, Floats]:
    """Make each marker's (markers, k, n) columns orthonormal, and orthogonal to a (c, n) basis.

    Returns
    -------
    blocks : (markers, k, n)
        A column that adds nothing is zero.
    kept : (markers, k)
        The share of each column's variance that is left in it.
    """
    centred = columns - columns.mean(axis=2, keepdims=True)
    whole = squares(centred)
    found = remove(centred.reshape(-1, columns.shape[2]), basis).reshape(columns.shape)
    kept = np.zeros(columns.shape[:2])
    for k in range(columns.shape[1]):
        column = found[:, k]
        for earlier in range(k):
            column -= found[:, earlier] * np.einsum("mn,mn->m", found[:, earlier], column)[:, None]
        left = squares(column)
        useful = left > NEGLIGIBLE**2 * np.maximum(whole[:, k], NEGLIGIBLE * squares(columns[:, k]))
        kept[useful, k] = left[useful] / whole[useful, k]
        column *= np.where(useful, 1 / np.sqrt(np.where(useful, left, 1)), 0)[:, None]
    return found, kept


def scores(found: Floats, values: Floats) -> Floats:
    """Return the (v, markers, k) coordinates of (v, n) values in each marker's block."""
    return (values @ found.reshape(-1, found.shape[2]).T).reshape(len(values), *found.shape[:2])


def toward(found: Floats, values: Floats) -> Floats:
    """Return the (markers, n) unit vector in each block that is nearest to (n,) values."""
    return unit(np.einsum("mk,mkn->mn", found @ values, found))


def remove(values: Floats, basis: Floats) -> Floats:
    """Return (n,) or (v, n) values less their projection on the orthonormal rows of a basis."""
    return values - (values @ basis.T) @ basis


def extend(basis: Floats, rows: Floats) -> Floats:
    """Return the orthonormal basis, followed by what (v, n) further rows add to it."""
    if not len(rows):
        return basis
    _, lengths, added = np.linalg.svd(remove(unit(rows), basis), full_matrices=False)
    return np.vstack([basis, added[lengths > NEGLIGIBLE]])


def squares(values: Floats) -> Floats:
    """Return sums of squares along the last axis."""
    return np.einsum("...n,...n->...", values, values)


def unit(values: Floats) -> Floats:
    """Scale to length one along the last axis. Zeros stay zeros."""
    length = np.sqrt(squares(values))[..., None]
    return values / np.where(length > 0, length, 1)


def adjusted(values: Floats, basis: Floats) -> Floats:
    """Return (v, n) values less a basis, and exactly zero where only rounding error is left."""
    left = remove(values, basis)
    left[squares(left) <= NEGLIGIBLE**4 * squares(values)] = 0
    return left
