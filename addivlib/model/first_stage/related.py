"""Training samples that are related, so that each fit is a mixed model.

Expression and the basis are whitened once, over all samples. A row is then no longer a sample, and
a fold cannot drop rows. It gives each sample that it leaves out a mean of its own instead, by
projecting out that sample's whitened indicator. The result is exactly generalised least squares
on the other samples, so a sample's own expression still has no part in its prediction.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.core.kinship import Spectrum
from addivlib.core.projection import residualise
from addivlib.model.association.coding import Basis
from addivlib.model.association.whitening import Whitening
from addivlib.model.first_stage.samples import Training
from addivlib.model.kinship.thresholds import NULL_SHARE, RATIO_STEP


def shared_ratios(ratios: Floats, spectrum: Spectrum) -> Floats:
    """Round ratios of genetic to residual variance, so that genes can share a whitened basis.

    One that doubles the variance in no direction becomes 0.
    """
    matters = ratios * spectrum.values.max(initial=0) > 1
    steps = np.rint(np.log(np.where(matters, ratios, 1.0)) / np.log(RATIO_STEP))
    return matters * RATIO_STEP**steps


class RelatedTraining(Training):
    """Some samples of a cohort in which expression has the covariance of a whitening.

    The spectrum's coordinates are free of the covariates, so none is left to adjust for.
    """

    def __init__(
        self,
        cohort: Training,
        whitening: Whitening,
        rows: Ints,
        held: Ints,
        identity: tuple[int, str],
    ) -> None:
        m = len(whitening.scale)
        self._cohort, self._whitening, self._scale = cohort, whitening, whitening.scale[:, None]
        self.rows, self.held, self._identity, self.relatives = (
            rows,
            held,
            identity,
            cohort.relatives,
        )
        self.left_out = np.setdiff1d(cohort.rows, rows)
        self.covariates = self.adjusters = np.zeros((m, 0))
        self.rotation = np.zeros((0, 0))
        # Cross-validation within a fold must not judge by the samples that the fold leaves out.
        unseen = self._span(np.setdiff1d(self.left_out, held), np.zeros((m, 0)))
        self._held = self._span(np.intersect1d(self.left_out, held), unseen)
        self._outside = np.hstack([unseen, self._held])
        self._cv = {0: []}
        self.n, self.n_outside = len(rows), self._outside.shape[1]
        self.df = m - self.n_outside

    @classmethod
    def like(cls, everyone: Training, whitening: Whitening) -> "RelatedTraining":
        """Return all samples, with the folds that `everyone` has."""
        return cls(everyone, whitening, everyone.rows, everyone.held, everyone._identity)

    def _part(self, rows: Ints, held: Ints, identity: tuple[int, str]) -> Training:
        return RelatedTraining(self._cohort, self._whitening, rows, held, identity)

    def _span(self, samples: Ints, others: Floats) -> Floats:
        """Return orthonormal columns for what some samples' indicators add to `others`.

        They add fewer than their number if a covariate varies in these samples alone.
        """
        indicators = residualise(self._scale * self._whitening.spectrum.vectors[samples].T, others)
        left, values, _ = np.linalg.svd(indicators, full_matrices=False)
        return left[:, values > NULL_SHARE * self._scale.min()]

    def transform(self, values: Floats) -> Floats:
        return self._scale * self._whitening.rotate(self._cohort.adjust(values))

    def transform_basis(self, basis: Basis) -> Basis:
        values = self._whitening.rotate(basis.values)
        left, before = (np.einsum("ij,ij->j", x, x) for x in (values, basis.values))
        values[:, left <= NULL_SHARE * before] = 0.0
        values *= self._scale
        return replace(basis, values=values)

    def inside(self, values: Floats) -> Floats:
        return residualise(values, self._outside)

    def outside(self, values: Floats, out: Floats | None = None) -> Floats:
        return np.matmul(self._outside.T, values, out=out)

    def at_held(self, values: Floats) -> Floats:
        return self._held.T @ values

    def clear(self, weights: np.ndarray) -> None:
        weights -= weights @ self._outside @ self._outside.T

    @cached_property
    def projection(self) -> tuple[Floats, Floats]:
        return np.ones(len(self._outside)), np.ascontiguousarray(self._outside.T)

    def adjust(self, values: Floats) -> Floats:
        # A gene that varies in the left-out samples alone leaves rounding error to the others.
        varies = (self.inside(values) ** 2).sum(axis=0) > 1e-24 * (values**2).sum(axis=0)
        return values * varies
