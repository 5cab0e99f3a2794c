"""What is known of the samples besides their genotypes, expression and traits."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from addivlib.core.arrays import Floats, Ints
from addivlib.core.kinship import Kinship, Spectrum
from addivlib.core.projection import covariate_basis, residualise
from addivlib.core.relatives import Relatives


@dataclass(frozen=True)
class Adjustment:
    """Takes the covariates out of values, and says which samples may trade places.

    Attributes
    ----------
    covariates : (n, c)
        Numeric columns and indicators, without an intercept; c may be 0.
    strata : (n,)
        A number for each combination of the categorical covariates.
    basis : (n, at most c + 1)
        Orthonormal columns that span the intercept, which comes first, and the covariates.
    kinship
        Empty, and false, if the samples are taken as independent.
    """

    covariates: Floats
    strata: Ints
    basis: Floats
    kinship: Kinship = field(default_factory=Kinship)

    @classmethod
    def of(cls, covariates: Floats, strata: Ints | None = None) -> "Adjustment":
        strata = np.zeros(len(covariates), np.int64) if strata is None else strata
        return cls(covariates, strata, covariate_basis(covariates))

    @property
    def dof(self) -> int:
        """Degrees of freedom that the intercept and covariates leave."""
        return self.basis.shape[0] - self.basis.shape[1]

    @property
    def relatives(self) -> Relatives | None:
        """The families and replicates that a split must keep together, if kinship is in use."""
        return self.kinship.relatives if self.kinship else None

    @cached_property
    def spectrum(self) -> Spectrum:
        """The coordinates of a mixed model with these covariates and this kinship."""
        return Spectrum.of(self.kinship.matrix, self.basis)

    def with_kinship(self, kinship: Kinship) -> "Adjustment":
        if kinship and len(kinship.matrix) != len(self.basis):
            raise ValueError(f"kinship has {len(kinship.matrix)} samples, not {len(self.basis)}")
        return replace(self, kinship=kinship)

    def independent(self) -> "Adjustment":
        """Return the adjustment for the covariates alone."""
        return self.with_kinship(Kinship())

    def extended(self, columns: Floats) -> "Adjustment":
        """Return the adjustment for (n, k) further covariates too."""
        wider = self.of(np.hstack([self.covariates, columns]), self.strata)
        return wider.with_kinship(self.kinship)

    def remove(self, values: Floats) -> Floats:
        """Return (n,) or (n, k) values, centred and less what the covariates explain."""
        return residualise(values, self.basis)

    def centring(self) -> "Adjustment":
        """Return the adjustment for the intercept alone."""
        return Adjustment(self.covariates[:, :0], self.strata, self.basis[:, :1])

    def take(self, samples: Ints) -> "Adjustment":
        """Return the adjustment as some of the samples would estimate it."""
        if self.kinship and np.array_equal(samples, np.arange(len(self.basis))):
            return self  # Its spectrum is costly, and may be known already.
        own = self.of(self.covariates[samples], self.strata[samples])
        return own.with_kinship(self.kinship.take(samples))

    def orders(self, count: int, rng: np.random.Generator) -> Ints:
        """Return (count, n) permutations of the samples within strata, heedless of kinship."""
        orders = np.tile(np.arange(len(self.strata)), (count, 1))
        # Strata are visited in order of first appearance, so their numbering does not matter.
        for stratum in dict.fromkeys(self.strata.tolist()):
            members = self.strata == stratum
            orders[:, members] = rng.permuted(orders[:, members], axis=1)
        return orders

    def shuffle(self, rng: np.random.Generator) -> Ints:
        """Return the sample, of its own stratum, whose genome each sample takes."""
        if self.relatives:
            return self.relatives.donors(self.strata, rng)
        return self.orders(1, rng)[0]
