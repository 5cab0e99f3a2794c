"""The sum of single effects (SuSiE) of Wang, Sarkar, Carbonetto and Stephens (2020)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Floats

# A trait that the columns fit exactly would otherwise drive the residual variance to zero.
_LEAST_VARIANCE = 1e-6


@dataclass(frozen=True)
class SingleEffects:
    """Each effect's (effects, columns) probabilities and its (effects, n) posterior mean."""

    probabilities: Floats
    fitted: Floats


def fit_single_effects(
    columns: np.ndarray,
    trait: Floats,
    log_prior: Floats,
    count: int,
    prior_variance: float,
    *,
    dof: int | None = None,
    discount: Callable[[Floats], Floats] | None = None,
    prune: bool = True,
    tolerance: float = 0.01,
    sweeps: int = 30,
) -> SingleEffects:
    """Fit trait = the sum of `count` effects, each of one column, by refitting each in turn.

    Parameters
    ----------
    columns : (m, n)
        Of length one. Single precision halves the time.
    prior_variance
        Of the coefficient of such a column.
    dof
        The trait's degrees of freedom; n by default.
    discount
        Given an effect's residual in units of the noise, returns what to take from each
        column's log Bayes factor.
    prune
        Leave out an effect with a Bayes factor below 1, or after the first below 1/2, and seek
        none after it.
    tolerance, sweeps
        Stop when no effect moves by this many standard errors, or after so many sweeps.
    """
    dof = dof or len(trait)
    probabilities, fitted = np.zeros((count, len(columns))), np.zeros((count, len(trait)))
    spread, noise = np.zeros(count), trait @ trait / (dof - 1)
    for _ in range(sweeps):
        before, exhausted = fitted.copy(), False
        for effect in range(count):
            if exhausted and not fitted[effect].any():
                continue
            residual = trait - fitted.sum(axis=0) + fitted[effect]
            estimates = (columns @ residual.astype(columns.dtype)).astype(float)
            shrink = prior_variance / (prior_variance + noise)
            weights = log_prior + (np.log1p(-shrink) + shrink * estimates**2 / noise) / 2
            if discount is not None:
                weights -= discount(residual / np.sqrt(noise))
            top = weights.max()
            weights = np.exp(weights - top)
            if prune and top + np.log(weights.sum() * min(1 + effect, 2)) < 0:
                probabilities[effect], fitted[effect], spread[effect] = 0, 0, 0
                exhausted = True
                continue
            probabilities[effect] = weights / weights.sum()
            means = shrink * estimates
            used = np.flatnonzero(weights > 1e-8)
            fitted[effect] = (probabilities[effect] * means)[used].astype(columns.dtype) @ columns[
                used
            ]
            second_moment = probabilities[effect] @ means**2 + shrink * noise
            spread[effect] = second_moment - fitted[effect] @ fitted[effect]
        left = trait - fitted.sum(axis=0)
        noise = max(left @ left + spread.sum(), _LEAST_VARIANCE * (trait @ trait)) / dof
        if np.linalg.norm(fitted - before, axis=1).max() < tolerance * np.sqrt(noise):
            break
    found = probabilities.any(axis=1)
    return SingleEffects(probabilities[found], fitted[found])
