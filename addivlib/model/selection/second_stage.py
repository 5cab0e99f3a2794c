"""The sparse estimate of the genes' effects."""

from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.model.exposures import Exposures
from addivlib.model.iv.given import Given
from addivlib.model.selection.lasso import cross_validate, fit_lasso, largest_penalty
from addivlib.model.selection.refit import refine_selection
from addivlib.model.settings import Method


@dataclass(frozen=True)
class SecondStage:
    """One trait's sparse fit, in trait units per unit of expression.

    Attributes
    ----------
    lasso : (p,)
    coefficients : (p,)
        The method's estimate: the lasso's, or with cross-fitting the IV refit's.
    selected
        Where the nonzero coefficients stand among the exposures.
    penalty
        The lasso's penalty, for predictions of unit variance.
    """

    lasso: Floats
    coefficients: Floats
    selected: Ints
    penalty: float


def estimate_effects(exposures: Exposures, method: Method, seed: int) -> SecondStage:
    """Regress the trait on the predicted expression of all usable genes."""
    design, trait = exposures.instruments, exposures.trait
    if method.second_stage_penalty is None:
        penalty = _tuned_penalty(exposures, method, seed)
    else:
        penalty = method.second_stage_penalty * largest_penalty(design, trait)
    lasso = fit_lasso(design, trait, penalty)

    coefficients, selected = lasso, np.flatnonzero(lasso).tolist()
    if method.cross_fitted:
        if method.second_stage_penalty is None:
            selected = refine_selection(exposures, lasso)
        coefficients = np.zeros_like(lasso)
        coefficients[selected] = Given(exposures, selected).coefficients
    return SecondStage(
        lasso=exposures.spread(lasso / exposures.scale, 0),
        coefficients=exposures.spread(coefficients / exposures.scale, 0),
        selected=np.array(selected, dtype=np.int64),
        penalty=penalty,
    )


def _tuned_penalty(exposures: Exposures, method: Method, seed: int) -> float:
    design, trait = exposures.instruments, exposures.trait
    if method.second_stage_rule != "rescaled":
        return cross_validate(
            design, trait, seed, one_standard_error=method.second_stage_rule == "1se"
        )
    # The first stage shrinks its predictions, so coefficients that are too large predict the trait
    # best, and plain cross-validation lowers the penalty to get them. Undoing the shrinkage in the
    # held-out samples puts the least error back at the true effects.
    slopes = np.mean(design * exposures.expression, axis=0)
    return cross_validate(design, trait, seed, slopes=slopes)
