"""Noticing numbers that stand for a missing value, such as -9, 999 or a biobank's -1 and -3."""

import re

import numpy as np

from addivlib.core.data import Floats
from addivlib.core.errors import InputError
from addivlib.io.files.source import File
from addivlib.io.options import TableOptions

_CODE = re.compile(r"-?(9|9+[6-9]0*|9+\.9+|88+|77+|666+)|-([1-9]|1[0-3]|121|818)")
_MOST_CODES = 5


def check_missing_codes(file: File, options: TableOptions, values: Floats, what: str) -> str:
    """Refuse what is surely a code, and return a warning of what may be one, or else ""."""
    if options.missing == ():
        return ""
    lowest = np.fmin.reduce(values, axis=None, initial=np.inf)
    if options.missing is None and lowest in (-9, -99, -999, -9999):
        rest = values[values > lowest]
        if rest.size and rest.min() > lowest / 2 and rest.min() - lowest > 2 * rest.std():
            cause = (
                f"{what} holds {lowest:.0f}, far below its other values, like a code for missing"
            )
            raise InputError(str(file), cause, _remedy([lowest]))
    if not (codes := _suspects(values)):
        return ""
    shown, count = " and ".join(f"{code:.15g}" for code in codes), np.isin(values, codes).sum()
    return (
        f"{what} holds {shown}, apart from its other values, like a code for missing "
        f"({count:,} in all, analysed as they stand). {_remedy(codes)}"
    )


def _remedy(codes: list[float]) -> str:
    shown = ", ".join(f"{code:.15g}" for code in codes)
    return f"Set `missing: [{shown}]` for this file, or `missing: []` if it is a real value."


def _suspects(values: Floats) -> list[float]:
    high, low = _outermost(values, np.fmax), _outermost(values, np.fmin)
    if not high and not low:
        return []
    values = values[~np.isnan(values)]
    # Peel codes off both ends, and put back those that turn out to lie beside the other values.
    while high or low:
        rest = values[~np.isin(values, high + low)]
        if not rest.size or rest.min() == rest.max():
            max(high, low, key=len).pop()
        elif high and high[-1] - rest.max() <= max(2 * rest.std(), np.ptp(rest) / 2, 1):
            high.pop()
        elif low and not _lies_below(low, rest):
            low.pop()
        else:
            break
    return sorted(high + low, key=abs)


def _outermost(values: Floats, extreme: np.ufunc) -> list[float]:
    """Return the values at one end that are spelt like codes, from the outside in."""
    found: list[float] = []
    while len(found) < _MOST_CODES and values.size:
        value = float(extreme.reduce(values, axis=None))
        if not _CODE.fullmatch(f"{value:.15g}") or (value > 0) != (extreme is np.fmax):
            break
        found.append(value)
        values = values[values != value]
    return found


def _lies_below(codes: list[float], rest: Floats) -> bool:
    gap = rest.min() - codes[-1]
    if rest.min() < 0:
        return gap > max(2 * rest.std(), np.ptp(rest) / 2, 1)
    # The only negatives of a quantity, unless they continue a scale such as -2 to 2.
    is_scale = gap <= 1 and codes[-1] - codes[0] < len(codes) and rest.max() <= 1 - codes[0]
    return not is_scale
