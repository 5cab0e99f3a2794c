"""The restricted likelihood of one random effect, for many responses at once.

In a spectrum's coordinates a response y has variances s^2 (1 + r d), for eigenvalues d and the
ratio r of genetic to residual variance. With s^2 profiled out, minus twice the log likelihood is

    sum log(1 + r d) + m log sum y^2 / (1 + r d).

It can have several minima, so it is evaluated over the whole range of r, by one matrix product.
"""

import numpy as np

from addivlib.core.data import Floats
from addivlib.model.kinship.thresholds import LEAST_RATIO, MOST_RATIO

# At these steps, of 0.1, a parabola finds the ratio to about one part in a thousand.
_LOG_RATIOS = np.linspace(np.log(LEAST_RATIO), np.log(MOST_RATIO), 231)


class Profile:
    """The likelihood over a grid of g ratios, for m eigenvalues."""

    def __init__(self, eigenvalues: Floats) -> None:
        self.eigenvalues = eigenvalues
        self._weights = self.weights(np.exp(_LOG_RATIOS)).T
        self._determinants = -np.log(self._weights).sum(axis=1, keepdims=True)

    def weights(self, ratios: Floats) -> Floats:
        """Return the (m, b) inverse variances at b ratios."""
        return 1 / (1 + np.outer(self.eigenvalues, ratios))

    def fit(self, responses: Floats) -> Floats:
        """Return the best ratio for each of (m, b) responses; 0 for one that is 0."""
        squares = self._weights @ responses**2
        varies = squares[0] > 0
        deviance = self._determinants + len(responses) * np.log(np.where(varies, squares, 1.0))
        return _lowest(deviance) * varies


def _lowest(deviance: Floats) -> Floats:
    """Return the ratio at which each column of a (g, b) deviance is least."""
    # Where the likelihood is flat, as with an identity for kinship, the smallest ratio wins.
    best = (deviance <= deviance.min(axis=0) + 1e-9).argmax(axis=0)
    middle = np.clip(best, 1, len(deviance) - 2)
    before, at, after = (deviance[middle + step, np.arange(len(best))] for step in (-1, 0, 1))
    bend = before - 2 * at + after
    inside = (best == middle) & (bend > 0)
    shift = np.divide(before - after, 2 * bend, out=np.zeros(len(best)), where=inside)
    place = best + np.clip(shift, -1, 1)
    return np.exp(np.interp(place, np.arange(len(deviance)), _LOG_RATIOS)) * (best > 0)
