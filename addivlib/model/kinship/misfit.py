"""Whether a given kinship matrix is of these samples, in this order."""

import numpy as np

from addivlib.core.data import Data, Floats
from addivlib.model.kinship import thresholds
from addivlib.model.kinship.matrix import called_means, centre, chunks, thinned


def misfit(data: Data, matrix: Floats) -> str:
    """Return a warning if the genotypes deny that each sample's closest relative is close.

    Both kinships have a variance of 1, so on any pairs one estimates the other.
    """
    n = len(matrix)
    if data.coding == "continuous" or data.genotypes.n_snps < thresholds.LEAST_SNPS:
        return ""
    rows = np.arange(n)
    closest = np.array([np.where(rows == i, -np.inf, matrix[i]).argmax() for i in rows])
    first, second = np.unique(np.sort([rows, closest], axis=0), axis=1)
    products, squares = np.zeros(len(first)), 0.0
    for part in chunks(thinned(np.arange(data.genotypes.n_snps), thresholds.SURVEY_SNPS), data):
        genotypes = data.read_genotypes(part)
        centred = centre(genotypes, called_means(genotypes)).reshape(n, -1)
        products += np.einsum("ij,ij->i", centred[first], centred[second])
        squares += float(np.vdot(centred, centred))
    if not squares:
        return ""
    # Centring gives unrelated samples -1 / n.
    claimed, found = matrix[first, second].mean() + 1 / n, products * (n - 1) / squares + 1 / n
    margin = thresholds.MISFIT_SCORE * found.std() / np.sqrt(len(found))
    if max(found.mean(), 0) + margin >= thresholds.MISFIT_SHARE * claimed - 1e-9:
        return ""
    return (
        f"The matrix does not fit the genotypes: it relates each sample to its closest relative by "
        f"{claimed:.2f} on average, and they by {found.mean():.2f}. Its rows may be in another "
        "order than its IDs, unless it is from another part of the genome."
    )
