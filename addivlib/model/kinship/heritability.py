"""The share of a trait's variance that follows kinship."""

from dataclasses import dataclass

import numpy as np

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Floats
from addivlib.model.kinship.reml import Profile
from addivlib.model.kinship.thresholds import MOST_RATIO, NULL_SHARE
from addivlib.model.outcomes import Outcome


@dataclass(frozen=True)
class Heritability:
    """Of the variance that the covariates leave; NaN where kinship cannot tell.

    An environment that relatives share counts in it, as it does in GEMMA's.
    """

    estimate: float
    se: float


def trait_heritability(outcome: Outcome, adjustment: Adjustment) -> Heritability:
    """That of a binary or survival trait is of its residuals, and so on the observed scale."""
    values = np.full(len(outcome.values), np.nan)
    values[outcome.samples] = outcome.adjusted
    return heritability(values, adjustment)


def heritability(values: Floats, adjustment: Adjustment) -> Heritability:
    """Estimate an (n,) trait's heritability by REML. It is NaN where missing."""
    samples = np.flatnonzero(~np.isnan(values))
    own = adjustment.take(samples)
    if not own.kinship or own.dof < 2:
        return Heritability(np.nan, np.nan)
    matrix, spectrum = own.kinship.matrix, own.spectrum
    # Kinship's variance among the samples that have the trait, which is 1 among all.
    variance = (np.trace(matrix) - matrix.sum() / len(samples)) / (len(samples) - 1)
    contrasts = spectrum.rotate(values[samples])
    explained = np.linalg.norm(contrasts) <= NULL_SHARE**2 * np.linalg.norm(values[samples])
    if explained or np.ptp(spectrum.values) <= NULL_SHARE:
        return Heritability(np.nan, np.nan)
    eigenvalues = spectrum.values / variance
    (ratio,) = Profile(eigenvalues).fit(contrasts[:, None])
    share = ratio / (1 + ratio)
    variances = share * eigenvalues + 1 - share
    slopes, squares = (eigenvalues - 1) / variances, contrasts**2 / variances
    squares /= squares.sum()
    # The curvature of the profile likelihood, as in GEMMA. At either end of the range there need
    # be no peak, and its expectation stands in.
    curvature = 2 * squares @ slopes**2 - (squares @ slopes) ** 2 - np.mean(slopes**2)
    if not (0 < ratio < MOST_RATIO / 2 and curvature > 0):
        curvature = slopes.var()
    return Heritability(float(share), float(np.sqrt(2 / (len(slopes) * curvature))))
