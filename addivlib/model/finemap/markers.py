"""The arithmetic of fine-mapping, on markers, rows of values and logarithms. Samples come last."""

import numpy as np

from addivlib.core.data import Data, Floats, Ints
from addivlib.model.association.blocks import squares
from addivlib.model.association.coding import Terms
from addivlib.model.finemap.thresholds import NEGLIGIBLE

# Keeps a quotient finite, and its square too.
TINY = 1e-100


def states(data: Data, snps: Ints, terms: Terms) -> Floats:
    """Return contrasts of founders, or a SNP's count and its dominance."""
    coded = terms.read(data, snps).swapaxes(0, 1)
    columns = np.zeros((len(snps), data.founders - 1 if data.founders else 2, data.n_samples))
    columns[:, : coded.shape[1]] = coded
    return columns


def remove(values: Floats, basis: Floats) -> Floats:
    """Return (..., n) values less their projection on the orthonormal rows of a basis."""
    flat = values.reshape(-1, values.shape[-1])
    return (flat - (flat @ basis.T) @ basis).reshape(values.shape) if len(basis) else values


def span(rows: Floats, whole: Floats | None = None) -> Floats:
    """Return an orthonormal basis of (v, n) rows, whose sums of squares were once `whole`."""
    whole = squares(rows) if whole is None else whole
    if not len(rows):
        return rows
    scaled = rows / np.sqrt(np.where(whole > 0, whole, np.inf))[:, None]
    variances, vectors = np.linalg.eigh(scaled @ scaled.T)
    real = variances > NEGLIGIBLE
    return (vectors[:, real] / np.sqrt(variances[real])).T @ scaled


def log_sum(logs: Floats, axis: int | None = None) -> Floats:
    """SciPy's logsumexp, without its overhead on small arrays."""
    top = logs.max(axis=axis, keepdims=True, initial=-1e300)
    return np.log(np.exp(logs - top).sum(axis=axis) + 1e-300) + top.squeeze(axis)


def mixed(logs: Floats, weights: Floats) -> Floats:
    """Return the logarithm of a weighted sum along the first axis."""
    top = logs.max(axis=0)
    return np.log(np.tensordot(weights, np.exp(logs - top), 1)) + top


def log(values: Floats | float) -> Floats:
    """Return logarithms that stay finite at 0."""
    return np.log(np.maximum(values, 1e-300))


def log_bayes_factor(shares: Floats, g: Floats, dof: int) -> Floats:
    """Zellner's, with unknown noise, for orthogonal columns (the last axis) of given R^2 and g."""
    left = np.maximum(1 - np.einsum("...k,...k->...", shares, g / (1 + g)), 1e-12)
    return -np.einsum("...k->...", np.log1p(g)) / 2 - dof / 2 * np.log(left)
