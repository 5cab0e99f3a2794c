"""Hidden factors as principal components of (p, n) genes, and how many are more than noise."""

import numpy as np

from addivlib.core.data import Floats
from addivlib.model.association.blocks import unit

# Each factor costs a degree of freedom, and one drawn from a few genes is those genes.
SAMPLES_PER_FACTOR, GENES_PER_FACTOR, MAX_FACTORS = 8, 8, 30


def hidden_factors(rest: Floats, dof: int) -> Floats:
    """Return the (k, n) principal components of (p, n) values that stand out of noise.

    A component counts while its variance is above the edge of the Marchenko-Pastur law for the
    variance that the earlier ones leave.
    """
    scaled = unit(rest)
    genes = int(np.count_nonzero(scaled.any(axis=1)))
    most = min(dof // SAMPLES_PER_FACTOR, genes // GENES_PER_FACTOR, MAX_FACTORS)
    if most < 1:
        return rest[:0]
    tall = len(scaled) >= scaled.shape[1]
    variances, vectors = np.linalg.eigh(scaled.T @ scaled if tall else scaled @ scaled.T)
    variances, vectors = variances[::-1], vectors.T[::-1]
    count = 0
    while count < most:
        edge = variances[count:].sum() * ((genes - count) ** -0.5 + (dof - count) ** -0.5) ** 2
        if variances[count] <= edge:
            break
        count += 1
    return vectors[:count].copy() if tall else unit(vectors[:count] @ scaled)


def leading_components(genes: Floats, count: int) -> Floats:
    """Return so many (k, n) components of genes of length one, or as many as there are."""
    _, lengths, directions = np.linalg.svd(genes, full_matrices=False)
    return directions[:count][lengths[:count] > 1e-6]


def clear_components(genes: Floats, dof: int) -> Floats:
    """Return the (k, n) components that stand out of the noise that the earlier ones leave.

    The genes have length one, and factors leave some much more of it than others. That widens the
    spectrum of noise beyond the plain Marchenko-Pastur law, whose count is only an upper limit.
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
