"""Fit a trait's model: by least squares, or by maximum likelihood with Firth's penalty.

The penalty is half the log determinant of the information (Firth 1993). It keeps estimates finite
where a gene separates cases from controls or orders the events, and takes out most of the bias
that few cases bring.
"""

from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.model.outcomes.likelihood import Expansion, Likelihood

_MOST_STEPS, _MOST_HALVINGS = 200, 30
# The squared length of the last step, in standard errors.
_TOLERANCE = 1e-10
# No sample's log odds or log hazard moves further in one step.
_LONGEST_STEP = 5.0
# A column that keeps less than this share of its information is spanned by those before it.
_SPANNED = 1e-10


@dataclass(frozen=True)
class TraitFit:
    """A fit of k columns to m samples.

    Attributes
    ----------
    coefficients : (k,)
    covariance : (k, k)
        The inverse of the information. A column that the covariates and the columns before it
        span has a coefficient of 0 and an infinite variance.
    log_likelihood
        At the estimate, without the penalty.
    predictor : (m,)
        The fitted mean, log odds or log hazard, with the covariates and the offset.
    score : (m,)
        The residuals that the fit makes orthogonal to every column: observed less expected, with
        the penalty's share.
    variance : (m,)
        Theirs, under the model.
    """

    coefficients: Floats
    covariance: Floats
    log_likelihood: float
    predictor: Floats
    score: Floats
    variance: Floats

    @property
    def se(self) -> Floats:
        return np.sqrt(np.diagonal(self.covariance))


def least_squares(values: Floats, base: Floats, design: Floats, offset: Floats) -> TraitFit:
    """Fit a normal model. The columns of `base` are fitted too, but not reported."""
    columns, m = np.hstack([base, design]), len(values)
    gram = columns.T @ columns
    kept = _independent(gram, np.diagonal(gram))
    inverse = np.linalg.inv(gram[np.ix_(kept, kept)])
    estimate = inverse @ (columns[:, kept].T @ (values - offset))
    residual = values - offset - columns[:, kept] @ estimate
    squares = max(float(residual @ residual), np.finfo(float).tiny)
    variance = squares / max(m - len(kept), 1)
    return TraitFit(
        *_reported(estimate, inverse * variance, kept, base.shape[1], design.shape[1]),
        log_likelihood=-m / 2 * float(np.log(2 * np.pi * squares / m) + 1),
        predictor=values - residual,
        score=residual,
        variance=np.full(m, variance),
    )


def maximise(
    likelihood: Likelihood,
    base: Floats,
    design: Floats,
    offset: Floats,
    start: Floats,
    penalty: float,
) -> TraitFit:
    """Maximise the log likelihood plus `penalty` log |information|, by Fisher scoring.

    The search begins at the coefficients whose predictor is nearest to the (m,) `start`.
    """
    columns = np.hstack([base, design])
    level = likelihood.at(np.zeros(len(offset)))
    kept = _independent(level.information(columns), level.variance @ columns**2)
    columns = columns[:, kept]
    estimate = np.linalg.solve(columns.T @ columns, columns.T @ (start - offset)).astype(float)

    def evaluate(coefficients: Floats) -> tuple[float, Expansion, Floats]:
        point = likelihood.at(offset + columns @ coefficients)
        try:
            lower = np.linalg.cholesky(point.information(columns))
        except np.linalg.LinAlgError:
            return -np.inf, point, np.zeros((len(kept), len(kept)))
        determinant = 2 * np.log(np.diagonal(lower)).sum()
        return point.log_likelihood + penalty * determinant, point, np.linalg.inv(lower).T

    value, point, root = evaluate(estimate)
    for remaining in range(_MOST_STEPS, -1, -1):
        whitened = columns @ root
        score = point.score + penalty * point.determinant_slope(whitened)
        step = whitened.T @ score
        if step @ step < _TOLERANCE or not remaining:
            break
        length = min(1.0, _LONGEST_STEP / np.abs(whitened @ step).max())
        for _ in range(_MOST_HALVINGS):
            trial = evaluate(moved := estimate + length * root @ step)
            # Scoring ignores the penalty's curvature, and would swing about the top unchecked.
            if trial[0] >= value + length * (step @ step) / 4:
                break
            length /= 2
        else:
            break
        estimate, (value, point, root) = moved, trial
    if value == -np.inf:  # The offset leaves no sample's outcome in doubt.
        kept, estimate, root = kept[:0], estimate[:0], root[:0, :0]
    return TraitFit(
        *_reported(estimate, root @ root.T, kept, base.shape[1], design.shape[1]),
        log_likelihood=point.log_likelihood,
        predictor=offset + columns[:, : len(kept)] @ estimate,
        score=score,
        variance=point.variance,
    )


def _independent(information: Floats, sizes: Floats) -> Ints:
    """Return the columns that those before them do not span."""
    left, kept = information.copy(), []
    for column, size in enumerate(sizes):
        if (own := left[column, column]) > _SPANNED * size:
            left -= np.outer(left[column], left[column] / own)
            kept.append(column)
    return np.array(kept, dtype=np.int64)


def _reported(
    estimate: Floats, covariance: Floats, kept: Ints, skipped: int, k: int
) -> tuple[Floats, Floats]:
    """Return the coefficients and covariance of the k columns that follow those skipped."""
    coefficients, full = np.zeros(skipped + k), np.diag(np.full(skipped + k, np.inf))
    coefficients[kept], full[np.ix_(kept, kept)] = estimate, covariance
    return coefficients[skipped:], full[skipped:, skipped:]
