"""Empirical nulls: how genes that do not cause a trait are correlated with it all the same."""

from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Floats

_SCALES = np.array([1.0, 1.4, 2.0, 3.0, 5.0, 9.0])
# Imagined genes of each scale, so that no score is ever taken for impossible without a cause.
_PSEUDO_GENES = np.array([5.0, 1.0, 0.5, 0.3, 0.2, 0.1])
_BIN, _LARGEST, _STEPS = 0.2, 30.0, 20
_CENTRES = np.arange(_BIN / 2, _LARGEST, _BIN)
_DENSITIES = np.exp(-0.5 * (_CENTRES[:, None] / _SCALES) ** 2) / _SCALES


@dataclass(frozen=True)
class NormalMixture:
    """A distribution of z scores."""

    weights: Floats
    means: Floats
    scales: Floats

    @classmethod
    def fit(cls, scores: Floats) -> "NormalMixture":
        """Fit the weights of centred normals, none narrower than chance, by EM on binned scores."""
        bins = np.minimum(np.abs(scores) / _BIN, len(_CENTRES) - 1).astype(np.int64)
        counts = np.bincount(bins, minlength=len(_CENTRES))
        weights = _PSEUDO_GENES / _PSEUDO_GENES.sum()
        for _ in range(_STEPS):
            weights = weights * ((counts / (_DENSITIES @ weights)) @ _DENSITIES) + _PSEUDO_GENES
            weights /= weights.sum()
        return cls(weights, np.zeros(len(_SCALES)), _SCALES)

    def mixed(self, other: "NormalMixture", share: float) -> "NormalMixture":
        """Return the mixture in which `other` has the given share."""
        return NormalMixture(
            np.concatenate([(1 - share) * self.weights, share * other.weights]),
            np.concatenate([self.means, other.means]),
            np.concatenate([self.scales, other.scales]),
        )

    def density(self, scores: Floats, added_variance: Floats | float = 0.0) -> Floats:
        """Return the density, after adding normal noise of the given variance."""
        variance = self.scales**2 + np.asarray(added_variance)[..., None]
        exponent = np.maximum(-0.5 * (scores[..., None] - self.means) ** 2 / variance, -600)
        return (np.exp(exponent) / np.sqrt(2 * np.pi * variance)) @ self.weights

    def log_bayes_factor(self, scores: Floats) -> Floats:
        """Return the evidence of each score for this distribution, against a standard normal."""
        return np.log(self.density(scores) * np.sqrt(2 * np.pi)) + scores**2 / 2
