"""Principal components of (p, n) genes of length one, and how many of them are more than noise."""

import numpy as np

from addivlib.core.data import Floats
from addivlib.model.finemap.factors import hidden_factors


def leading_components(genes: Floats, count: int) -> Floats:
    """Return so many (k, n) components, or as many as there are."""
    _, lengths, directions = np.linalg.svd(genes, full_matrices=False)
    return directions[:count][lengths[:count] > 1e-6]


def clear_components(genes: Floats, dof: int) -> Floats:
    """Return the (k, n) components that stand out of the noise that the earlier ones leave.

    Factors leave some genes much more of their variance than others. That widens the spectrum of
    noise beyond the plain Marchenko-Pastur law, whose count is therefore only an upper limit.
    """
    candidates = hidden_factors(genes, dof)
    left = np.sum(genes**2, axis=1)
    for count, taken in enumerate((candidates @ genes.T) ** 2):
        if taken.sum() <= noise_edge(left, dof - count):
            return candidates[:count]
        left = left - taken
    return candidates


def noise_edge(squares: Floats, dof: int) -> float:
    """Return the largest eigenvalue to expect of independent genes with these sums of squares.

    It is the least value of Silverstein's inverse Stieltjes transform, found on a grid.
    """
    points = np.linspace(0, 1 / squares.max(), 202)[1:-1]
    return float(
        np.min(1 / points + np.sum(squares / (1 - np.outer(points, squares)), axis=1) / dof)
    )
