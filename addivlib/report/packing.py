"""How the page carries its data: compressed parts, each unpacked only when a view needs it."""

import base64
import gzip
import json
from typing import Any

import numpy as np
import pandas as pd

from addivlib.core.data import Floats
from addivlib.results.markers import Marker

_STEPS, _MISSING = 254, 255


def pack(value: Any) -> str:
    """Return gzipped JSON in base 64, which no name can break out of."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def rounded(values: Any, digits: int = 3) -> list[float | None]:
    """Return values to so many significant digits, and None for any that JSON lacks."""
    numbers = pd.Series(values).to_numpy(float, na_value=np.nan)
    short = (float(f"{value:.{digits}g}") for value in numbers.tolist())
    finite = np.isfinite(numbers).tolist()
    return [value if known else None for value, known in zip(short, finite, strict=True)]


def whole(values: Any) -> list[int | None]:
    numbers = np.rint(pd.Series(values).to_numpy(float, na_value=np.nan))
    return [None if value != value else int(value) for value in numbers.tolist()]


def in_bytes(values: Floats) -> dict[str, Any]:
    """Return a byte for each sample, which places a dot to within a pixel or so."""
    seen = values[~np.isnan(values)]
    low, step = (seen.min(), np.ptp(seen) / _STEPS or 1.0) if len(seen) else (0.0, 1.0)
    codes = np.nan_to_num(np.rint((values - low) / step), nan=_MISSING).astype(np.uint8)
    return {"low": float(low), "step": float(step), "codes": base64.b64encode(codes.data).decode()}


def in_digits(snp: str, marker: Marker) -> dict[str, Any]:
    """Return a digit for each sample: its genotype, or 3 if it has none."""
    digits = (np.nan_to_num(marker.groups, nan=3).astype(np.uint8) + ord("0")).tobytes().decode()
    return {"snp": snp, "groups": digits, "names": marker.names, "note": marker.note}
