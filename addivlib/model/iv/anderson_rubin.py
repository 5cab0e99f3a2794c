"""Confidence sets that hold however weak the instrument is (Anderson and Rubin, 1949)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from addivlib.model.iv.given import Given, critical_value


@dataclass(frozen=True)
class ConfidenceSet:
    """The values between `low` and `high`, or for "two_rays" the values outside them."""

    low: float
    high: float
    shape: Literal["interval", "two_rays", "whole_line"]


def anderson_rubin(given: Given, gene: int, confidence: float) -> ConfidenceSet:
    """Return the effects b for which the gene's instrument does not predict y - b x.

    The test is the heteroskedasticity-robust t test of the instrument's coefficient, in a fit
    that also has the held genes, instrumented. It is quadratic in b.
    """
    exposures = given.exposures
    z = exposures.instruments[:, gene]
    w = given.weights(z)
    n, own = len(z), w @ z
    if abs(own) <= 1e-9 * n or given.fit([gene]).conditional_f[0] == 0:
        return ConfidenceSet(-np.inf, np.inf, "whole_line")
    outcomes = np.column_stack([given.trait, given.residual(exposures.expression[:, gene])])
    moments = w @ outcomes
    left = outcomes - np.outer(given.residual(z), moments / own)
    spread = w[:, None] * left
    if (sandwich := spread[:, 0] @ spread[:, 0]) > 0:
        spread *= np.sqrt(exposures.variance(w, left[:, 0], sandwich) / sandwich)
    limit = critical_value(confidence, given.dof) ** 2 * n / given.dof
    (c, b), (_, a) = np.outer(moments, moments) - limit * spread.T @ spread
    # The set is a x^2 - 2 b x + c <= 0.
    discriminant = b * b - a * c
    if a <= 0 and discriminant <= 0:
        return ConfidenceSet(-np.inf, np.inf, "whole_line")
    low, high = sorted((b + sign * np.sqrt(max(discriminant, 0))) / a for sign in (-1, 1))
    return ConfidenceSet(low, high, "interval" if a > 0 else "two_rays")
