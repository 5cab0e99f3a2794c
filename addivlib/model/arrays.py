"""From the arrays and data frames that a Python user has to the model's `Data`."""

from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
import pandas as pd

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Coding, Data, Floats, GenotypeMatrix, Ints
from addivlib.core.positions import Positions
from addivlib.model.outcomes import Outcome
from addivlib.model.thresholds import MIN_SAMPLES


@dataclass(frozen=True)
class Labelled:
    """Aligned inputs, with the names that results are given."""

    data: Data
    outcome: Outcome
    trait_name: str
    genes: pd.Index
    snps: pd.Index
    positions: Positions
    snp_chromosomes: np.ndarray | None


def gather(
    expression: Any,
    trait: Any,
    genotypes: Any,
    covariates: Any,
    coding: Coding,
    snp_map: Any = None,
    gene_map: Any = None,
) -> Labelled:
    """Check and align the inputs of `AdditiveIV.fit`.

    If all are pandas objects, their rows are matched by index and sorted by it, as the workflow
    sorts sample IDs. Otherwise rows go together by position.
    """
    given = {"X": expression, "y": trait, "Z": genotypes}
    if covariates is not None:
        given["covariates"] = covariates
    frames = _align({name: _frame(name, value) for name, value in given.items()}, given)
    x, y, z = (_numbers(name, frames[name]) for name in ("X", "y", "Z"))
    if y.shape[1] != 1:
        raise ValueError(f"y has {y.shape[1]} columns; fit one trait at a time")
    if np.isnan(x).any():
        raise ValueError("X has missing values; impute them, or drop those samples or genes")
    numeric, strata = _encode(frames.get("covariates", pd.DataFrame(index=frames["X"].index)))
    observed = y[~np.isnan(y)]
    if len(observed) < MIN_SAMPLES + numeric.shape[1]:
        needed = MIN_SAMPLES + numeric.shape[1]
        raise ValueError(f"y has {len(observed)} values, and at least {needed} are needed")
    if np.ptp(observed) == 0:
        raise ValueError("y is constant")
    name = frames["y"].columns[0]
    if coding not in get_args(Coding):
        raise ValueError(f"coding must be one of {', '.join(get_args(Coding))}")
    if coding == "alleles" and ((z < 0) | (z > 2)).any():
        raise ValueError("Z has values outside 0 to 2, so they are not allele counts or dosages")
    adjustment = Adjustment.of(numeric, strata)
    snp_map, gene_map = (None if m is None else pd.DataFrame(m) for m in (snp_map, gene_map))
    return Labelled(
        data=Data(GenotypeMatrix(z), x, adjustment, coding=coding),
        outcome=Outcome.of(y[:, 0], adjustment),
        trait_name=name if isinstance(name, str) else "y",
        genes=frames["X"].columns,
        snps=frames["Z"].columns,
        positions=Positions.of(snp_map, gene_map, z.shape[1], x.shape[1]),
        snp_chromosomes=None if snp_map is None else snp_map["chromosome"].to_numpy(copy=True),
    )


def _frame(name: str, value: Any) -> pd.DataFrame:
    if np.ndim(value) not in (1, 2):
        raise ValueError(f"{name} must have one or two dimensions, with samples in rows")
    frame = pd.DataFrame(value)
    if frame.shape[1] == 0 and name != "covariates":
        raise ValueError(f"{name} has no columns")
    return frame


def _align(frames: dict[str, pd.DataFrame], given: dict[str, Any]) -> dict[str, pd.DataFrame]:
    if len({len(frame) for frame in frames.values()}) > 1:
        sizes = ", ".join(f"{name} has {len(frame)}" for name, frame in frames.items())
        raise ValueError(f"the inputs must have one row per sample, but {sizes}")
    labelled = [name for name in given if isinstance(given[name], pd.DataFrame | pd.Series)]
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


def _numbers(name: str, frame: pd.DataFrame) -> Floats:
    try:
        values = np.ascontiguousarray(frame.to_numpy(dtype=float, na_value=np.nan, copy=True))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers: {error}") from None
    if np.isinf(values).any():
        raise ValueError(f"{name} has infinite values")
    return values


def _encode(covariates: pd.DataFrame) -> tuple[Floats, Ints]:
    """Return numeric columns and indicators, and the strata of the categorical covariates."""
    if covariates.isna().any(axis=None):
        raise ValueError("covariates has missing values; drop those samples")
    covariates = covariates.infer_objects()
    numeric = covariates.select_dtypes("number")
    columns = [_numbers("covariates", numeric)]
    strata = np.zeros(len(covariates), dtype=np.int64)
    for _, values in covariates.select_dtypes(exclude="number").items():
        codes, levels = pd.factorize(values)
        columns.append(np.eye(len(levels))[codes][:, 1:])
        strata = pd.factorize(strata * len(levels) + codes)[0]
    return np.hstack(columns), strata
