"""A cohort as one trait sees it: in the samples that have the trait, less their covariates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from addivlib.core.data import Data, Floats, Ints
from addivlib.core.positions import Positions
from addivlib.model.finemap import markers
from addivlib.model.finemap.eqtl import Split
from addivlib.model.outcomes import Outcome


@dataclass(frozen=True)
class TraitView:
    """Everything from here on takes these m samples as independent, with equal variances.

    Attributes
    ----------
    whitener : (m, m) or None
        What makes them so, if they are related. Every vector here has been multiplied by it.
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
    whitener: Floats | None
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
        whitener: Floats | None = None,
    ) -> "TraitView":
        samples, basis = outcome.samples, np.ascontiguousarray(outcome.adjustment.basis.T)
        trait, expression, rest = outcome.adjusted, split.expression, split.rest
        if len(samples) < data.n_samples:
            expression, rest = (markers.adjusted(x[:, samples], basis) for x in (expression, rest))
            affordable = len(factors) * len(samples) // data.n_samples
            factors = markers.extend(basis, factors[:affordable, samples])[len(basis) :]
        if whitener is not None:
            trait, expression, rest = (x @ whitener for x in (trait, expression, rest))
            factors = markers.extend(basis, factors @ whitener)[len(basis) :]
        return cls(
            data, positions, split, outcome, whitener, basis, trait, expression, rest, factors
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
    def whole(self) -> Floats:
        """Each gene's sum of squares, as it would be if every sample had its tissue."""
        unseen = markers.squares(self.rest) * (1 / self.split.measured - 1)
        return markers.squares(self.expression) + unseen

    def genotypes(self, snps: slice | Ints) -> Floats:
        """Return what `markers.read` does for these samples, neither adjusted nor whitened."""
        values = markers.read(self.data, snps)
        return values if len(self.samples) == self.data.n_samples else values[..., self.samples]

    def states(self, snps: Ints) -> Floats:
        """Return each marker's (SNPs, k, m) columns, which may still hold the covariates."""
        columns = markers.states(self.genotypes(snps), self.data.coding)
        if self.whitener is None:
            return columns
        flat = markers.adjusted(columns.reshape(-1, columns.shape[2]), self.basis)
        return self.whitened(flat).reshape(columns.shape)

    def whitened(self, values: Floats) -> Floats:
        return values if self.whitener is None else values @ self.whitener

    def unwhitened(self, values: Floats) -> Floats:
        return values if self.whitener is None else values @ self._inverse

    @cached_property
    def _inverse(self) -> Floats:
        assert self.whitener is not None
        # The whitener takes the covariates to zero, and nothing else.
        return np.linalg.inv(self.whitener + self.basis.T @ self.basis).astype(float)

    def alleles(self, states: Floats) -> Floats:
        """Return the orthonormal, adjusted blocks of the additive columns."""
        return markers.blocks(states[:, : self.n_additive], self.basis)[0]

    def directions(self, snps: Ints) -> Floats:
        """Return (SNPs, m) unit vectors: the contrast of alleles that the trait follows most."""
        return markers.toward(self.alleles(self.states(snps)), self.trait)
