"""The sparse estimate of the genes' effects."""

from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.model.exposures import Exposures
from addivlib.model.iv.given import Given
from addivlib.model.methods import Method
from addivlib.model.selection.lasso import cross_validate, fit_lasso, largest_penalty
from addivlib.model.selection.refit import refine_selection


@dataclass(frozen=True)
class SecondStage:
    """One trait's sparse fit, in trait units per unit of expression.

    Attributes
    ----------
    lasso : (p,)
    coefficients : (p,)
        The method's estimate: the lasso's, or the IV refit's.
    selected
        Where the nonzero coefficients stand among the exposures.
    penalty
        The lasso's penalty, for predictions of unit variance.
    complete
        False if a lasso path was cut short, so that the fit may be sparser than it should be.
    """

    lasso: Floats
    coefficients: Floats
    selected: Ints
    penalty: float
    complete: bool


def estimate_effects(exposures: Exposures, method: Method, seed: int) -> SecondStage:
    """Regress the trait on the predicted expression of all usable genes."""
    design, trait = exposures.instruments, exposures.trait
    if method.second_stage_penalty is None:
        penalty, searched = _tuned_penalty(exposures, method, seed)
    else:
        penalty, searched = method.second_stage_penalty * largest_penalty(design, trait), True
    lasso, reached = fit_lasso(design, trait, penalty)
    coefficients, selected = _SELECTIONS[method.recipe.selection](exposures, lasso, method)
    return SecondStage(
        lasso=exposures.spread(lasso / exposures.scale, 0),
        coefficients=exposures.spread(coefficients / exposures.scale, 0),
        selected=np.array(selected, dtype=np.int64),
        penalty=penalty,
        complete=searched and reached,
    )


def _as_it_is(_: Exposures, lasso: Floats, __: Method) -> tuple[Floats, list[int]]:
    return lasso, np.flatnonzero(lasso).tolist()


def _refitted(exposures: Exposures, lasso: Floats, method: Method) -> tuple[Floats, list[int]]:
    selected = np.flatnonzero(lasso).tolist()
    if method.second_stage_penalty is None:
        selected = refine_selection(exposures, lasso)
        if (reweighted := exposures.reweighted(selected)) is not exposures:
            selected = refine_selection(reweighted, lasso)
    coefficients = np.zeros_like(lasso)
    coefficients[selected] = Given(exposures.reweighted(selected), selected).coefficients
    return coefficients, selected


_SELECTIONS = {"lasso": _as_it_is, "iv_refit": _refitted}


def _tuned_penalty(exposures: Exposures, method: Method, seed: int) -> tuple[float, bool]:
    design, rule = exposures.instruments, method.second_stage_rule
    # The first stage shrinks its predictions, so coefficients that are too large predict the trait
    # best, and plain cross-validation lowers the penalty to get them. Undoing the shrinkage in the
    # held-out samples puts the least error back at the true effects.
    slopes = np.mean(design * exposures.expression, axis=0) if rule == "rescaled" else 1.0
    return cross_validate(
        design,
        exposures.trait,
        seed,
        n_folds=method.cv_folds,
        one_standard_error=rule == "1se",
        slopes=slopes,
        relatives=exposures.relatives,
    )
