"""Location and scale that a few wrong samples do not move."""

from typing import Any

import numpy as np

from addivlib.core.data import Floats

_NORMAL_SCALE = 1.4826


def centre_and_spread(values: Floats) -> tuple[Any, Any]:
    """Return the median, and the median absolute deviation as an SD, along the last axis."""
    centre = np.median(values, axis=-1)
    return centre, _NORMAL_SCALE * np.median(np.abs(values - centre[..., None]), axis=-1)
