"""Which samples a fit learns from, and what is adjusted out of them."""

from functools import cached_property

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.core.relatives import Relatives
from addivlib.core.seeds import assign_folds, generator
from addivlib.model.association.coding import Basis
from addivlib.model.association.scores import fixed_noise


class Training:
    """Some of the n samples.

    Parameters
    ----------
    covariates : (n, c)
        Orthonormal over all samples, and spanning the intercept.
    rows
        The samples to learn from.
    held
        The samples to predict.
    identity
        The seed and the name from which the folds within these samples are drawn.
    relatives
        Of all n samples, if folds must keep them together.
    """

    def __init__(
        self,
        covariates: Floats,
        rows: Ints,
        held: Ints,
        identity: tuple[int, str],
        relatives: Relatives | None = None,
    ) -> None:
        self.covariates, self.rows, self.held, self._identity = covariates, rows, held, identity
        self.relatives = relatives
        self.left_out = np.setdiff1d(np.arange(len(covariates)), rows)
        self.n_outside = len(self.left_out)
        _, values, right = np.linalg.svd(covariates[rows], full_matrices=False)
        # `covariates @ rotation` is orthonormal over the rows. A covariate may vanish in them.
        self.rotation = right[values > 1e-6].T / values[values > 1e-6]
        self.adjusters = covariates @ self.rotation
        self._cv: dict[int, list[Training]] = {0: []}
        self.n = len(rows)
        self.df = self.n - self.rotation.shape[1]

    @classmethod
    def everyone(
        cls, covariates: Floats, seed: int, relatives: Relatives | None = None
    ) -> "Training":
        """Return all samples, predicting themselves."""
        rows = np.arange(len(covariates))
        return cls(covariates, rows, rows, (seed, "all"), relatives)

    def split(self, folds: int, name: str) -> list["Training"]:
        """Return the training samples of each fold of a named random split."""
        seed, parent = self._identity
        relatives = self.relatives and self.relatives.take(self.rows)
        fold = assign_folds(self.n, folds, generator(seed, "first stage", parent, name), relatives)
        return [
            self._part(self.rows[fold != f], self.rows[fold == f], (seed, f"{parent}/{name}/{f}"))
            for f in range(fold.max() + 1)
        ]

    def only(self, rows: Ints) -> "Training":
        """Return some of these samples, predicting all of them."""
        seed, parent = self._identity
        return self._part(rows, self.rows, (seed, f"{parent}/measured"))

    def _part(self, rows: Ints, held: Ints, identity: tuple[int, str]) -> "Training":
        return Training(self.covariates, rows, held, identity, self.relatives)

    def cv_split(self, folds: int) -> list["Training"]:
        """Return the folds of cross-validation, which every gene shares; none for 0."""
        if folds not in self._cv:
            self._cv[folds] = self.split(min(folds, self.n), "cv")
        return self._cv[folds]

    # Fits reach the samples through the next six methods alone. `RelatedTraining` has the same in
    # other coordinates, where a row is not a sample.

    def transform(self, values: Floats) -> Floats:
        """Return (n, b) values of the samples in the coordinates of the fits."""
        return values

    def transform_basis(self, basis: Basis) -> Basis:
        return basis

    def inside(self, values: Floats) -> Floats:
        """Return the part of some columns that is learnt from."""
        return values[self.rows]

    def outside(self, values: Floats, out: Floats | None = None) -> Floats:
        """Return the rest, as `n_outside` rows."""
        return np.take(values, self.left_out, axis=0, out=out, mode="clip")

    def at_held(self, values: Floats) -> Floats:
        """Return the part of the rest on which a prediction is judged."""
        return values[self.held]

    def clear(self, weights: np.ndarray) -> None:
        """Take the rest out of each row of (b, n) weights, in place."""
        weights[:, self.left_out] = 0.0

    def adjust(self, values: Floats) -> Floats:
        """Return (n, b) values less the covariates' effects as estimated in the rows."""
        known = values[self.rows]
        adjusted = values - self.adjusters @ (self.adjusters[self.rows].T @ known)
        # What the covariates explain entirely leaves rounding error, which must not be fitted.
        spent = (adjusted[self.rows] ** 2).sum(axis=0) <= 1e-24 * (known**2).sum(axis=0)
        adjusted[np.ix_(self.rows, spent)] = 0.0
        return adjusted

    @cached_property
    def projection(self) -> tuple[Floats, Floats]:
        """What a fit does not see: 0 for each row, else 1; and (r, n) orthonormal directions."""
        inside = np.ones(len(self.covariates))
        inside[self.left_out] = 0.0
        return inside, np.ascontiguousarray(self.adjusters.T * inside)

    @cached_property
    def probes(self) -> Floats:
        """(n, 2) fixed noise. Two SNPs that explain the same shares of both are duplicates."""
        return fixed_noise(len(self.covariates))
