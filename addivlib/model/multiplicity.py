"""Corrections for testing many hypotheses."""

import numpy as np

from addivlib.core.data import Floats


def q_values(p_values: Floats) -> Floats:
    """Return Benjamini-Hochberg q-values over the p-values that are not NaN."""
    q = np.full(len(p_values), np.nan)
    tested = np.flatnonzero(~np.isnan(p_values))
    order = tested[np.argsort(p_values[tested], kind="stable")]
    scaled = p_values[order] * len(order) / np.arange(1, len(order) + 1)
    q[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return q


def simes(p_values: Floats) -> float:
    """Return Simes's p-value for "none of these is false"; NaN if nothing was tested."""
    return np.nan if np.isnan(p_values).all() else float(np.nanmin(q_values(p_values)))
