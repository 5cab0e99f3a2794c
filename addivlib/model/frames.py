"""A Python user's arrays and data frames, as frames whose rows go together."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from addivlib.core.data import Floats
from addivlib.core.kinship_checks import check_kinship
from addivlib.core.states import WORDS

# As far from 1 as probabilities that were rounded to two decimals may sum.
_ROUNDING = 0.005


def as_frame(name: str, value: Any) -> pd.DataFrame:
    if np.ndim(value) not in (1, 2):
        raise ValueError(f"{name} must have one or two dimensions, with samples in rows")
    frame = pd.DataFrame(value)
    if frame.shape[1] == 0 and name != "covariates":
        raise ValueError(f"{name} has no columns")
    return frame


def is_labelled(value: Any) -> bool:
    if isinstance(value, Mapping):
        return all(map(is_labelled, value.values()))
    return isinstance(value, pd.DataFrame | pd.Series)


def join_tissues(tissues: Mapping[str, Any], genotypes: Any) -> pd.DataFrame:
    """Return the tissues side by side, with two levels of columns; NaN where one is lacking."""
    frames = {str(name): as_frame(f"X[{name!r}]", value) for name, value in tissues.items()}
    if not frames:
        raise ValueError("X has no tissues")
    for name, frame in frames.items():
        if frame.index.has_duplicates:
            repeated = frame.index[frame.index.duplicated()][0]
            raise ValueError(f"the index of X[{name!r}] repeats {repeated!r}")
    if is_labelled(tissues):
        joined = pd.concat(frames, axis=1, sort=False)
        if is_labelled(genotypes):
            return joined
        if all(frame.index.equals(joined.index) for frame in frames.values()):
            return joined
    elif len(set(map(len, frames.values()))) == 1 and not any(map(is_labelled, tissues.values())):
        return pd.concat(frames, axis=1)
    raise ValueError(
        "tissues of different samples must be data frames, as must the other inputs; "
        "in arrays, give a row of NaN where a sample lacks a tissue"
    )


def align(frames: dict[str, pd.DataFrame], labelled: list[str]) -> dict[str, pd.DataFrame]:
    """Match rows by index and sort them, if all frames are `labelled`; else by position."""
    if len({len(frame) for frame in frames.values()}) > 1:
        sizes = ", ".join(f"{name} has {len(frame)}" for name, frame in frames.items())
        raise ValueError(f"the inputs must have one row per sample, but {sizes}")
    if len(labelled) < len(frames):
        if any(not frames[name].index.equals(frames[labelled[0]].index) for name in labelled):
            raise ValueError(
                f"{' and '.join(labelled)} have different indexes, and an array has none to match "
                "them by; pass all inputs as pandas objects, or put their rows in one order"
            )
        return frames
    index = frames["X"].index
    if index.has_duplicates:
        raise ValueError(f"X's index repeats {index[index.duplicated()][0]!r}")
    for name, frame in frames.items():
        if not (found := index.isin(frame.index)).all():
            raise ValueError(f"sample {index[~found][0]!r} is in X's index but not in {name}'s")
    return {name: frame.loc[index.sort_values()] for name, frame in frames.items()}


def numbers(name: str, frame: pd.DataFrame) -> Floats:
    """Durations become days."""
    if all(dtype.kind == "m" for dtype in frame.dtypes):
        frame = frame / pd.Timedelta(days=1)
    try:
        values = np.ascontiguousarray(frame.to_numpy(dtype=float, na_value=np.nan, copy=True))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers: {error}") from None
    if np.isinf(values).any():
        raise ValueError(f"{name} has infinite values")
    return values


def states(name: str, frame: pd.DataFrame) -> Floats:
    """Return 1 for a case or an event: the larger of 0/1 or 1/2, True, or a word that says so."""
    words = frame.astype(object).map(lambda cell: WORDS.get(str(cell).strip().casefold(), cell))
    values = numbers(name, words)
    return values - 1 if set(values[~np.isnan(values)]) == {1, 2} else values


def probabilities(frame: pd.DataFrame, founders: Sequence[str]) -> tuple[Floats, pd.Index]:
    """Return (n, markers, founders) probabilities and the markers' names.

    Columns are named MARKER_FOUNDER, or numbered with each marker's founders in a run.
    """
    count, markers = len(founders), pd.RangeIndex(frame.shape[1] // max(len(founders), 1))
    if count < 2 or len(set(founders)) < count:
        raise ValueError("founders must name two or more, each once")
    if frame.shape[1] % count:
        raise ValueError(
            f"Z has {frame.shape[1]} columns, which is no multiple of {count} founders"
        )
    if all(isinstance(column, str) for column in frame):
        suffix = f"_{founders[0]}"
        markers = pd.Index([name.removesuffix(suffix) for name in frame if name.endswith(suffix)])
        wanted = [f"{marker}_{founder}" for marker in markers for founder in founders]
        if odd := sorted(set(wanted).symmetric_difference(frame.columns)):
            raise ValueError(f"Z needs a column MARKER_FOUNDER for each pair; see {odd[0]!r}")
        frame = frame[wanted]
    values = numbers("Z", frame).reshape(len(frame), len(markers), count)
    sums = values.sum(axis=2)
    wrong = (np.abs(sums - 1) > _ROUNDING * count) | (values < 0).any(axis=2)
    if wrong.any():
        sample, marker = np.argwhere(wrong)[0]
        raise ValueError(
            f"the probabilities of sample {frame.index[sample]!r} at marker {markers[marker]!r} "
            f"must not be negative and must sum to 1, but sum to {sums[sample, marker]:.4g}"
        )
    return values / sums[..., None], markers


def kinship_matrix(matrix: Any, given: pd.Index, samples: pd.Index, by_label: bool) -> Floats:
    """Return the checked kinship of `samples`. An array has the rows of X, which were `given`."""
    if not (by_label and isinstance(matrix, pd.DataFrame)):
        if np.shape(matrix) != (len(samples), len(samples)):
            raise ValueError(f"kinship has shape {np.shape(matrix)}, for {len(samples)} samples")
        matrix = pd.DataFrame(np.asarray(matrix), given, given)
    if not (matrix.index.equals(samples) and matrix.columns.equals(samples)):
        if len(absent := samples.difference(matrix.index.intersection(matrix.columns))):
            raise ValueError(f"kinship lacks {len(absent)} of the samples, such as {absent[0]!r}")
        matrix = matrix.loc[samples, samples]
    return check_kinship(numbers("kinship", matrix), list(map(str, samples)), "kinship")
