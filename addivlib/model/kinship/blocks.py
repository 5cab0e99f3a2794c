"""Generalised least squares on markers of several columns, in a spectrum's coordinates."""

import numpy as np

from addivlib.core.data import Bools, Floats
from addivlib.core.kinship import Spectrum
from addivlib.model.kinship.thresholds import NULL_SHARE


def orthonormal_blocks(values: Floats, usable: Bools, spectrum: Spectrum) -> Floats:
    """Return (width, G, m) rotated blocks, each orthonormal but for rows of zeros.

    Column k of marker g is `values[:, k * G + g]`, and counts only if `usable[k, g]`.
    """
    before = np.einsum("ij,ij->j", values, values).reshape(usable.shape)
    columns = (values.T @ spectrum.vectors).reshape(*usable.shape, -1)
    for k, column in enumerate(columns):
        for earlier in columns[:k]:
            column -= earlier * np.einsum("ij,ij->i", earlier, column)[:, None]
        left = np.einsum("ij,ij->i", column, column)
        real = usable[k] & (left > NULL_SHARE * before[k])
        column /= np.sqrt(np.where(real, left, np.inf))[:, None]
    return columns


def explained(columns: Floats, responses: Floats, weights: Floats) -> Floats:
    """Return the (G, b) share that each block explains of each response, under its weights.

    This is Cholesky's method, run on all pairs of a block and a response at once.
    """
    weighted = weights * responses
    lower: list[list[Floats]] = []
    solved: list[Floats] = []
    for k, column in enumerate(columns):
        row: list[Floats] = []
        for j in range(k):
            known = sum(row[i] * lower[j][i] for i in range(j))
            row.append(((column * columns[j]) @ weights - known) / lower[j][j])
        pivot = column**2 @ weights - sum(entry**2 for entry in row)
        row.append(np.sqrt(np.where(pivot > 0, pivot, np.inf)))
        solved.append((column @ weighted - sum(row[j] * solved[j] for j in range(k))) / row[k])
        lower.append(row)
    total = np.sum(weighted * responses, axis=0)
    return np.sum(np.square(solved), axis=0) / np.where(total > 0, total, 1.0)
