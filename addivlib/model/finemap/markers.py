"""Markers as (markers, k, n) blocks, and rows of values given others. Samples are the last axis."""

import numpy as np

from addivlib.core.data import Data, Floats, Ints
from addivlib.model.association.blocks import orthonormalise, squares, unit
from addivlib.model.association.coding import Terms
from addivlib.model.finemap.thresholds import NEGLIGIBLE


def n_additive(data: Data) -> int:
    """Return how many of a marker's columns, which come first, count alleles."""
    return max(data.founders - 1, 1)


def states(data: Data, snps: Ints) -> Floats:
    """Return (markers, k, n) columns: contrasts of founders, or a SNP's count and dominance."""
    coded = Terms().read(data, snps).swapaxes(0, 1)
    columns = np.zeros((len(snps), data.founders - 1 if data.founders else 2, data.n_samples))
    columns[:, : coded.shape[1]] = coded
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
    found = remove(columns.reshape(-1, columns.shape[2]), basis).reshape(columns.shape)
    return found, orthonormalise(found.swapaxes(0, 1), squares(columns).T).T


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


def adjusted(values: Floats, basis: Floats) -> Floats:
    """Return (v, n) values less a basis, and exactly zero where only rounding error is left."""
    left = remove(values, basis)
    left[squares(left) <= NEGLIGIBLE**4 * squares(values)] = 0
    return left
