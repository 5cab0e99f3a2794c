"""Just-identified instrumental-variables fits of one gene given a few others.

With held genes C, instruments Z and expression X, gene j's estimate is w'y / w'x_j, where
w = z_j - Z_C (X_C'Z_C)^-1 X_C'z_j is its instrument made orthogonal to the held genes' expression.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from addivlib.core.data import Bools, Floats, Ints
from addivlib.model.exposures import Exposures
from addivlib.model.thresholds import PLAUSIBLE_LOSS

_TINY = 1e-300


@dataclass(frozen=True)
class GeneFits:
    """Fits of m genes, each on its own, given the same held genes; arrays are (m,).

    Attributes
    ----------
    estimate, se
        On the scale of `Exposures`; the standard error is the HC1 sandwich.
    score
        The robust statistic for "no effect", with residuals taken under that hypothesis. Unlike
        estimate / se, its distribution does not depend on the strength of the instrument.
    gain
        The fall in the residual sum of squares that the gene's instrument brings, in units of
        the variance that the best of them leaves.
    conditional_f
        Sanderson and Windmeijer's F: the strength that the held genes leave to the instrument.
        It is 0 if what they leave predicts expression with the wrong sign. Two out-of-fold
        predictions from the same SNP differ mainly by minus each sample's own noise, so their
        difference can look strong, but it is as confounded as expression itself.
    """

    estimate: Floats
    se: Floats
    score: Floats
    gain: Floats
    conditional_f: Floats
    dof: int

    @property
    def t(self) -> Floats:
        return self.estimate / self.se

    @property
    def plausible(self) -> Bools:
        """Whether each gene's instrument explains the trait about as well as the best one's."""
        return self.gain >= self.gain.max() - PLAUSIBLE_LOSS

    @property
    def ranking(self) -> Ints:
        """The genes from best to worst: the plausible ones by |t|, then the others by gain.

        Among genes with like instruments, t favours the one whose own expression also accounts
        for the trait. That makes it the best gene to hold, but is no evidence free of confounding.
        """
        return np.lexsort((-np.where(self.plausible, np.abs(self.t), self.gain), ~self.plausible))


class Given:
    """Exposures with the effects of some held genes taken out.

    A gene among `markers` only marks a locus: its instrument enters in place of its expression,
    which absorbs the locus's effect without adding the gene's own noise.
    """

    def __init__(
        self, exposures: Exposures, held: Sequence[int], markers: Sequence[int] = ()
    ) -> None:
        self.exposures, self.held, self.markers = exposures, list(held), list(markers)
        self.dof = max(exposures.dof - len(held) - len(markers) - 1, 1)
        self._z = exposures.instruments[:, self.held + self.markers]
        self._x = np.hstack([exposures.expression[:, self.held], self._z[:, len(held) :]])
        self._inverse = _pseudoinverse(self._z.T @ self._x)
        self.coefficients = self._inverse @ (self._z.T @ exposures.trait)
        self.trait = exposures.trait - self._x @ self.coefficients

    @cached_property
    def _gram_inverse(self) -> Floats:
        return _pseudoinverse(self._z.T @ self._z)

    def plus(self, gene: int, *, marker: bool = False) -> "Given":
        """Return the same with one more held gene, or one more marker."""
        if marker:
            return Given(self.exposures, self.held, [*self.markers, gene])
        return Given(self.exposures, [*self.held, gene], self.markers)

    def without(self, genes: Sequence[int] | Ints) -> "Given":
        """Return the same without any of some genes."""
        held = [gene for gene in self.held if gene not in genes]
        markers = [gene for gene in self.markers if gene not in genes]
        if (held, markers) == (self.held, self.markers):
            return self
        return Given(self.exposures, held, markers)

    def about(self, gene: int) -> "Given":
        """Return the same, with a working response that is exact for a fit of one more gene."""
        exposures = self.exposures.linearised([gene, *self.held], exact=True)
        return self if exposures is self.exposures else Given(exposures, self.held, self.markers)

    def residual(self, values: Floats) -> Floats:
        """Return what an IV fit on the held genes leaves of some columns."""
        return values - self._x @ (self._inverse @ (self._z.T @ values))

    def weights(self, instruments: Floats) -> Floats:
        """Return instruments made orthogonal to the held genes' expression."""
        return instruments - self._z @ (self._inverse.T @ (self._x.T @ instruments))

    def closeness(self, gene: int, others: Ints) -> Floats:
        """Return how much of a gene's instrument each other explains, beyond the held genes'."""
        z, mine = self.exposures.instruments[:, others], self.exposures.instruments[:, gene]
        mine = mine - self._z @ (self._gram_inverse @ (self._z.T @ mine))
        own = self._own_squares(self._z.T @ z)
        return (mine @ z) ** 2 / np.where(own > 1e-9 * len(z), own, np.inf)

    def may_score(self, genes: Ints, least: float) -> Ints:
        """Return the genes whose score in `fit` may reach `least`, at a fraction of its cost."""
        z = self.exposures.instruments[:, genes]
        moment = self.trait @ z
        # Transposed, this keeps the layout of the columns.
        z -= ((z.T @ self._x) @ self._inverse @ self._z.T).T
        variance = self.trait**2 @ np.square(z, out=z) * len(z) / (self.dof + 1)
        return genes[moment**2 >= least**2 * (1 - 1e-6) * variance]

    def se_at(self, gene: int, effect: float) -> float:
        """Return a gene's standard error with the residuals taken at a supposed effect."""
        z = self.exposures.instruments[:, gene]
        x = self.residual(self.exposures.expression[:, gene])
        w, left = self.weights(z), self.trait - x * effect
        spread = w * left
        variance = self.exposures.variance(w, left, spread @ spread)
        return float(np.sqrt(variance * len(z) / self.dof) / abs(z @ x))

    def _own_squares(self, overlap: Floats) -> Floats:
        return len(self.trait) - _dots(overlap, self._gram_inverse @ overlap)

    def fit(self, genes: Sequence[int] | Ints) -> GeneFits:
        """Fit each of some exposures. One that the held genes span gets an infinite error."""
        n = len(self.trait)
        z = self.exposures.instruments[:, genes]
        x = self.residual(self.exposures.expression[:, genes])
        w = self.weights(z)
        own = self._own_squares(self._z.T @ z)
        strength = _dots(z, x)
        identified = (own > 1e-9 * n) & (np.abs(strength) > 1e-12 * n)
        own, strength = np.where(identified, own, np.inf), np.where(identified, strength, 1.0)

        moment = np.where(identified, self.trait @ z, 0.0)
        estimate = moment / strength
        left = self.trait[:, None] - x * estimate
        spread = w * left
        variance = np.maximum(self.exposures.variance(w, left, _dots(spread, spread)), _TINY)
        se = np.sqrt(variance * n / self.dof) / np.abs(strength)
        null_variance = self.exposures.variance(w, self.trait[:, None], self.trait**2 @ w**2)
        null_variance = np.maximum(null_variance, _TINY) * n / (self.dof + 1)
        explained = strength**2 / own
        unexplained = np.maximum(_dots(x, x) - explained, 1e-16 * n)
        gain = moment**2 / own
        noise = max(self.trait @ self.trait - gain.max(initial=0), _TINY) / self.dof
        return GeneFits(
            estimate=estimate,
            se=np.where(identified, se, np.inf),
            score=moment / np.sqrt(null_variance),
            gain=gain / noise,
            conditional_f=np.where(strength > 0, self.dof * explained / unexplained, 0.0),
            dof=self.dof,
        )


def two_sided(statistic: Floats, dof: float | Floats) -> Floats:
    """Return the p-values of t statistics; infinite `dof` gives the normal's."""
    return 2 * special.stdtr(dof, -np.abs(statistic))


def critical_value(confidence: float, dof: float | Floats) -> Floats:
    """Return the t quantile that a two-sided interval uses."""
    return -special.stdtrit(dof, (1 - confidence) / 2)


def _pseudoinverse(matrix: Floats) -> Floats:
    """Return numpy's `pinv`, whose generality costs more than a small matrix's arithmetic."""
    left, values, right = np.linalg.svd(matrix)
    rank = np.count_nonzero(values > 1e-10 * values[:1])
    return (right[:rank].T / values[:rank]) @ left[:, :rank].T


def _dots(a: Floats, b: Floats) -> Floats:
    return np.einsum("ij,ij->j", a, b)
