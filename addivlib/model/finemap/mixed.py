"""The trait beside a random effect of the whole transcriptome, which stands for confounding."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from addivlib.core.data import Floats
from addivlib.model.association.blocks import squares, unit
from addivlib.model.finemap import markers
from addivlib.model.finemap.thresholds import NEGLIGIBLE
from addivlib.model.finemap.view import Confounding, Held, View
from addivlib.model.thresholds import MIN_SAMPLES


@dataclass(frozen=True)
class MixedFit:
    """The (v, m) `fixed` rows and the trait's (m,) `values` are in the confounding's coordinates.

    Multiplying by `roots` gives those equal variances.
    """

    confounding: Confounding
    fixed: Floats
    values: Floats
    roots: Floats
    dof: int

    @classmethod
    def of(cls, view: View, held: Held) -> "MixedFit | None":
        """Return None if too few samples have expression.

        The joint effect of unlinked signals is taken from the trait, but not from the genes. Genes
        that echo the trait carry that effect, and so can no longer stand in for the trait.
        """
        if (confounding := view.samples.confounding) is None:
            return None
        rows, whole = held.rows @ confounding.rotation, squares(held.rows)
        values = view.values @ confounding.rotation
        apart = markers.span(rows[held.apart], whole[held.apart])
        effect = unit(apart @ values @ apart)[None]
        fixed, values = markers.remove(rows, effect), markers.remove(values, effect)
        fixed[squares(fixed) <= NEGLIGIBLE * whole] = 0
        dof = len(values) - np.count_nonzero(fixed.any(axis=1))
        if dof < MIN_SAMPLES // 2 or not values.any():
            return None
        return cls(confounding, fixed, values, values[:0], int(dof)).refitted(fixed[:0])

    def refitted(self, also: Floats) -> "MixedFit":
        """Fit the variances by REML, with (v, m) further rows fixed for that purpose."""
        logs = self.confounding.log_variances
        both = np.vstack([markers.span(np.vstack([self.fixed, also])), unit(self.values)])
        grams = self.confounding.weights @ (both[:, None] * both).reshape(-1, both.shape[1]).T
        grams = grams.reshape(-1, len(both), len(both)) + 1e-12 * np.eye(len(both))
        pivots = np.log(np.diagonal(np.linalg.cholesky(grams), axis1=1, axis2=2))
        fit = -logs.sum(axis=1) / 2 - pivots[:, :-1].sum(axis=1) - self.dof * pivots[:, -1]
        # The posterior mean over the grid, which moves smoothly with the data.
        return replace(self, roots=np.exp(-np.exp(fit - markers.log_sum(fit)) @ logs / 2))

    @cached_property
    def basis(self) -> Floats:
        return markers.span(self.fixed * self.roots)

    @cached_property
    def trait(self) -> Floats:
        return markers.remove(self.values * self.roots, self.basis)

    def split(self, genes: Floats, width: int, held: int) -> tuple[Floats, Floats, Floats]:
        """Return what the fixed rows leave of (g, m) genes, and what a marker does to them and to
        the trait. The marker is the last `width` of those rows, given the first `held`."""
        x, fixed = genes * self.roots, self.fixed * self.roots
        rest, lead = markers.remove(x, self.basis), fixed[-width:]
        rest[squares(rest) < NEGLIGIBLE * squares(x)] = 0
        marker = markers.span(markers.remove(lead, markers.span(fixed[:held])), squares(lead))
        return rest, x @ marker.T, marker @ (self.values * self.roots)

    def scores(self, genes: np.ndarray) -> Floats:
        """Return the z scores of (g, m) genes; NaN where nothing is left of one."""
        rows = (np.vstack([self.basis, unit(self.trait)]) * self.roots).astype(genes.dtype)
        products = (genes @ rows.T).astype(float)
        whole = genes**2 @ (self.roots**2).astype(genes.dtype)
        left = whole - squares(products[:, :-1])
        # The genes may be in single precision.
        return root(
            products[:, -1] / np.sqrt(np.where(left > 1e-4 * whole, left, np.nan)), self.dof
        )

    def contributions(self, rest: Floats) -> Floats:
        """Return what the score of a gene loses without each of the cohort's samples."""
        back, x, y = self.confounding.rotation * self.roots, unit(rest), unit(self.trait)
        sizes = np.sqrt(np.maximum(squares(back) - squares(back @ self.basis.T), NEGLIGIBLE))
        on_x, on_y = back @ x / sizes, back @ y / sizes
        left = np.sqrt(np.maximum((1 - on_x**2) * (1 - on_y**2), NEGLIGIBLE))
        return root(np.asarray(x @ y), self.dof) - root((x @ y - on_x * on_y) / left, self.dof - 1)


def root(correlations: Floats, dof: int) -> Floats:
    """Return z scores: the signed roots of twice the log likelihood ratios."""
    shares = np.minimum(correlations**2, 1 - NEGLIGIBLE)
    return np.sign(correlations) * np.sqrt(-dof * np.log1p(-shares))
