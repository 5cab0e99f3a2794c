"""Normal scores, on which a scan's far tail holds whatever a gene's distribution."""

import numpy as np
from scipy.special import ndtri

from addivlib.core.data import Floats
from addivlib.core.projection import residualise
from addivlib.core.seeds import generator


def normal_scores(values: Floats, basis: Floats) -> Floats:
    """Return the scores of (b, n) values less an orthonormal (n, c) basis; 0 if nothing is left.

    An F test is wrong for outliers and for heaps of equal values, so ties are broken by fixed
    noise rather than averaged. Hidden factors must be taken out after ranking: before it, they
    would order every gene's heap alike.
    """
    adjusted, n = residualise(reined_in(values).T, basis).T, len(basis)
    noise, length = fixed_noise(n), np.linalg.norm(adjusted, axis=1)
    varies = length > 1e-12 * np.linalg.norm(values, axis=1)
    # In this scale and sign, a gene's units cannot move a tie.
    scale = np.copysign(np.where(varies, length, np.inf), adjusted @ noise[:, 0])
    standard = np.ascontiguousarray(adjusted / scale[:, None])
    # Genes take the noise from different starting points, or heaped ones would all pass together.
    jitter = 1e-9 * noise[:, 1]
    start = np.abs(standard + jitter).argmax(axis=1)
    standard += np.lib.stride_tricks.sliding_window_view(np.tile(jitter, 2), n)[n - start]
    scores = np.empty(standard.shape)
    np.put_along_axis(scores, standard.argsort(axis=1), ndtri((np.arange(n) + 0.5) / n), axis=1)
    return scores * varies[:, None]


def reined_in(values: Floats) -> Floats:
    """Bound each row at the span of its middle 96% beyond that middle: about 6 SD if it is normal.

    One wild value would otherwise move its covariates' fit, and with it the ranks of all others.
    """
    last, outer = values.shape[1] - 1, max(values.shape[1] // 50, 1)
    low, high = np.sort(values, axis=1)[:, [min(outer, last), max(last - outer, 0)]].T[:, :, None]
    span = np.where(high > low, high - low, np.inf)
    return values.clip(low - span, high + span)


def fixed_noise(n: int) -> Floats:
    """Return (n, 2) standard normal values that are the same in every run."""
    return generator(0, "first stage", "probes").standard_normal((n, 2))
