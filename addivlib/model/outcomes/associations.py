"""How each gene goes with the trait when no instrument is used."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Floats
from addivlib.model.outcomes.fitting import TraitFit


@dataclass(frozen=True)
class Associations:
    """Each gene's slope in the trait's own model, given the covariates alone.

    A least-squares slope has its HC1 error. `expression_sd` is the standard deviation that the
    covariates leave to the gene.
    """

    estimate: Floats
    se: Floats
    expression_sd: Floats


def by_least_squares(raw: Floats, adjustment: Adjustment, trait: Floats) -> Floats:
    """Return the (3, g) fields of `Associations`, for (m, g) expression and an adjusted trait."""
    x, squares, sd = _adjusted(raw, adjustment)
    y, dof = trait[:, None], max(adjustment.dof - 1, 1)
    estimate = np.sum(x * y, axis=0) / squares
    spread = np.sum((x * (y - x * estimate)) ** 2, axis=0)
    return np.array([estimate, np.sqrt(spread * len(y) / dof) / squares, sd])


def by_likelihood(raw: Floats, adjustment: Adjustment, fit: Callable[[Floats], TraitFit]) -> Floats:
    """Return the same from a fit of each gene in turn."""
    x, squares, sd = _adjusted(raw, adjustment)
    estimate, se = np.full((2, len(sd)), np.nan)
    for gene in np.flatnonzero(~np.isnan(squares)):
        if np.isfinite((own := fit(x[:, [gene]])).se[0]):
            estimate[gene], se[gene] = own.coefficients[0], own.se[0]
    return np.array([estimate, se, sd])


def _adjusted(raw: Floats, adjustment: Adjustment) -> tuple[Floats, Floats, Floats]:
    """Return adjusted expression, its sums of squares (NaN if nothing is left) and its SDs."""
    x = adjustment.remove(raw)
    squares = np.sum(x**2, axis=0)
    sd = np.sqrt(squares / len(x))
    squares[squares <= 1e-20 * np.sum(raw**2, axis=0)] = np.nan
    return x, squares, sd
