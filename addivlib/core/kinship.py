"""How the samples are related, and the coordinates in which they are independent."""

from dataclasses import dataclass, field, replace

import numpy as np

from addivlib.core.arrays import Floats, Ints
from addivlib.core.projection import residualise_matrix
from addivlib.core.relatives import Relatives


def _no_numbers() -> Ints:
    return np.zeros(0, np.int64)


@dataclass(frozen=True)
class KinshipSnps:
    """The s SNPs behind a kinship matrix, from which a chromosome's part of it can be rebuilt.

    The matrix is `weight` Z Z', where Z holds the columns `snps` of the genotypes less `means`,
    which are (s,) or (s, founders).
    `chromosomes` has a code for every SNP of the genotypes, and -1 where unknown. The arrays are
    empty if no chromosome can be left out.
    """

    snps: Ints = field(default_factory=_no_numbers)
    means: Floats = field(default_factory=lambda: np.zeros(0))
    chromosomes: Ints = field(default_factory=_no_numbers)
    weight: float = 0.0


@dataclass(frozen=True)
class Kinship:
    """The samples' genetic covariance. `Kinship()` stands for independent samples, and is false.

    Attributes
    ----------
    matrix : (n, n)
        Scaled so that values with this covariance vary by 1 about their mean, in the whole cohort.
    """

    matrix: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    relatives: Relatives = field(default_factory=lambda: Relatives(_no_numbers(), _no_numbers()))
    source: KinshipSnps = field(default_factory=KinshipSnps)

    def __bool__(self) -> bool:
        return len(self.matrix) > 0

    def whole(self) -> "Kinship":
        """Return the same matrix, with no chromosome to leave out."""
        return replace(self, source=KinshipSnps())

    def take(self, samples: Ints) -> "Kinship":
        if not self:
            return self
        matrix = self.matrix[np.ix_(samples, samples)]
        return replace(self, matrix=matrix, relatives=self.relatives.take(samples))


@dataclass(frozen=True)
class Spectrum:
    """The m contrasts among n samples that are free of the covariates and of each other.

    If values have covariance r K + I and any mean that the covariates span, `rotate` makes them
    uncorrelated, with mean 0 and variances r `values` + 1. Their likelihood is the restricted one.

    Attributes
    ----------
    values : (m,)
    vectors : (n, m)
        Orthonormal.
    """

    values: Floats
    vectors: Floats

    @classmethod
    def of(cls, matrix: Floats, basis: Floats) -> "Spectrum":
        """Decompose a kinship matrix, given an orthonormal basis of the covariates."""
        from scipy.linalg import eigh

        adjusted = residualise_matrix(matrix, basis)
        # Kinship can have null directions too, so the covariates' are pushed below all others.
        adjusted -= (1 + np.abs(np.trace(adjusted))) * basis @ basis.T
        values, vectors = eigh(adjusted.T, overwrite_a=True, check_finite=False, driver="evd")
        return cls(np.maximum(values[basis.shape[1] :], 0.0), vectors[:, basis.shape[1] :])

    def rotate(self, values: Floats) -> Floats:
        """Return the (m,) or (m, k) contrasts of (n,) or (n, k) values."""
        return self.vectors.T @ values
