"""Covariate adjustment by least squares."""

import numpy as np

from addivlib.core.arrays import Floats


def covariate_basis(covariates: Floats) -> Floats:
    """Return orthonormal columns that span the intercept and the (n, c) covariates.

    Covariates that are constant or collinear, as they can become in a fold, add no column.
    """
    n = len(covariates)
    varying = covariates[:, np.ptp(covariates, axis=0) > 0]
    centred = varying - varying.mean(axis=0)
    left, values, _ = np.linalg.svd(centred / np.linalg.norm(centred, axis=0), full_matrices=False)
    return np.column_stack([np.full(n, n**-0.5), left[:, values > 1e-8]])


def residualise(values: Floats, basis: Floats) -> Floats:
    """Return (n,) or (n, k) values less their projection on an orthonormal basis."""
    return values - basis @ (basis.T @ values)


def residualise_matrix(matrix: Floats, basis: Floats) -> Floats:
    """Return the covariance that a symmetric one leaves to values that `residualise` has seen."""
    product = matrix @ basis
    product -= basis @ (basis.T @ product) / 2
    adjusted = np.hstack([basis, product]) @ np.hstack([product, basis]).T
    return np.subtract(matrix, adjusted, out=adjusted)
