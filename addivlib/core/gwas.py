"""A trait that is known from summary statistics."""

import hashlib
from dataclasses import dataclass

import numpy as np

from addivlib.core.arrays import Floats, Ints


@dataclass(frozen=True)
class Gwas:
    """One entry for each of the cohort's SNPs, in their order, and NaN where the GWAS lacks it.

    Attributes
    ----------
    z
        For the cohort's counted allele. In a small study it is the t statistic.
    log_p, n
        -log10 p and the number of samples, which are known wherever `z` is.
    effect, se
        Per counted allele, as the file gives them; the logarithm of a ratio. `z` is the finer.
    binary
        Whether the file or the config says that the trait has cases and controls.
    """

    z: Floats
    log_p: Floats
    n: Floats
    effect: Floats
    se: Floats
    binary: bool

    @property
    def snps(self) -> Ints:
        """The SNPs that the GWAS has."""
        return np.flatnonzero(~np.isnan(self.z))

    @property
    def usual_n(self) -> float:
        return float(np.nanmedian(self.n))

    def digest(self) -> str:
        """Return a hash of what the model sees."""
        found = hashlib.sha256(b"binary GWAS" if self.binary else b"GWAS")
        for values in (self.z, self.log_p, self.n, self.effect, self.se):
            found.update(np.where(np.isnan(values), np.nan, values + 0.0).data)
        return found.hexdigest()[:16]
