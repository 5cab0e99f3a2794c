"""Predictions for the samples that a design holds out."""

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.model.first_stage.design import Design
from addivlib.solvers.group_lasso.cross_validation import Fold, damping
from addivlib.solvers.group_lasso.tuning import Choice
from addivlib.solvers.jit import inner, kernel


def predict(design: Design, choice: Choice) -> Floats:
    """Return the (held-out samples, b) genetic part of the fits.

    The basis is centred over all samples, so a fold adds no intercept of its own. Such an
    intercept would be negatively correlated with the expression that the fold holds out.
    """
    training = design.training
    raw, coefficients = design.plain.values, choice.coefficients
    return _predict(raw, training.held, design.whitening, coefficients, choice.error, training.n).T


def as_fold(design: Design, expression: Floats) -> Fold:
    """Return (n, b) expression as one fold of a cross-validation sees it."""
    adjusted = design.training.adjust(expression)
    responses, held = design.responses(adjusted), design.training.at_held(adjusted).T.copy()
    return Fold(responses.correlation, responses.mean_square, held, *design.held_out)


@kernel
def _predict(
    raw: Floats, rows: Ints, whitening: Floats, coefficients: Floats, noise: Floats, n: int
) -> Floats:
    width, _, count = whitening.shape
    fitted, signals = np.zeros((len(noise), len(rows))), np.zeros((len(noise), count))
    for r in range(len(noise)):
        for k in range(width):
            plane = coefficients[r, k * count : (k + 1) * count]
            for g in range(count):
                signals[r, g] += plane[g] ** 2
    block, leverage = np.zeros((width, len(rows))), np.zeros(len(rows))
    for g in range(count):
        ready = False
        for r in range(len(noise)):
            if signals[r, g] == 0:
                continue
            if not ready:
                _evaluate(raw, rows, whitening, g, n, block, leverage)
                ready = True
            for k in range(width):
                b = coefficients[r, k * count + g]
                for i in range(len(rows)):
                    fitted[r, i] += b * block[k, i]
            for i in range(len(rows)):
                if leverage[i] > 1:
                    excess = 1 - damping(leverage[i], signals[r, g], noise[r])
                    for k in range(width):
                        fitted[r, i] -= excess * coefficients[r, k * count + g] * block[k, i]
    return fitted


@inner
def _evaluate(
    raw: Floats, rows: Ints, whitening: Floats, group: int, n: int, block: Floats, leverage: Floats
) -> None:
    """Fill in one (m, rows) block and the rows' leverage in it."""
    width, _, count = whitening.shape
    for i in range(len(rows)):
        leverage[i] = 0.0
        for k in range(width):
            block[k, i] = raw[rows[i], k * count + group]
    for k in range(width - 1, -1, -1):
        target, weight = block[k], whitening[k, k, group]
        for i in range(len(rows)):
            target[i] *= weight
        for j in range(k):
            source, weight = block[j], whitening[j, k, group]
            for i in range(len(rows)):
                target[i] += weight * source[i]
        for i in range(len(rows)):
            leverage[i] += target[i] ** 2 / n
