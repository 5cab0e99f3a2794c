"""What is known of the samples besides their genotypes, expression and traits."""

from dataclasses import dataclass, replace

import numpy as np

from addivlib.core.arrays import Floats, Ints
from addivlib.core.projection import covariate_basis, residualise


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
    """

    covariates: Floats
    strata: Ints
    basis: Floats

    @classmethod
    def of(cls, covariates: Floats, strata: Ints | None = None) -> "Adjustment":
        strata = np.zeros(len(covariates), np.int64) if strata is None else strata
        return cls(covariates, strata, covariate_basis(covariates))

    @property
    def dof(self) -> int:
        """Degrees of freedom that the intercept and covariates leave."""
        return self.basis.shape[0] - self.basis.shape[1]

    def remove(self, values: Floats) -> Floats:
        """Return (n,) or (n, k) values, centred and less what the covariates explain."""
        return residualise(values, self.basis)

    def centring(self) -> "Adjustment":
        """Return the adjustment for the intercept alone."""
        return replace(self, covariates=self.covariates[:, :0], basis=self.basis[:, :1])

    def take(self, samples: Ints) -> "Adjustment":
        """Return the adjustment as some of the samples would estimate it."""
        return self.of(self.covariates[samples], self.strata[samples])

    def shuffle(self, rng: np.random.Generator) -> Ints:
        """Return an order of the samples that moves each within its stratum."""
        order = np.arange(len(self.strata))
        # Strata are visited in order of first appearance, so their numbering does not matter.
        for stratum in dict.fromkeys(self.strata.tolist()):
            members = np.flatnonzero(self.strata == stratum)
            order[members] = rng.permutation(members)
        return order
