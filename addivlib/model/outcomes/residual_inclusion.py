"""Two-stage residual inclusion, restated as a response for linear instrumental-variables fits.

The trait's model is fitted to expression X and the residuals V that the instruments Z leave of it
(Terza, Basu and Rathouz 2008). The fit has a predictor X b + V r and residuals u, and both V and u
are orthogonal to Z. So for any c, the IV fit of the *working response* X b + V r + c u returns b.
What that fit leaves, V r + c u, holds the first stage's error and the second's, so its standard
errors allow for both once c stands for the inverse of the model's weights.
"""

import numpy as np

from addivlib.core.data import Floats
from addivlib.core.projection import residualise
from addivlib.model.outcomes.outcome import Outcome


def working_response(
    outcome: Outcome,
    instruments: Floats,
    expression: Floats,
    focus: int | None = None,
    start: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Return the working response of (m, k) adjusted genes, and the predictor behind it.

    With a `focus`, c gives that column exactly the variance that the likelihood does. Otherwise it
    suits a gene that is not in the fit. `start` is as in `Outcome.fit`.
    """
    left, sizes, _ = np.linalg.svd(instruments, full_matrices=False)
    basis = left[:, sizes > 1e-5 * sizes[0]]
    residuals = residualise(expression, basis)
    residuals *= np.sum(residuals**2, axis=0) > 1e-16 * np.sum(expression**2, axis=0)
    # These span what X and V do, and stay well conditioned however weak the instruments are.
    fit, rank = outcome.fit(np.hstack([basis, residuals]), start=start), basis.shape[1]
    scale = 1 / fit.variance.mean()
    if focus is not None and np.isfinite(covariance := fit.covariance[:rank, :rank]).all():
        contrast = np.linalg.pinv(basis.T @ expression, rcond=1e-10)[focus]
        spread = fit.score @ fit.score / max(outcome.adjustment.dof - expression.shape[1], 1)
        if (plain := contrast @ contrast * spread) > 0:
            scale = np.sqrt(contrast @ covariance @ contrast / plain)
    return outcome.adjustment.remove(fit.predictor + scale * fit.score), fit.predictor
