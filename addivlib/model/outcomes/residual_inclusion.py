"""Two-stage residual inclusion, restated as a response for linear instrumental-variables fits.

The trait's model is fitted to expression X and the residuals V that the instruments Z leave of it.
The fit has a predictor X b + V r and residuals u, and both V and u are orthogonal to Z. So for any
c, the IV fit of the *working response* X b + V r + c u returns b. What that fit leaves, V r + c u,
holds the first stage's error and the second's, so its standard errors allow for both once c stands
for the inverse of the model's weights.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Floats
from addivlib.core.projection import residualise
from addivlib.model.outcomes.fitting import TraitFit

# In standard errors. The likelihood is a parabola within the first, and any test is decided within
# the second.
_NEAR, _FAR = 1.0, 4.0

Fitting = Callable[..., TraitFit]


@dataclass(frozen=True)
class WorkingResponse:
    """A fit's (m,) `predictor`, and its residuals times c, which are the `noise`.

    If it is `exact`, the pooled variance of the noise gives the fit's first gene the error that
    the likelihood does. Otherwise c suits a gene that is not in the fit.
    """

    predictor: Floats
    noise: Floats
    exact: bool

    @classmethod
    def of(
        cls, refit: Fitting, dof: int, z: Floats, x: Floats, exact: bool, start: Floats | None
    ) -> "WorkingResponse":
        """Fit (m, k) adjusted instruments and expression by a trait's `Outcome.fit`."""
        left, sizes, _ = np.linalg.svd(z, full_matrices=False)
        basis = left[:, sizes > 1e-5 * sizes[0]]
        residuals = residualise(x, basis)
        residuals *= np.sum(residuals**2, axis=0) > 1e-16 * np.sum(x**2, axis=0)
        # The first gene's effect becomes a multiple of the first column's coefficient.
        contrast = np.linalg.pinv(basis.T @ x, rcond=1e-10)[0]
        basis = basis @ np.linalg.qr(contrast[:, None], mode="complete")[0]
        # These span what X and V do, and stay well conditioned however weak the instruments are.
        design = np.hstack([basis, residuals])
        fit = refit(design, start=start)
        spread = np.sqrt(fit.score @ fit.score / max(dof - x.shape[1], 1))
        exact = bool(exact and np.isfinite(fit.se[0]) and spread > 0)
        scale = _first_error(refit, design, fit) / spread if exact else 1 / fit.variance.mean()
        return cls(fit.predictor, scale * fit.score, exact)


def _first_error(refit: Fitting, design: Floats, fit: TraitFit) -> float:
    """Return the error of the first coefficient with which t is the likelihood ratio's root.

    Wald's error grows with the estimate, which costs power, and the more so near to separation.
    """
    estimate, se = fit.coefficients[0], float(fit.se[0])
    if abs(estimate) < _NEAR * se:
        return se
    step = np.sign(estimate) * min(abs(estimate), _FAR * se)
    offset, start = (estimate - step) * design[:, 0], fit.predictor - step * design[:, 0]
    loss = fit.log_likelihood - refit(design[:, 1:], offset, start=start).log_likelihood
    return abs(step) / np.sqrt(2 * loss) if loss > 0 else se
