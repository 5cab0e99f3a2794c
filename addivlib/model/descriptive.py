"""Figures that help to read a result, and decide nothing."""

import numpy as np
from scipy.special import bdtrc, ndtri

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Floats
from addivlib.model.thresholds import CHECK_LEVEL, POWER


def detectable_effects(errors: Floats, fdr: float) -> Floats:
    """Return the effect that each of m tests would find with probability `POWER`.

    It is (z(1 - a/2) + z(power)) se, as a lone finding passes Benjamini and Hochberg's rule at
    the level a = fdr / m.
    """
    return (ndtri(POWER) - ndtri(fdr / len(errors) / 2)) * errors


def too_many_discoveries(with_any: int, shuffles: int, fdr: float) -> bool:
    """With nothing to find, the chance of any discovery is at most the false discovery rate."""
    return bool(with_any and bdtrc(with_any - 1, shuffles, fdr) < CHECK_LEVEL)


def variance_explained(genotypes: Floats, adjusted: Floats, adjustment: Adjustment) -> float:
    """Return the share that a quadratic in one SNP explains: additive and dominance, for calls."""
    centred = np.nan_to_num(genotypes - np.nanmean(genotypes))
    centred /= np.abs(centred).max() or 1
    terms = adjustment.remove(np.column_stack([centred, centred**2]))
    fitted = terms @ np.linalg.lstsq(terms, adjusted, rcond=1e-8)[0]
    return float(fitted @ fitted / (adjusted @ adjusted or 1))


def founder_effects(probabilities: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Return each founder's homozygote less the mean, and its standard error, by least squares.

    A weak ridge, worth a hundredth of a sample, keeps a founder that is absent at 0.
    """
    seen = ~np.isnan(values + probabilities.sum(axis=1))
    x, y = probabilities[seen], values[seen] - values[seen].mean()
    inverse = np.linalg.inv(x.T @ x + 0.01 * np.eye(x.shape[1]))
    effects = inverse @ (x.T @ y)
    noise = np.sum((y - x @ effects) ** 2) / max(len(y) - x.shape[1], 1)
    return effects, np.sqrt(noise * np.diagonal(inverse))


def proportion_interval(counts: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Return Wilson's 95% limits, which have a width even where a count is 0."""
    z = ndtri(1 - CHECK_LEVEL / 2)
    centre, reach = counts + z**2 / 2, z * np.sqrt(counts * (1 - counts / sizes) + z**2 / 4)
    return (centre - reach) / (sizes + z**2), (centre + reach) / (sizes + z**2)


def kaplan_meier(times: Floats, event: Floats) -> tuple[Floats, Floats]:
    """Return the distinct times, and the share that is estimated to outlast each."""
    when, place, leaving = np.unique(times, return_inverse=True, return_counts=True)
    at_risk = np.cumsum(leaving[::-1])[::-1]
    return when, np.cumprod(1 - np.bincount(place, event) / at_risk, dtype=float)
