"""The samples and covariates with which a question is asked, where they are not the run's."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Bools, Ints
from addivlib.core.errors import InputError
from addivlib.io.notes import listed
from addivlib.results.lookup import find_one


@dataclass(frozen=True)
class Subset:
    """`rows` are places in the cohort. `covariates` has a row for each; None is the run's."""

    rows: Ints
    covariates: pd.DataFrame | None

    def adjustment(self, own: Adjustment) -> Adjustment:
        """Return the covariates as these samples estimate them, given the run's in all samples."""
        if self.covariates is None:
            return own if len(self.rows) == len(own.basis) else own.take(self.rows)
        columns, strata = [np.empty((len(self.rows), 0))], np.zeros(len(self.rows), np.int64)
        for _, column in self.covariates.items():
            if pd.api.types.is_numeric_dtype(column):
                columns.append(column.to_numpy(float)[:, None])
            else:
                codes = pd.factorize(column)[0]
                columns.append(1.0 * (codes[:, None] == np.arange(1, codes.max() + 1)))
                strata = pd.factorize(strata * len(codes) + codes)[0]
        if 2 * (design := np.hstack(columns)).shape[1] > len(self.rows):
            cause = f"they make {design.shape[1]} columns, over half the number of samples"
            raise InputError("covariates", cause, "Give fewer, and numbers as numbers.")
        return Adjustment.of(design, strata)


def choose(
    folder: Path,
    known: pd.DataFrame,
    samples: Iterable[Any] | None,
    covariates: Iterable[str] | pd.DataFrame | None,
) -> Subset:
    """`known` is the table of the cohort's samples."""
    kept = np.ones(len(known), bool) if samples is None else _wanted(folder, known.index, samples)
    if covariates is None:
        return Subset(np.flatnonzero(kept), None)
    if isinstance(covariates, pd.Series | pd.DataFrame):
        table = pd.DataFrame(covariates).rename(index=str)
        if not table.index.isin(known.index).any() or table.index.has_duplicates:
            cause = "its index must hold each sample's ID once"
            raise InputError("covariates", cause, f"The IDs look like {listed(known.index[:3])}.")
        table = table.reindex(known.index)
    else:
        names = [covariates] if isinstance(covariates, str) else covariates
        table = known[[find_one(folder, "covariate or trait", name, known) for name in names]]
    kept &= (table.notna() & ~table.isin([np.inf, -np.inf])).all(axis=1).to_numpy()
    return Subset(np.flatnonzero(kept), table[kept])


def _wanted(folder: Path, ids: pd.Index, samples: Iterable[Any]) -> Bools:
    if isinstance(samples, pd.Series) and pd.api.types.is_bool_dtype(samples):
        samples = samples.index[samples.fillna(False)]
    elif isinstance(samples, pd.DataFrame):
        samples = samples.index
    names = pd.Index([samples] if isinstance(samples, str) else [str(name) for name in samples])
    # A list made from the input files may hold samples that quality control dropped.
    if len(names) and not names.isin(ids).any():
        find_one(folder, "sample", names[0], ids)
    if len(unknown := names.difference(ids)):
        warnings.warn(f"The analysed cohort lacks these samples: {listed(unknown)}", stacklevel=4)
    return ids.isin(names)
