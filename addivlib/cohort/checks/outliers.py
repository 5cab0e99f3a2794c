"""Finding values so far from the others that a few samples could decide a result."""

from collections.abc import Sequence

import numpy as np

from addivlib.cohort.checks.by_tissue import TissueValues
from addivlib.cohort.checks.robust import centre_and_spread
from addivlib.cohort.cleaned import Cleaned
from addivlib.cohort.qc.log import Log
from addivlib.cohort.store import evenly_spaced
from addivlib.core.data import Floats
from addivlib.core.projection import covariate_basis, residualise

# In standard deviations of the others. Such a value, alone in a rare genotype, gives a LOD near 8.
_FAR = 6.0
# More than this share of the samples, or this number, are a group or a tail, and not outliers.
_MOST_SHARE, _MOST = 0.05, 10
# The median gene of an ordinary sample lies 0.67 standard deviations from the others'.
_FAR_SAMPLE = 3.0
_LEAST_GENES, _GENES_AT_ONCE = 10, 2000


def outliers(values: Floats, basis: Floats) -> Floats:
    """Return how far out each of (rows, n) values lies, given the covariates; 0 if it does not.

    Each is measured against the values that are less extreme, so that two cannot hide each other
    (Rosner, 1983).
    """
    n, left = len(basis), residualise(values.T, basis).T
    squares = (left - np.median(left, axis=1, keepdims=True)) ** 2
    count = min(max(int(_MOST_SHARE * n), 1), _MOST)
    order = np.argpartition(-squares, np.arange(count), axis=1)[:, :count]
    largest = np.take_along_axis(squares, order, axis=1)
    others = squares.sum(axis=1, keepdims=True) - largest.cumsum(axis=1)
    variances = others / np.maximum(n - basis.shape[1] - np.arange(1, count + 1), 1)
    varies = others > 1e-14 * np.sum(values**2, axis=1, keepdims=True)
    far = varies & (largest > _FAR**2 * variances)
    last = np.where(far.any(axis=1), count - 1 - far[:, ::-1].argmax(axis=1), -1)[:, None]
    noise = np.where(np.arange(count) <= last, np.take_along_axis(variances, last, axis=1), np.inf)
    distances = np.zeros(values.shape)
    np.put_along_axis(distances, order, np.sqrt(largest / noise), axis=1)
    return distances


def describe_outliers(samples: Sequence[str], values: Floats, distances: Floats) -> str:
    """Name one row's outliers, farthest first."""
    rows = np.argsort(-distances, kind="stable")[: np.count_nonzero(distances)]
    named = ", ".join(f"{samples[i]} has {values[i]:.7g} ({distances[i]:.0f} SD out)" for i in rows)
    rest = values[distances == 0]
    return f"{named}, where the others lie between {rest.min():.7g} and {rest.max():.7g}"


def outlying_samples(tissue: TissueValues) -> dict[int, str]:
    """Return the evidence against each sample most of whose genes are far from the others'."""
    values = tissue.values[evenly_spaced(len(tissue.values), _GENES_AT_ONCE)]
    centre, spread = centre_and_spread(values)
    if np.count_nonzero(kept := spread > 0) < _LEAST_GENES:
        return {}
    distances = np.median(np.abs(values - centre[:, None])[kept] / spread[kept, None], axis=0)
    rows, usual = np.flatnonzero(tissue.measured), np.median(centre)
    return {
        int(rows[i]): f"its {tissue.label} is far from the others': the median gene is "
        f"{distances[i]:.0f} SD out, and the median value is {np.median(values[:, i]):.4g} "
        f"against {usual:.4g}"
        for i in np.flatnonzero(distances > _FAR_SAMPLE)
    }


def flag_gene_outliers(cohort: Cleaned, log: Log) -> None:
    """Record each gene's outliers, the farthest first, but for samples that are outliers whole."""
    ids = cohort.genes.table.loc[cohort.genes.table["column"] >= 0, "gene"].to_numpy()
    found = []
    for tissue in cohort.genes.by_tissue():
        rows, where = np.flatnonzero(tissue.measured), f"{tissue.name}: " * bool(tissue.name)
        usual = ~np.isin(rows, list(outlying_samples(tissue)))
        samples = [cohort.samples[i] for i in rows[usual]]
        basis = covariate_basis(cohort.design.values[rows[usual]])
        for start in range(0, len(tissue.values), _GENES_AT_ONCE):
            values = tissue.values[start : start + _GENES_AT_ONCE, usual]
            distances = outliers(values, basis)
            for i in np.flatnonzero(distances.any(axis=1)):
                detail = where + describe_outliers(samples, values[i], distances[i])
                found.append((-distances[i].max(), ids[tissue.genes][start + i], detail))
    found.sort(key=lambda row: row[0])
    log.add("gene", (row[1] for row in found), "flagged", "outlier", (row[2] for row in found))
