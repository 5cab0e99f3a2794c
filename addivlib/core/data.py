"""What the model sees of a cohort: aligned arrays, with no IDs and no trait."""

from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np

from addivlib.core.adjustment import Adjustment
from addivlib.core.arrays import Bools, Floats, Ints
from addivlib.core.kinship import Kinship

__all__ = ["Bools", "Coding", "Data", "Floats", "GenotypeMatrix", "Genotypes", "Ints"]

# What instruments are: counts or dosages of an allele, any numbers, or to be told by their values.
Coding = Literal["alleles", "continuous", "auto"]


class Genotypes(Protocol):
    """Genotypes that can be read a few SNPs at a time."""

    @property
    def n_snps(self) -> int: ...

    def read(self, snps: slice | Ints) -> Floats:
        """Return (samples, SNPs) values or (samples, markers, founders) probabilities.

        They are NaN where missing.
        """
        ...


@dataclass(frozen=True)
class GenotypeMatrix:
    """Genotypes, or any other instruments, held in memory in the shape that `read` returns."""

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
    adjustment
        The covariates, and any kinship.
    windows : (p, 2) or None
        Each gene's SNPs as a half-open range. None gives every gene every SNP.
    genotype_rows : (n,) or None
        The row of `genotypes` that goes with each sample. None means the same row.
    coding
        What the genotypes were declared to be when they were read.
    founders
        How many founders each marker has probabilities for; 0 if the markers are SNPs.
    tissues : (p,) or None
        The number of each gene's tissue, never falling. None means one tissue.
    measured : (n, tissues) or None
        Which samples each tissue has. The others hold each gene's mean in `expression`.
    """

    genotypes: Genotypes
    expression: Floats
    adjustment: Adjustment
    windows: Ints | None = None
    genotype_rows: Ints | None = None
    coding: Coding = "auto"
    founders: int = 0
    tissues: Ints | None = None
    measured: Bools | None = None

    @property
    def covariates(self) -> Floats:
        return self.adjustment.covariates

    @property
    def n_samples(self) -> int:
        return self.expression.shape[0]

    @property
    def n_genes(self) -> int:
        return self.expression.shape[1]

    def read_genotypes(self, snps: slice | Ints) -> Floats:
        """Return what `Genotypes.read` does, in the order of the samples."""
        values = self.genotypes.read(snps)
        return values if self.genotype_rows is None else values[self.genotype_rows]

    def take(self, samples: Ints) -> "Data":
        """Return a subsample."""
        return replace(
            self,
            expression=self.expression[samples],
            adjustment=self.adjustment.take(samples),
            genotype_rows=self._rows()[samples],
            measured=None if self.measured is None else self.measured[samples],
        )

    def genomes(self, samples: Ints) -> "Data":
        """Return a subsample without its expression."""
        return replace(self, expression=self.expression[:, :0], windows=None).take(samples)

    def with_kinship(self, kinship: Kinship) -> "Data":
        """Return the same data with samples related in this way; `Kinship()` for not at all."""
        return replace(self, adjustment=self.adjustment.with_kinship(kinship))

    def shuffled(self, rng: np.random.Generator) -> "Data":
        """Return the same data with whole genomes dealt out anew within each stratum.

        Kinship stays with expression and the traits, whose covariance it describes. The genotypes
        are then no part of it, so there is no chromosome to leave out.
        """
        dealt = replace(self, genotype_rows=self._rows()[self.adjustment.shuffle(rng)])
        kinship = self.adjustment.kinship
        return dealt.with_kinship(kinship.whole()) if kinship else dealt

    def _rows(self) -> Ints:
        return np.arange(self.n_samples) if self.genotype_rows is None else self.genotype_rows
