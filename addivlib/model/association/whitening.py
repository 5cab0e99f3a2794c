"""The covariance of values among the samples, and the transform that makes them independent."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Floats, Ints
from addivlib.core.kinship import Spectrum
from addivlib.core.projection import residualise
from addivlib.model.association.blocks import orthonormalise, squares
from addivlib.model.kinship.reml import Profile
from addivlib.model.kinship.thresholds import MOST_RATIO


@dataclass(frozen=True)
class Whitening:
    """A multiple of I + r_0 K + r_1 F F' + r_2 G G', for indicators of families and of genomes.

    Kinship alone would spread a family's environment over all that varies within families too.
    It would then correct too little between them, and cost power within them. Replicates share
    whatever in their genome is not additive.

    Without kinship it is false, and whitening only takes out the covariates.

    Attributes
    ----------
    spectrum
        Of K, which may leave out a chromosome. It is empty without kinship.
    groups : (m, f)
        The indicators of the groups of two or more, in the spectrum's coordinates.
    terms : (f,)
        1 for a family, and 2 for a genome.
    ratios : (3,)
    """

    adjustment: Adjustment
    spectrum: Spectrum
    groups: Floats
    terms: Ints
    ratios: Floats

    def __bool__(self) -> bool:
        return bool(self.adjustment.kinship)

    @classmethod
    def at(
        cls, adjustment: Adjustment, ratio: float, spectrum: Spectrum | None = None
    ) -> "Whitening":
        """Return the whitening of I + `ratio` K, by default for the whole kinship."""
        none = Spectrum(np.zeros(0), np.zeros((0, 0)))
        spectrum = spectrum or (adjustment.spectrum if adjustment.kinship else none)
        groups, terms = np.zeros((len(spectrum.values), 0)), np.zeros(0, np.int64)
        return cls(adjustment, spectrum, groups, terms, np.array([ratio, 0.0, 0.0]))

    @classmethod
    def of(cls, values: Floats, adjustment: Adjustment) -> "Whitening":
        """Fit (n,) complete values by REML."""
        if not adjustment.kinship:
            return cls.at(adjustment, 0.0)
        spectrum, relatives = adjustment.spectrum, adjustment.kinship.relatives
        parts = [_indicators(relatives.families), _indicators(relatives.genomes)]
        if np.array_equal(relatives.families, relatives.genomes):
            parts[0] = parts[0][:0]
        groups = (sparse.vstack(parts) @ spectrum.vectors).T
        terms = np.repeat([1, 2], [part.shape[0] for part in parts])
        return cls(adjustment, spectrum, groups, terms, np.zeros(3)).fitted_to(values)

    def fitted_to(self, values: Floats) -> "Whitening":
        """Return the same model with the ratios that suit other (n,) values."""
        from scipy.optimize import minimize

        y = self.rotate(values)
        if not (self and y.any()):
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

    @cached_property
    def scale(self) -> Floats:
        """(m,) What whitening by kinship does to each of the spectrum's coordinates."""
        return np.sqrt((1 + self._variances.sum()) / (1 + self.ratios[0] * self.spectrum.values))

    def rotate(self, values: Floats) -> Floats:
        """Return (n,) or (n, k) values in coordinates that are free of the covariates."""
        return self.spectrum.rotate(values) if self else residualise(values, self.adjustment.basis)

    def weigh(self, rotated: Floats) -> tuple[Floats, Floats | None]:
        """Return the ratio of each of (b, m) rows under kinship alone, and its weights' roots."""
        if not self:
            return np.zeros(len(rotated)), None
        ratios = self._profile.fit(rotated.T)
        return ratios, np.sqrt(self._profile.weights(ratios).T)

    def blocks(self, columns: Floats) -> tuple[Floats, Ints]:
        """Return markers' (k, G, n) columns rotated and orthonormal, and each marker's rank."""
        k, count, n = columns.shape
        blocks = self.rotate(columns.reshape(k * count, n).T).T.reshape(k, count, -1)
        return blocks, np.count_nonzero(orthonormalise(blocks, squares(columns)), axis=0)

    def whiten(self, values: Floats) -> Floats:
        """Return (n,) or (n, k) values free of the covariates, and uncorrelated if they have this
        covariance. They keep their units, and each row stays near to its sample, so that errors
        that allow for unequal variances still do."""
        if not self:
            return self.rotate(values)
        directions, factors = self._root
        scaled = (self.scale * self.rotate(values).T).T
        scaled += directions * (factors - 1) @ (directions.T @ scaled)
        return self.spectrum.vectors @ scaled

    def colour(self, values: Floats) -> Floats:
        """Undo `whiten`, but for the covariates."""
        rotated = self.rotate(values)
        if not self:
            return rotated
        directions, factors = self._root
        rotated += directions * (1 / factors - 1) @ (directions.T @ rotated)
        return self.spectrum.vectors @ (rotated.T / self.scale).T

    def evidence(self, values: Floats) -> Floats:
        """Return the (b, 3) statistics by which (n, b) values would move each ratio.

        They are y' V^-1 A V^-1 y / y' V^-1 y, for each term A of this covariance V.
        """
        directions, factors = self._root
        scaled = self.scale[:, None] * self.rotate(values)
        solved = scaled + directions * (factors**2 - 1) @ (directions.T @ scaled)
        total = np.maximum(np.sum(scaled * solved, axis=0), np.finfo(float).tiny)
        solved *= self.scale[:, None] / np.sqrt(1 + self._variances.sum())
        of_groups = [np.sum((self.groups[:, self.terms == t].T @ solved) ** 2, 0) for t in (1, 2)]
        return np.column_stack([self.spectrum.values @ solved**2, *of_groups]) / total[:, None]

    @cached_property
    def _profile(self) -> Profile:
        return Profile(self.spectrum.values)

    @property
    def _variances(self) -> Floats:
        totals = np.bincount(self.terms, np.sum(self.groups**2, axis=0), minlength=3).astype(float)
        totals[0] = self.spectrum.values.sum()
        return self.ratios * totals / max(len(self.groups), 1)

    @cached_property
    def _root(self) -> tuple[Floats, Floats]:
        """The directions in which the groups add variance, and what whitening does to each."""
        scale = (1 + self.ratios[0] * self.spectrum.values) ** -0.5
        loadings = scale[:, None] * self.groups * np.sqrt(self.ratios[self.terms])
        directions, lengths, _ = np.linalg.svd(loadings, full_matrices=False)
        return directions, (1 + lengths**2) ** -0.5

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
