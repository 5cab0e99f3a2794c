"""A cohort as one trait sees it: in the samples that have the trait, less their covariates."""

from dataclasses import dataclass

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
    samples: Ints
    basis: Floats
    trait: Floats
    expression: Floats
    rest: Floats
    factors: Floats

    @classmethod
    def of(
        cls, data: Data, positions: Positions, split: Split, factors: Floats, outcome: Outcome
    ) -> "TraitView":
        samples, basis = outcome.samples, np.ascontiguousarray(outcome.adjustment.basis.T)
        expression, rest = split.expression, split.rest
        if len(samples) < data.n_samples:
            expression, rest = (markers.adjusted(x[:, samples], basis) for x in (expression, rest))
            affordable = len(factors) * len(samples) // data.n_samples
            factors = markers.extend(basis, factors[:affordable, samples])[len(basis) :]
        trait = outcome.adjusted
        return cls(data, positions, split, samples, basis, trait, expression, rest, factors)

    @property
    def dof(self) -> int:
        return len(self.samples) - len(self.basis)

    def genotypes(self, snps: slice | Ints) -> Floats:
        """Return (SNPs, m) genotypes, not adjusted."""
        values = markers.read(self.data, snps)
        return values if len(self.samples) == self.data.n_samples else values[:, self.samples]

    def directions(self, snps: Ints) -> Floats:
        """Return (SNPs, m) adjusted genotypes of length one."""
        return markers.unit(markers.adjusted(self.genotypes(snps), self.basis))

    def states(self, snps: Ints) -> Floats:
        """Return each marker's (SNPs, k, m) columns, not adjusted."""
        return markers.states(self.genotypes(snps), self.data.coding)
