"""A quantitative trait."""

from dataclasses import dataclass

import numpy as np

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Floats, Ints

_GENES_AT_ONCE = 1024


@dataclass(frozen=True)
class Associations:
    """Each gene's least-squares slope given the covariates alone, with its HC1 error.

    `expression_sd` is the standard deviation that the covariates leave to the gene.
    """

    estimate: Floats
    se: Floats
    expression_sd: Floats


@dataclass(frozen=True)
class Outcome:
    """One trait, in the m of the cohort's n samples that have it.

    Attributes
    ----------
    values : (n,)
        As measured; NaN where missing.
    samples : (m,)
    adjustment
        As those samples estimate it, and without kinship, which is the cohort's to hold.
    adjusted : (m,)
        Centred, and less what the covariates explain.
    """

    values: Floats
    samples: Ints
    adjustment: Adjustment
    adjusted: Floats

    @classmethod
    def of(cls, values: Floats, adjustment: Adjustment) -> "Outcome":
        samples = np.flatnonzero(~np.isnan(values))
        own = adjustment.independent().take(samples)
        return cls(values, samples, own, own.remove(values[samples]))

    def within(self, rows: Ints, adjustment: Adjustment) -> "Outcome | None":
        """Return the trait in a subsample, or None if too few there have it to fit anything."""
        values = self.values[rows]
        if np.count_nonzero(~np.isnan(values)) <= adjustment.covariates.shape[1] + 2:
            return None
        return self.of(values, adjustment)

    def associations(self, expression: Floats) -> Associations:
        """Regress the trait on each column of (n, p) expression, with no instrument."""
        estimate, se, sd = np.full((3, expression.shape[1]), np.nan)
        y, dof = self.adjusted[:, None], max(self.adjustment.dof - 1, 1)
        for start in range(0, len(sd), _GENES_AT_ONCE):
            block = slice(start, start + _GENES_AT_ONCE)
            raw = expression[self.samples, block]
            x = self.adjustment.remove(raw)
            squares = np.sum(x**2, axis=0)
            sd[block] = np.sqrt(squares / len(y))
            squares[squares <= 1e-20 * np.sum(raw**2, axis=0)] = np.nan
            estimate[block] = np.sum(x * y, axis=0) / squares
            spread = np.sum((x * (y - x * estimate[block])) ** 2, axis=0)
            se[block] = np.sqrt(spread * len(y) / dof) / squares
        return Associations(estimate, se, sd)
