"""RNA-seq counts, whole or estimated, as edgeR's log counts per million after TMM.

Matrices are (genes, samples), and a missing count is NaN.
"""

import numpy as np
import pandas as pd

from addivlib.core.data import Bools, Floats

# A gene needs as many reads as edgeR asks for, at the median library's size, in the share of the
# samples that GTEx asks for. One that is expressed in a minority's genotype only then stays.
LEAST_READS, LEAST_SHARE = 10, 0.2
# edgeR's defaults: what TMM trims from each end of the ratios and of the means, and the count that
# is added in a library of the mean size.
_TRIM_RATIOS, _TRIM_MEANS, _PRIOR_COUNT = 0.3, 0.05, 2.0
# Estimated counts are whole for every gene that shares no read. Values that were rounded to one
# decimal are whole a tenth of the time.
_WHOLE_SHARE, _LARGE_COUNT = 0.25, 50


def look_like_counts(values: Floats) -> bool:
    if np.nanmin(values) < 0 or np.nanmax(values) <= _LARGE_COUNT:
        return False
    return bool(np.mean(values[values > 0] % 1 == 0) >= _WHOLE_SHARE)


def expressed(counts: Floats) -> Bools:
    sizes = np.nansum(counts, axis=0)
    return np.mean(counts * np.median(sizes) >= LEAST_READS * sizes, axis=1) >= LEAST_SHARE


def log_counts_per_million(counts: Floats) -> Floats:
    sizes = np.nansum(counts, axis=0)
    sizes *= _trimmed_means(counts, sizes)
    prior = _PRIOR_COUNT * sizes / sizes.mean()
    return np.log2((counts + prior) / (sizes + 2 * prior) * 1e6)


def _trimmed_means(counts: Floats, sizes: Floats) -> Floats:
    """Return Robinson and Oshlack's (2010) factors, whose geometric mean is 1."""
    quartiles = np.nanquantile(counts, 0.75, axis=0) / sizes
    typical = np.abs(quartiles - quartiles.mean()).argmin()
    if not np.median(quartiles):
        typical = np.nansum(np.sqrt(counts), axis=0).argmax()
    logs = np.zeros(len(sizes))
    for sample in range(len(sizes)):
        pair, totals = counts[:, [sample, typical]], sizes[[sample, typical]]
        pair = pair[(pair > 0).all(axis=1)]
        shares = pair / totals
        ratios, means = np.log2(shares[:, 0] / shares[:, 1]), np.log2(shares).mean(axis=1)
        variances = np.sum((1 - shares) / pair, axis=1)
        kept = _central(ratios, _TRIM_RATIOS) & _central(means, _TRIM_MEANS) & (variances > 0)
        if kept.any():
            logs[sample] = np.average(ratios[kept], weights=1 / variances[kept])
    return 2 ** (logs - logs.mean())


def _central(values: Floats, trim: float) -> Bools:
    ranks, first = pd.Series(values).rank().to_numpy(), np.floor(len(values) * trim) + 1
    return (ranks >= first) & (ranks <= len(values) + 1 - first)
