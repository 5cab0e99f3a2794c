"""A rough test of many genes for a bend, which spares most of them a curve's full fit."""

import numpy as np
from scipy import special

from addivlib.core.data import Floats, Ints
from addivlib.core.projection import covariate_basis, residualise
from addivlib.model.curves.control_function import ControlFunction
from addivlib.model.curves.splines import Bends

# A discovery among many genes needs a far smaller p-value than this. Few genes are all kept.
_LEVEL, _FEWEST = 0.05, 50
_CELLS_AT_ONCE = 2**15


def shortlist(fitter: ControlFunction, genes: Ints, held: list[int]) -> Ints:
    """Return the genes that may be curved, given that the held ones are straight."""
    others = np.setdiff1d(genes, held)
    if len(others) <= _FEWEST:
        return genes
    parts = np.array_split(others, -(-len(others) * len(fitter.rows) // _CELLS_AT_ONCE))
    p_values = np.concatenate([rough_p(fitter, part, held) for part in parts if len(part)])
    order = np.argsort(p_values, kind="stable")
    return np.setdiff1d(genes, others[order[max(np.sum(p_values < _LEVEL), _FEWEST) :]])


def rough_p(fitter: ControlFunction, genes: Ints, held: list[int]) -> Floats:
    """Return the F test of each gene's bends, by least squares on the columns of its full fit.

    It ignores the first stage's error and kinship, both of which make the full test stricter.
    """
    outcome, expression = fitter.outcome, fitter.data.expression
    given = np.hstack([outcome.adjustment.covariates, fitter.instruments(held)])
    entering = np.array([gene for gene in held if fitter.can_enter(gene)], np.int64)
    shared = covariate_basis(np.hstack([given, expression[np.ix_(fitter.rows, entering)]]))
    x, z = expression[np.ix_(fitter.rows, genes)], fitter.instruments(genes.tolist())
    x = x - x.mean(axis=0)
    own = _unit(residualise(z, basis := covariate_basis(given)), z)
    v = residualise(x, basis)
    v -= own * np.sum(own * v, axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        of_v, of_x = (
            np.nan_to_num(Bends.of_each(each.T, fitter.n_knots).at(each.T).T) for each in (v, x)
        )

    units: list[Floats] = []
    for column in (z, x, *of_v, *fitter.decoys(x, z, v), *of_x):
        left = residualise(column, shared)
        for unit in units:
            left -= unit * np.einsum("ij,ij->j", unit, left)
        units.append(_unit(left, column))
    trait, count = residualise(outcome.adjusted, shared), len(of_x)
    squares = np.array([(trait @ unit) ** 2 for unit in units])
    used = np.array([unit.any(axis=0) for unit in units])
    tested, dof = used[-count:].sum(axis=0), len(trait) - shared.shape[1] - used.sum(axis=0)
    noise = np.maximum(trait @ trait - squares.sum(axis=0), 1e-20 * (trait @ trait) + 1e-200)
    statistic = squares[-count:].sum(axis=0) / np.maximum(tested, 1) * dof / noise
    return np.nan_to_num(special.fdtrc(tested, dof, statistic), nan=1.0)


def _unit(left: Floats, whole: Floats) -> Floats:
    """Scale what is left of some columns to length one, or to zero if it is rounding error."""
    squares = np.einsum("ij,ij->j", left, left)
    real = squares > 1e-12 * np.einsum("ij,ij->j", whole, whole)
    return left / np.sqrt(np.where(real, squares, np.inf))
