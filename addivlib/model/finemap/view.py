"""A cohort as one trait sees it: in the samples that have the trait, less their covariates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from addivlib.core.data import Data, Floats, Ints
from addivlib.core.kinship import Kinship
from addivlib.core.positions import Positions
from addivlib.model.association.blocks import squares
from addivlib.model.association.whitening import Whitening
from addivlib.model.finemap import markers
from addivlib.model.finemap.eqtl import Split
from addivlib.model.outcomes import Outcome


@dataclass(frozen=True)
class TraitView:
    """Everything from here on takes these m samples as independent, with equal variances.

    Attributes
    ----------
    whitening
        What makes them so, if they are related. Every vector here has been through it.
    basis : (c, m)
        Orthonormal rows that span the covariates. The next four are orthogonal to it.
    trait : (m,)
    expression, rest : (p, m)
        As in `Split`.
    factors : (k, m)
        Orthonormal.
    """

    data: Data
    positions: Positions
    split: Split
    outcome: Outcome
    whitening: Whitening | None
    basis: Floats
    trait: Floats
    expression: Floats
    rest: Floats
    factors: Floats

    @classmethod
    def of(
        cls,
        data: Data,
        positions: Positions,
        split: Split,
        factors: Floats,
        outcome: Outcome,
        whitening: Whitening | None = None,
    ) -> "TraitView":
        samples, basis = outcome.samples, np.ascontiguousarray(outcome.adjustment.basis.T)
        trait, expression, rest = outcome.adjusted, split.expression, split.rest
        if len(samples) < data.n_samples:
            expression, rest = (markers.adjusted(x[:, samples], basis) for x in (expression, rest))
            affordable = len(factors) * len(samples) // data.n_samples
            factors = markers.extend(basis, factors[:affordable, samples])[len(basis) :]
        if whitening:
            trait, expression, rest = (whitening.whiten(x.T).T for x in (trait, expression, rest))
            factors = markers.extend(basis, whitening.whiten(factors.T).T)[len(basis) :]
        return cls(
            data, positions, split, outcome, whitening, basis, trait, expression, rest, factors
        )

    @property
    def samples(self) -> Ints:
        return self.outcome.samples

    @property
    def dof(self) -> int:
        return len(self.samples) - len(self.basis)

    @property
    def n_additive(self) -> int:
        return markers.n_additive(self.data)

    @cached_property
    def lacking(self) -> Ints:
        """(p,) How many of these samples lack each gene's tissue."""
        data = self.data
        if data.measured is None:
            return np.zeros(data.n_genes, np.int64)
        tissues = np.zeros(data.n_genes, np.int64) if data.tissues is None else data.tissues
        return np.count_nonzero(~data.measured[self.samples], axis=0)[tissues]

    @cached_property
    def whole(self) -> Floats:
        """Each gene's sum of squares, as it would be if every sample had its tissue."""
        return squares(self.expression) + self.split.noise * self.lacking

    @cached_property
    def genomes(self) -> Data:
        """These samples' genotypes and covariates, without kinship."""
        return self.data.with_kinship(Kinship()).genomes(self.samples)

    def states(self, snps: Ints) -> Floats:
        """Return each marker's (SNPs, k, m) columns, which may still hold the covariates."""
        columns = markers.states(self.genomes, snps)
        if not self.whitening:
            return columns
        flat = markers.adjusted(columns.reshape(-1, columns.shape[2]), self.basis)
        return self.whitened(flat).reshape(columns.shape)

    def whitened(self, values: Floats) -> Floats:
        return self.whitening.whiten(values.T).T if self.whitening else values

    def unwhitened(self, values: Floats) -> Floats:
        return self.whitening.colour(values.T).T if self.whitening else values

    def alleles(self, states: Floats) -> Floats:
        """Return the orthonormal, adjusted blocks of the additive columns."""
        return markers.blocks(states[:, : self.n_additive], self.basis)[0]

    def directions(self, snps: Ints) -> Floats:
        """Return (SNPs, m) unit vectors: the contrast of alleles that the trait follows most."""
        return markers.toward(self.alleles(self.states(snps)), self.trait)
