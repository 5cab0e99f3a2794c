"""The space that a positive semidefinite matrix spans."""

import numpy as np

from addivlib.core.data import Floats


def column_span(S: Floats) -> Floats:
    """Return (p, rank) orthonormal columns, from a Cholesky factorisation with pivots."""
    from scipy.linalg.lapack import dpstrf  # Slow to import, and seldom needed.

    factor, pivots, rank, _ = dpstrf(S, lower=True)
    return np.linalg.qr(np.tril(factor[:, :rank])[np.argsort(pivots)])[0]
