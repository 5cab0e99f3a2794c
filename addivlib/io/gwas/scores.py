"""A row's z score and p-value, from whichever of them it gives."""

import numpy as np
from scipy import special

from addivlib.core.arrays import Bools, Floats

# Rounding a p-value to two digits moves its z score by less.
_TOLERANCE = 0.05
# Some programs write no p-value below a floor, which is lower than this.
_FLOOR_LOG_P = 15
_LN10, _LN2 = np.log(10), np.log(2)


def z_scores(z: Floats, effect: Floats, log_p: Floats, n: Floats) -> tuple[Floats, Floats, Bools]:
    """Return z, -log10 p, and where p took the place of a z score that contradicts it.

    An effect over its error is coarse if they were rounded, and too extreme where a saddlepoint
    or Firth's test gave p. It stands if p follows from it by the normal or the t distribution.
    """
    top = log_p == log_p.max(initial=_FLOOR_LOG_P, where=~np.isnan(log_p))
    own = -(special.log_ndtr(-np.abs(z)) + _LN2) / _LN10
    if top.sum() > 1:
        log_p = np.where(top & (own > log_p + 1), np.nan, log_p)
    normal = np.abs(special.ndtri_exp(-log_p * _LN10 - _LN2))
    # The normal score of a t statistic is at least this.
    dof = np.maximum(n - 2, 1)
    least = np.sqrt((dof - 0.5) * np.log1p(z**2 / dof))
    from_p = (normal > np.abs(z) + _TOLERANCE) | (normal < least - _TOLERANCE)
    signs = np.sign(np.where(np.isnan(z), effect, z))
    z = np.where(from_p | np.isnan(z), signs * normal, z)
    return z, np.where(np.isnan(log_p), own, log_p), from_p
