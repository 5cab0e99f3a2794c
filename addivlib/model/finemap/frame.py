"""A set of samples, in coordinates in which they are independent and free of the covariates."""

from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.model.association.blocks import orthonormalise, squares
from addivlib.model.association.whitening import Whitening
from addivlib.model.finemap import markers


@dataclass(frozen=True)
class Frame:
    """m of the cohort's n samples."""

    samples: Ints
    whitening: Whitening

    @property
    def dof(self) -> int:
        return self.whitening.adjustment.dof

    def take(self, values: Floats) -> Floats:
        return values[..., self.samples]

    def __call__(self, values: Floats) -> Floats:
        """Return (..., n) values as (..., m) ones."""
        own = self.take(values)
        return self.whitening.whiten(own.reshape(-1, own.shape[-1]).T).T.reshape(own.shape)

    def span(self, rows: Floats) -> Floats:
        """Return an orthonormal basis of what (v, n) rows hold beyond the covariates."""
        return markers.span(self(rows), squares(self.take(rows)))

    def blocks(self, states: Floats, held: Floats | None = None) -> "Blocks":
        """Return markers' (q, k, n) columns given the orthonormal `held` rows."""
        columns = self(states)
        if held is not None:
            columns = markers.remove(columns, held)
        units = columns.swapaxes(0, 1).copy()  # It is changed in place.
        kept = orthonormalise(units, squares(self.take(states)).T).T
        units = np.ascontiguousarray(units.swapaxes(0, 1))
        return Blocks(units, units @ columns.swapaxes(1, 2), kept)


@dataclass(frozen=True)
class Blocks:
    """Each marker's orthonormal columns. One that adds nothing to the others is zero.

    Attributes
    ----------
    units : (q, k, m)
    triangle : (q, k, k)
        Turns the slopes of a marker's own columns into coordinates on `units`.
    kept : (q, k)
        The share of each column's variance that is left in it.
    """

    units: Floats
    triangle: Floats
    kept: Floats

    def scores(self, values: Floats) -> Floats:
        """Return the (..., q, k) coordinates of (..., m) values."""
        flat = values @ self.units.reshape(-1, self.units.shape[2]).T
        return flat.reshape(*values.shape[:-1], *self.kept.shape)

    def slopes(self) -> Floats:
        """Return the (q, k, k) inverse of `triangle`, which gives a void column no slope."""
        void = (self.kept == 0)[:, None] * np.eye(self.kept.shape[1])
        return np.linalg.inv(np.triu(self.triangle) + void) * (self.kept > 0)[:, None]
