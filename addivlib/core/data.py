"""What the model sees of a cohort: aligned arrays, with no IDs and no trait."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


class Genotypes(Protocol):
    """Genotypes that can be read a few SNPs at a time."""

    @property
    def n_snps(self) -> int: ...

    def read(self, snps: slice | Ints) -> Floats:
        """Return (samples, SNPs) values, NaN where missing."""
        ...


@dataclass(frozen=True)
class GenotypeMatrix:
    """Genotypes, or any other instruments, held in memory as (samples, SNPs)."""

    values: Floats

    @property
    def n_snps(self) -> int:
        return self.values.shape[1]

    def read(self, snps: slice | Ints) -> Floats:
        return self.values[:, snps]


@dataclass(frozen=True)
class Data:
    """The samples that have genotypes, expression and covariates.

    Attributes
    ----------
    genotypes
        Read them through `read_genotypes`, which follows subsampling and shuffling.
    expression : (n, p)
        Complete, in its own units, neither centred nor adjusted.
    covariates : (n, c)
        Numeric columns and indicators, without an intercept; c may be 0.
    strata : (n,)
        A number for each combination of the categorical covariates.
    windows : (p, 2) or None
        Each gene's SNPs as a half-open range. None gives every gene every SNP.
    genotype_rows : (n,) or None
        The row of `genotypes` that goes with each sample. None means the same row.
    """

    genotypes: Genotypes
    expression: Floats
    covariates: Floats
    strata: Ints
    windows: Ints | None = None
    genotype_rows: Ints | None = None

    @property
    def n_samples(self) -> int:
        return self.expression.shape[0]

    @property
    def n_genes(self) -> int:
        return self.expression.shape[1]

    def read_genotypes(self, snps: slice | Ints) -> Floats:
        """Return (n, SNPs) genotypes in the order of the samples, NaN where missing."""
        values = self.genotypes.read(snps)
        return values if self.genotype_rows is None else values[self.genotype_rows]

    def take(self, samples: Ints) -> "Data":
        """Return a subsample."""
        return replace(
            self,
            expression=self.expression[samples],
            covariates=self.covariates[samples],
            strata=self.strata[samples],
            genotype_rows=self._rows()[samples],
        )

    def shuffled(self, rng: np.random.Generator) -> "Data":
        """Return the same data with whole genomes dealt out anew within each stratum."""
        rows = self._rows().copy()
        # Strata are visited in order of first appearance, so their numbering does not matter.
        for stratum in dict.fromkeys(self.strata.tolist()):
            members = np.flatnonzero(self.strata == stratum)
            rows[members] = rng.permutation(rows[members])
        return replace(self, genotype_rows=rows)

    def _rows(self) -> Ints:
        return np.arange(self.n_samples) if self.genotype_rows is None else self.genotype_rows
