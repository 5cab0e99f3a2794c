"""All that differs between a trait that least squares fits and one that has a likelihood."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Floats, Ints
from addivlib.model.association.blocks import f_test, share_of
from addivlib.model.outcomes.associations import by_least_squares, by_likelihood
from addivlib.model.outcomes.fitting import TraitFit, least_squares, maximise
from addivlib.model.outcomes.likelihood import Likelihood


@dataclass(frozen=True)
class LeastSquares:
    """A quantitative trait's (m,) values.

    Attributes
    ----------
    is_linear
        Whether a least-squares fit of `residuals` is the model's own. Only then does an effect
        keep its meaning when an independent covariate is added; a ratio of odds or hazards grows.
    """

    values: Floats
    adjustment: Adjustment
    is_linear = True

    def residuals(self) -> Floats:
        return self.adjustment.remove(self.values)

    def fit(self, design: Floats, offset: Floats, start: Floats | None, penalty: float) -> TraitFit:
        return least_squares(self.values, self.adjustment.basis, design, offset)

    def slopes(self, expression: Floats) -> Floats:
        """Return the (3, g) fields of `Associations`."""
        return by_least_squares(expression, self.adjustment, self.residuals())

    def p_values(self, lod: Floats, ranks: Ints, given: Ints | int = 0) -> Floats:
        """Test LOD scores of so many columns, beyond the covariates and `given` others."""
        return f_test(share_of(lod, len(self.values)), ranks, self.adjustment.dof - given)

    def iv_variance(
        self, weights: Floats, residuals: Floats, sandwich: Floats, noise: Floats | None
    ) -> Floats:
        """Return the variance of each column's sum of weights x residuals, given the sandwich's.

        `noise` is that of an exact working response, if there is one.
        """
        return sandwich

    def roots(self, fit: TraitFit) -> Floats:
        """Return the root of each sample's weight in a fit."""
        return np.ones(len(self.values))

    def errors(
        self, fit: TraitFit, weights: Floats, leverage: Floats, moved: Floats
    ) -> tuple[Floats, float]:
        """Return the covariance of a fit's first k coefficients, and the variance of its noise.

        Each errs by the sum of its (m, k) `weights` times the samples' Pearson residuals, and of
        what a first stage has `moved`. This is the HC3 sandwich.
        """
        moved = moved + weights * (fit.score / np.maximum(1 - leverage, 1e-6))[:, None]
        return moved.T @ moved, float(fit.variance[0])


@dataclass(frozen=True)
class MaximumLikelihood:
    """A binary or survival trait. Its methods are those of `LeastSquares`."""

    likelihood: Likelihood
    adjustment: Adjustment
    is_linear = False

    @cached_property
    def null(self) -> TraitFit:
        """The fit of the covariates alone."""
        zeros = np.zeros(len(self.adjustment.basis))
        return self.fit(zeros[:, None][:, :0], zeros, zeros, 0.5)

    def residuals(self) -> Floats:
        return self.adjustment.remove(self.null.score / self.null.variance.mean())

    def fit(self, design: Floats, offset: Floats, start: Floats | None, penalty: float) -> TraitFit:
        start = self.null.predictor + offset - offset.mean() if start is None else start
        return maximise(self.likelihood, self.adjustment.basis, design, offset, start, penalty)

    def slopes(self, expression: Floats) -> Floats:
        zeros = np.zeros(len(expression))
        return by_likelihood(expression, self.adjustment, lambda x: self.fit(x, zeros, None, 0.5))

    def p_values(self, lod: Floats, ranks: Ints, given: Ints | int = 0) -> Floats:
        return np.where(ranks > 0, special.chdtrc(ranks, 2 * np.log(10) * lod), 1.0)

    def iv_variance(
        self, weights: Floats, residuals: Floats, sandwich: Floats, noise: Floats | None
    ) -> Floats:
        # A group that happens to have no case has residuals near to zero, which the sandwich would
        # take for certainty. So this is at least the pooled variance; and in an exact fit just
        # that, with a sandwich for the first stage's part.
        squares = np.sum(weights**2, axis=0)
        pooled = squares * np.mean(residuals**2, axis=0)
        if noise is None:
            return np.maximum(sandwich, pooled)
        first = (residuals.T - noise).T ** 2
        own = np.sum(weights**2 * first, axis=0)
        return own + np.maximum(pooled - squares * np.mean(first, axis=0), 0)

    def roots(self, fit: TraitFit) -> Floats:
        return np.sqrt(np.maximum(fit.variance, 0))

    def errors(
        self, fit: TraitFit, weights: Floats, leverage: Floats, moved: Floats
    ) -> tuple[Floats, float]:
        count = weights.shape[1]
        return fit.covariance[:count, :count] + moved.T @ moved, 1.0
