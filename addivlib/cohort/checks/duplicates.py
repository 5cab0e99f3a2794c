"""Finding samples that are in a cohort twice."""

import numpy as np

from addivlib.cohort.checks.robust import centre_and_spread
from addivlib.cohort.store import evenly_spaced, standardised
from addivlib.core.data import Floats

MOST_FEATURES = 4000
_MIN_FEATURES = 50
_MAX_DISTANCE = 0.1  # relative to the usual pair; first-degree relatives are near 0.5
_OUTLIER = 7.0  # standard deviations of the log distance
_ROWS = 128


def duplicate_pairs(values: Floats) -> list[tuple[int, int, float]]:
    """Return pairs of near-identical columns of (features, samples) values, with their distance.

    The distance is the mean squared difference over the standardised features that both have,
    relative to the median pair's. It must also be an outlier, as two samples can be alike by
    chance on a few linked markers.
    """
    if len(values) < _MIN_FEATURES:
        return []
    seen = np.isfinite(values).astype(np.float32)
    scaled = standardised(values).astype(np.float32)
    squares, n = scaled**2, values.shape[1]
    complete = bool(seen.all())

    def distances(rows: np.ndarray, first: int = 0) -> np.ndarray:
        """From these samples to each of the samples from `first` on."""
        others = np.s_[:, first:]
        if complete:
            shared = np.array(len(values))
            total = squares[:, rows].sum(axis=0)[:, None] + squares[others].sum(axis=0)
        else:
            shared = seen[:, rows].T @ seen[others]
            total = squares[:, rows].T @ seen[others] + seen[:, rows].T @ squares[others]
        total -= 2 * scaled[:, rows].T @ scaled[others]
        comparable = shared >= max(_MIN_FEATURES, len(values) / 4)
        comparable = comparable & (rows[:, None] != np.arange(first, n))
        return np.where(comparable, total.clip(0) / np.maximum(shared, 1), np.inf)

    sample = distances(evenly_spaced(n, _ROWS))
    sample = sample[np.isfinite(sample) & (sample > 0)]
    if not sample.size:
        return []
    centre, spread = centre_and_spread(np.log(sample))
    limit = min(_MAX_DISTANCE, np.exp(-_OUTLIER * spread))
    if limit < 0.005:  # chance alone spans too much
        return []
    pairs = []
    for start in range(0, n, _ROWS):
        relative = distances(np.arange(start, min(start + _ROWS, n)), start) / np.exp(centre)
        for i, j in np.argwhere(relative < limit).tolist():
            if i < j:
                pairs.append((start + i, start + j, float(relative[i, j])))
    return pairs
