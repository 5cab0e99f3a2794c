"""Instrumental-variables fits with more instruments than genes."""

import numpy as np
from scipy import special

from addivlib.core.data import Floats


def two_stage(y: Floats, x: Floats, z: Floats, dof: int) -> tuple[Floats, Floats]:
    """Return two-stage least-squares estimates and HC1 standard errors, for adjusted data.

    `dof` is what the intercept and covariates left, before the columns of `x`.
    """
    influence = np.linalg.pinv(z @ np.linalg.lstsq(z, x, rcond=None)[0])
    estimate = influence @ y
    variance = influence**2 @ (y - x @ estimate) ** 2 * len(y) / max(dof - x.shape[1], 1)
    return estimate, np.sqrt(variance)


def hansen_j(y: Floats, x: Floats, z: Floats) -> tuple[float, float]:
    """Return Hansen's (1982) statistic for "all instruments give one answer", and its p-value."""
    residual = y - x @ two_stage(y, x, z, len(y))[0]
    spread = z * residual[:, None]
    weight = np.linalg.pinv(spread.T @ spread, hermitian=True)
    zx, zy = z.T @ x, z.T @ y
    moments = zy - zx @ np.linalg.lstsq(zx.T @ weight @ zx, zx.T @ weight @ zy, rcond=None)[0]
    statistic = float(moments @ weight @ moments)
    return statistic, float(special.chdtrc(z.shape[1] - x.shape[1], statistic))
