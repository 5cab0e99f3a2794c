"""The empirical null: how far genes that do not cause a trait follow it all the same."""

from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Floats
from addivlib.model.finemap.priors import RELIABILITIES

# A random effect of the wrong shape leaves scores a little narrower than chance. The others reach
# to genes that are nearly the trait, in steps that a thousand scores can tell apart.
_SCALES = np.array([0.85, 1.0, 1.5, 2.5, 5.0, 15.0])
# Imagined genes of each scale, so that no score is ever taken for impossible without a cause.
_PSEUDO_GENES = np.array([1.0, 5.0, 1.0, 0.5, 0.2, 0.1])
_BIN, _LARGEST, _STEPS = 0.25, 30.0, 12
_CENTRES = np.arange(_BIN / 2, _LARGEST, _BIN)
_DENSITIES = np.exp(-0.5 * (_CENTRES[:, None] / _SCALES) ** 2) / _SCALES
_CELLS = np.gradient(RELIABILITIES) ** 2 / 12 * (RELIABILITIES > 0)


@dataclass(frozen=True)
class NormalMixture:
    """A distribution of z scores: the `weights` of centred normals."""

    weights: Floats

    @classmethod
    def fit(cls, scores: Floats, imagined: Floats = _PSEUDO_GENES) -> "NormalMixture":
        """Fit by EM on binned scores, and so many imagined ones of each scale."""
        scores = scores[~np.isnan(scores)]
        bins = np.minimum(np.abs(scores) / _BIN, len(_CENTRES) - 1).astype(np.int64)
        counts = np.bincount(bins, minlength=len(_CENTRES))
        weights = imagined / imagined.sum()
        for _ in range(_STEPS):
            weights = weights * ((counts / (_DENSITIES @ weights)) @ _DENSITIES) + imagined
            weights /= weights.sum()
        return cls(weights)

    def tail(self) -> "NormalMixture":
        """Return the part that is wider than chance, with the weight that it has in the whole."""
        return NormalMixture(self.weights * (_SCALES > 1))

    def density(self, scores: Floats, added_variance: Floats | float = 0.0) -> Floats:
        """Return the density times the root of 2 pi, after adding normal noise."""
        weights, scales = (x.reshape(-1, *[1] * scores.ndim) for x in (self.weights, _SCALES))
        precisions = 1 / (scales**2 + added_variance)
        each = np.exp(np.maximum(-0.5 * scores**2 * precisions, -100)) * np.sqrt(precisions)
        return np.sum(weights * each, axis=0)

    def at_reliabilities(self, score: Floats, full: Floats, full_se: Floats) -> Floats:
        """Return the density of z scores at each reliability, which is a new last axis.

        A causal gene is confounded like any other, so the null is its noise. Each point of the
        grid stands for its cell, and is blurred by that cell's width.
        """
        blur = (full_se[..., None] * RELIABILITIES) ** 2 + full[..., None] ** 2 * _CELLS
        return self.density(score[..., None] - full[..., None] * RELIABILITIES, blur)
