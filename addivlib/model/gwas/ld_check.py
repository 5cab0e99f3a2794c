"""Whether a GWAS's z scores at a locus could have come from the cohort's linkage disequilibrium.

The model is z ~ N(0, (1 - s) R + s I), as in susieR's `estimate_s_rss` and `kriging_rss`. R has
at most the cohort's rank, so it is never formed: m SNPs in n samples cost m n min(m, n).
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from addivlib.core.arrays import Bools, Floats

_LEAST_EIGENVALUE = _LEAST_MISMATCH = 1e-8
# The residuals' scale is mixed over a grid, as their tails are heavier than the normal's.
_LEAST_SCALE, _SCALE_STEP = 0.8, 1.05
_LEAST_WEIGHT, _MOST_STEPS = 1e-15, 200
_SWITCH_LOG_RATIO = _SWITCH_Z = 2.0


@dataclass(frozen=True)
class LdCheck:
    """All but `mismatch` have an entry for each SNP.

    Attributes
    ----------
    mismatch
        s: 0 if the GWAS's own samples gave R, and 1 if R says nothing of z.
    z
        The scores that were judged: sqrt(n - 1) times the correlation with the trait.
    expected, variance
        Of each z, given all the others.
    log_ratio
        The log likelihood of -z less that of z, given the others.
    """

    mismatch: float
    z: Floats
    expected: Floats
    variance: Floats
    log_ratio: Floats

    @property
    def residual(self) -> Floats:
        return (self.z - self.expected) / np.sqrt(self.variance)

    @property
    def switched(self) -> Bools:
        """The SNPs whose neighbours call for the opposite sign."""
        return (self.log_ratio > _SWITCH_LOG_RATIO) & (np.abs(self.z) > _SWITCH_Z)


def check_ld(z: Floats, n: Floats | float, genotypes: Floats) -> LdCheck:
    """Judge m scores, from n people each, by the (m, samples) rows of `unit_genotypes`."""
    if not len(z) or not np.isfinite(z + n).all():
        raise ValueError("every SNP needs a z score and a sample size; see `Gwas.snps`")
    z = z * np.sqrt((n - 1) / (z**2 + n - 2))
    vectors, singular, _ = np.linalg.svd(genotypes, full_matrices=False)
    kept = singular**2 >= _LEAST_EIGENVALUE
    vectors, values = vectors[:, kept], singular[kept] ** 2
    along = z @ vectors
    # What lies outside R's span has the variance s alone.
    outside = z - vectors @ along
    s = _mismatch(values, along, float(outside @ outside), len(z) - len(values))
    inverse, squares = 1 / ((1 - s) * values + s), vectors**2
    precision = squares @ inverse + np.maximum(1 - squares.sum(axis=1), 0) / s
    expected = z - (vectors @ (inverse * along) + outside / s) / precision
    return LdCheck(s, z, expected, 1 / precision, _log_ratios(z, expected, precision))


def _mismatch(values: Floats, along: Floats, outside: float, n_outside: int) -> float:
    def deviance(log_s: float) -> float:
        s = np.exp(log_s)
        variances = (1 - s) * values + s
        inside = np.sum(np.log(variances) + along**2 / variances)
        return float(inside + n_outside * log_s + outside / s)

    # The likelihood can have several peaks, so a grid finds the highest.
    grid = np.linspace(np.log(_LEAST_MISMATCH), 0, 75)
    best = int(np.argmin([deviance(point) for point in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = optimize.minimize_scalar(deviance, bounds=bounds, options={"xatol": 1e-8})
    return float(np.exp(found.x))


def _log_ratios(z: Floats, expected: Floats, precision: Floats) -> Floats:
    same, opposite = ((z + sign * expected) ** 2 * precision for sign in (-1, 1))
    largest = 2 * np.sqrt(max(same.max(), 1))
    steps = np.ceil(np.log(largest / _LEAST_SCALE) / np.log(_SCALE_STEP))
    scales = largest * _SCALE_STEP ** np.arange(-steps, 1)

    def densities(squares: Floats) -> tuple[Floats, Floats]:
        logs = -squares[:, None] / (2 * scales**2) - np.log(scales)
        highest = logs.max(axis=1)
        return np.exp(logs - highest[:, None]), highest

    (null, null_log), (switched, switched_log) = densities(same), densities(opposite)
    weights = _mixture_weights(null) + _LEAST_WEIGHT
    return np.log((switched @ weights) / (null @ weights)) + switched_log - null_log


def _mixture_weights(densities: Floats) -> Floats:
    """Maximise the likelihood of a mixture by Newton's steps, each a non-negative least squares."""
    count = densities.shape[1]
    weights, target = np.full(count, 1 / count), np.eye(1, len(densities) + 1)[0]
    for _ in range(_MOST_STEPS):
        fitted = densities @ weights
        scores = densities / fitted[:, None]
        if scores.mean(axis=0).max() < 1 + 1e-8:
            break
        proposed = optimize.nnls(np.vstack([np.ones(count), scores - 2]), target, maxiter=10_000)[0]
        step = proposed / proposed.sum() - weights
        # A shortened step keeps every density above 0, however far out a residual lies.
        lengths = 0.99 * 0.5 ** np.arange(20)
        gains = np.log1p(np.outer(lengths, scores @ step)).sum(axis=1)
        if gains.max() <= 0:
            break
        weights = weights + lengths[gains.argmax()] * step
    return weights
