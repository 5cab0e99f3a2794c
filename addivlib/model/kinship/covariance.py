"""A trait's covariance among related samples, and the transform that makes them independent."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Floats, Ints
from addivlib.core.kinship import Spectrum
from addivlib.core.relatives import Relatives
from addivlib.model.kinship.thresholds import MOST_RATIO


@dataclass(frozen=True)
class TraitCovariance:
    """A multiple of I + r_0 K + r_1 F F' + r_2 G G', for indicators of families and of genomes.

    Kinship alone would spread a family's environment over all that varies within families too.
    It would then correct too little between them, and cost power within them. Replicates share
    whatever in their genome is not additive.

    Attributes
    ----------
    groups : (m, f)
        The indicators of the groups of two or more, in the spectrum's coordinates.
    terms : (f,)
        1 for a family, and 2 for a genome.
    ratios : (3,)
    """

    spectrum: Spectrum
    relatives: Relatives
    groups: Floats
    terms: Ints
    ratios: Floats

    @classmethod
    def of(cls, values: Floats, adjustment: Adjustment) -> "TraitCovariance":
        """Fit (n,) complete values by REML. The adjustment needs kinship."""
        spectrum, relatives = adjustment.spectrum, adjustment.kinship.relatives
        parts = [_indicators(relatives.families), _indicators(relatives.genomes)]
        if np.array_equal(relatives.families, relatives.genomes):
            parts[0] = parts[0][:0]
        groups = (sparse.vstack(parts) @ spectrum.vectors).T
        terms = np.repeat([1, 2], [part.shape[0] for part in parts])
        return cls(spectrum, relatives, groups, terms, np.zeros(3)).fitted_to(values)

    def fitted_to(self, values: Floats) -> "TraitCovariance":
        """Return the same model with the ratios that suit other (n,) values."""
        from scipy.optimize import minimize

        y = self.spectrum.rotate(values)
        if not y.any():
            return replace(self, ratios=np.zeros(3))
        y = y / np.linalg.norm(y)
        lengths = np.sum(self.groups**2, axis=0)
        tops = [self.spectrum.values, *(lengths[self.terms == term] for term in (1, 2))]
        sizes = np.array([max(top.max(initial=0), 1.0) for top in tops])
        # In log(1 + r size) the deviance is near to a parabola, and r can reach 0.
        limits = np.log1p(MOST_RATIO * sizes) * [len(top) > 0 for top in tops]

        def objective(place: Floats) -> tuple[float, Floats]:
            deviance, gradient = self._deviance(y, np.expm1(place) / sizes)
            return deviance, gradient * np.exp(place) / sizes

        start, bounds = np.minimum(limits, 1.0), [(0, limit) for limit in limits]
        best = minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds).x
        return replace(self, ratios=np.expm1(best) / sizes)

    @property
    def shares(self) -> Floats:
        """The shares of the variance, given the covariates, of kinship, families and genomes."""
        return self._variances / (1 + self._variances.sum())

    def whiten(self, values: Floats) -> Floats:
        """Return (n,) or (n, k) values free of the covariates, and uncorrelated if they have this
        covariance. They keep their units, and each row stays near to its sample, so that errors
        that allow for unequal variances still do."""
        scale, directions, shrinkage = self._root
        scaled = (scale * self.spectrum.rotate(values).T).T
        return self.spectrum.vectors @ (scaled - directions * shrinkage @ (directions.T @ scaled))

    @property
    def _variances(self) -> Floats:
        totals = np.bincount(self.terms, np.sum(self.groups**2, axis=0), minlength=3).astype(float)
        totals[0] = self.spectrum.values.sum()
        return self.ratios * totals / max(len(self.groups), 1)

    @cached_property
    def _root(self) -> tuple[Floats, Floats, Floats]:
        scale = (1 + self.ratios[0] * self.spectrum.values) ** -0.5
        loadings = scale[:, None] * self.groups * np.sqrt(self.ratios[self.terms])
        directions, lengths, _ = np.linalg.svd(loadings, full_matrices=False)
        return scale * np.sqrt(1 + self._variances.sum()), directions, 1 - (1 + lengths**2) ** -0.5

    def _deviance(self, y: Floats, ratios: Floats) -> tuple[float, Floats]:
        """Return minus twice the profile log likelihood, and its gradient, by Woodbury's identity.

        With D = I + r_0 K and A the groups times their standard deviations, the inverse
        covariance is D^-1 - B'B, where B = L^-1 A' D^-1 and L L' = I + A' D^-1 A.
        """
        from scipy.linalg import solve_triangular

        eigenvalues, groups = self.spectrum.values, self.groups
        weights = 1 / (1 + ratios[0] * eigenvalues)
        sd, weighted = np.sqrt(ratios[self.terms])[:, None], groups.T * weights
        gram = weighted @ groups
        lower = np.linalg.cholesky(np.eye(len(gram)) + sd * gram * sd.T)
        b, b_groups = (solve_triangular(lower, sd * x, lower=True) for x in (weighted, gram))
        solved = weights * y - b.T @ (b @ y)
        variance = y @ solved / len(y)
        determinant = 2 * np.log(np.diagonal(lower)).sum() - np.log(weights).sum()
        of_group = np.diagonal(gram) - np.sum(b_groups**2, 0) - (solved @ groups) ** 2 / variance
        gradient = np.bincount(self.terms, of_group, minlength=3).astype(float)
        gradient[0] = eigenvalues @ (weights - np.sum(b**2, axis=0) - solved**2 / variance)
        return float(determinant + len(y) * np.log(y @ solved)), gradient


def _indicators(labels: Ints) -> sparse.csr_array:
    """Return a row for each group of two or more."""
    n = len(labels)
    rows = sparse.csr_array((np.ones(n), (labels, np.arange(n))))
    return rows[np.flatnonzero(np.bincount(labels) > 1)]
