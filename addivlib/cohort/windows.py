"""Each gene's run of nearby SNPs."""

import numpy as np

from addivlib.core.data import Ints


def cis_windows(sites: Ints, spans: Ints, distance: int) -> Ints:
    """Return, for each gene, the half-open range of the SNPs within `distance` of either end.

    Parameters
    ----------
    sites : (k, 3)
        Chromosome number, position and SNP number, sorted. A SNP into which duplicates were
        merged has a site for each of them.
    spans : (p, 3)
        Chromosome number, start and end of each gene. The number is -1 if no SNP can be near it.
    """
    windows = np.zeros((len(spans), 2), np.int64)
    for chromosome in np.unique(spans[:, 0]):
        here = sites[slice(*np.searchsorted(sites[:, 0], [chromosome, chromosome + 1]))]
        genes = np.flatnonzero(spans[:, 0] == chromosome)
        first = np.searchsorted(here[:, 1], spans[genes, 1] - distance, "left")
        stop = np.searchsorted(here[:, 1], spans[genes, 2] + distance, "right")
        some = stop > first
        windows[genes[some], 0] = here[first[some], 2]
        windows[genes[some], 1] = here[stop[some] - 1, 2] + 1
    return windows
