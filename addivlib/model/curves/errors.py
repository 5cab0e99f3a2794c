"""The covariance of a control-function fit, with the first stage's error and with relatives."""

from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Floats
from addivlib.model.association.whitening import Whitening
from addivlib.model.outcomes import Outcome, TraitFit


@dataclass(frozen=True)
class FirstStageError:
    """How the residuals of g genes, in m samples, enter a fit.

    Attributes
    ----------
    basis : (m, b)
        Orthonormal columns for what they are residuals of: the covariates and the instruments.
    residuals : (m, g)
    slopes : (m, g)
        The derivative of the fit's predictor in each.
    """

    basis: Floats
    residuals: Floats
    slopes: Floats


def covariance_of(
    outcome: Outcome,
    design: Floats,
    fit: TraitFit,
    count: int,
    first: FirstStageError,
    related: Whitening,
) -> Floats:
    """Return the covariance of the coefficients of the design's first `count` columns."""
    root = outcome.model.roots(fit)
    columns = np.hstack([design[:, np.isfinite(fit.se)], outcome.adjustment.basis])
    orthonormal, triangle = np.linalg.qr(root[:, None] * columns)
    # A coefficient's error is the sum of these, each times a sample's Pearson residual.
    weights = orthonormal @ np.linalg.pinv(triangle)[:count].T
    moved = np.zeros_like(weights)
    for residual, slope in zip(first.residuals.T, first.slopes.T, strict=True):
        reach = first.basis.T @ ((root * slope)[:, None] * weights)
        moved += residual[:, None] * (first.basis @ reach)
    covariance, noise = outcome.model.errors(fit, weights, np.sum(orthonormal**2, axis=1), moved)
    if not related:
        return covariance
    # Along the instruments, the first stage's error adds to the trait's own.
    along = first.basis @ (first.basis.T @ weights)
    controlled = np.mean((root * np.sum(first.residuals * first.slopes, axis=1)) ** 2)
    scaled = np.sqrt(noise + controlled) * along + np.sqrt(noise) * (weights - along)
    return covariance + _among_relatives(scaled, related)


def _among_relatives(weights: Floats, related: Whitening) -> Floats:
    """Return what correlation adds to the covariance of weighted sums. It may not take any away."""
    rotated = related.spectrum.rotate(weights)
    grouped = np.sqrt(related.ratios[related.terms])[:, None] * (related.groups.T @ rotated)
    own = (rotated.T * (1 + related.ratios[0] * related.spectrum.values)) @ rotated
    added = (own + grouped.T @ grouped) * (1 - related.shares.sum()) - rotated.T @ rotated
    # In the coordinates of uncorrelated sums, the choice of columns does not matter.
    triangle = np.linalg.qr(weights).R
    inverse = np.linalg.pinv(triangle)
    values, vectors = np.linalg.eigh(inverse.T @ added @ inverse)
    root = triangle.T @ vectors * np.sqrt(np.maximum(values, 0))
    return root @ root.T
