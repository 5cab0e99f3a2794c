"""Turning a simulated linear trait into a binary, a survival or a curved one."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from addivlib.simulation.truth import Simulated

CASES, CENSORED, CURVATURE = 0.3, 0.4, 0.4
# Of the Weibull distribution of times, for a sample of average hazard.
SHAPE, SCALE_DAYS = 2, 700
_CERTAIN = 40  # log odds


def as_binary(cohort: Simulated, share: float, rng: np.random.Generator) -> Simulated:
    """Take the trait as log odds, with the intercept that makes this share cases on average."""
    log_odds = cohort.trait
    reach = np.abs(log_odds).max() + _CERTAIN
    intercept = brentq(lambda a: expit(a + log_odds).mean() - share, -reach, reach)
    return replace(cohort, trait=1.0 * (rng.random(len(log_odds)) < expit(intercept + log_odds)))


def as_survival(cohort: Simulated, share: float, rng: np.random.Generator) -> Simulated:
    """Take the trait as a log hazard. Follow-up is uniform, and censors this share of the times.

    Times are whole days, so some are tied.
    """
    hazard = np.exp(cohort.trait - cohort.trait.mean())
    death = SCALE_DAYS * rng.exponential(1 / hazard) ** (1 / SHAPE)
    follow_up = 1 - rng.random(len(death))
    needed = death / follow_up
    length = np.quantile(needed, 1 - share)
    days = np.ceil(np.minimum(death, length * follow_up))
    return replace(cohort, trait=days, event=1.0 * (needed <= length))


def with_curve(cohort: Simulated) -> Simulated:
    """Add a square to the effect of the first causal gene, if there is one."""
    curvature = np.zeros(len(cohort.beta))
    curvature[np.flatnonzero(cohort.beta)[:1]] = CURVATURE
    trait = cohort.trait + cohort.expression**2 @ curvature
    return replace(cohort, trait=trait, curvature=curvature)
