"""The basis functions of markers with founder probabilities: contrasts among the founders.

At each marker the founders are ranked from common to rare, and function j sets founder j + 1
against the mean of those before it, weighted by frequency. All k - 1 span every additive effect.
Without one of them, that founder has the mean effect of the commoner ones, whatever its name.
"""

import numpy as np

from addivlib.core.data import Bools, Floats, Ints
from addivlib.model.association.snp_functions import MIN_CLASS

# A sample carries a founder at this probability. A heterozygote's 0.5 still counts when it is
# spread over four founders that the markers cannot tell apart.
_CARRIER = 0.1
# A contrast that varies less over all samples than it does in one such carrier is rounding.
_LEAST_SQUARES = _CARRIER**2


class FounderFunctions:
    """Of (n, G, k) probabilities. A sample that lacks any of a marker's is missing there."""

    def __init__(self, probabilities: Floats) -> None:
        if probabilities.shape[2] < 2:
            raise ValueError("founder probabilities need at least two founders")
        by_marker = np.array(probabilities.transpose(1, 0, 2), np.float64, order="C")
        called = ~np.isnan(by_marker).any(axis=2)
        by_marker[~called] = 0.0
        self._frequency = by_marker.sum(axis=1) / np.maximum(called.sum(axis=1), 1)[:, None]
        self._order = np.argsort(-self._frequency, axis=1, kind="stable")
        self._carries = by_marker >= _CARRIER
        self._carriers = self._carries.sum(axis=1)
        by_marker -= self._frequency[:, None]
        by_marker[~called] = 0.0
        self._centred = by_marker  # (G, n, k)
        self.continuous: Bools = np.zeros(len(by_marker), bool)

    def width(self, size: int) -> int:
        return self._centred.shape[2] - 1

    def evaluate(self, size: int) -> Floats:
        """Return the (n + k, k - 1, G) functions at the samples, and then at each founder."""
        count, n, k = self._centred.shape
        gram = self._centred.transpose(0, 2, 1) @ self._centred
        contrasts = self._contrasts()
        contrasts *= np.sum(contrasts * (gram @ contrasts), axis=1, keepdims=True) >= _LEAST_SQUARES
        values = np.empty((n + k, k - 1, count))
        values[:n] = (self._centred @ contrasts).transpose(1, 2, 0)
        values[n:] = self._identified(contrasts, gram).transpose(1, 2, 0)
        return values

    def usable(self, size: int, left_out: Ints) -> Bools:
        """Mark the contrasts with enough carriers on both sides."""
        carriers = self._carriers - self._carries[:, left_out].sum(axis=1)
        enough = np.take_along_axis(carriers, self._order, axis=1) >= MIN_CLASS
        return (enough[:, 1:] & np.logical_or.accumulate(enough, axis=1)[:, :-1]).T.copy()

    def _contrasts(self) -> Floats:
        """Return (G, k, k - 1) weights of the founders. Weighted by frequency, they sum to 0."""
        ranked = np.take_along_axis(self._frequency, self._order, axis=1)
        before = np.cumsum(ranked, axis=1)[:, :-1]
        share = np.divide(ranked[:, 1:], before, out=np.zeros(before.shape), where=before > 0)
        rank, own = np.argsort(self._order, axis=1)[:, :, None], np.arange(1, ranked.shape[1])
        return (rank == own) - (rank < own) * share[:, None]

    def _identified(self, contrasts: Floats, gram: Floats) -> Floats:
        """Return the least founder effects that give the samples the same values.

        So founders that no sample tells apart get one effect, whichever of them a fit has used.
        """
        common = self._carriers >= MIN_CLASS
        values, vectors = np.linalg.eigh(gram * common[:, :, None] * common[:, None])
        unseen = vectors * common[:, :, None] * (values < _LEAST_SQUARES)[:, None]
        least = contrasts - unseen @ (unseen.transpose(0, 2, 1) @ contrasts)
        return least - common[:, :, None] * (self._frequency[:, None] @ least)
