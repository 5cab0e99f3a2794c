"""Families and replicates, found from the kinship alone."""

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.core.relatives import Relatives, renumber
from addivlib.model.kinship.thresholds import FAMILY_CORRELATION, REPLICATE_DISTANCE


def find_relatives(matrix: Floats) -> Relatives:
    """Group the samples of a centred and scaled kinship matrix.

    Groups join by their mean relationship. In a closed colony everyone is linked to everyone by a
    chain of close relatives, so joining by the closest pair would make one family of all.
    """
    own = np.diagonal(matrix)
    genomes = _clusters((own[:, None] + own) / 2 - matrix, REPLICATE_DISTANCE)
    first = np.unique(genomes, return_index=True)[1]
    sd = np.sqrt(np.maximum(own[first], np.finfo(float).eps))
    correlation = matrix[np.ix_(first, first)] / sd / sd[:, None]
    return Relatives(_clusters(1 - correlation, 1 - FAMILY_CORRELATION)[genomes], genomes)


def _clusters(distance: Floats, reach: float) -> Ints:
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import squareform

    if len(distance) < 2:
        return np.zeros(len(distance), np.int64)
    pairs = np.maximum(squareform(distance, checks=False), 0.0)
    return renumber(fcluster(linkage(pairs, "average"), reach, "distance"))
