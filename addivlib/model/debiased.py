"""The paper's inference: a one-step update of the lasso with a CLIME precision matrix."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.model.exposures import Exposures
from addivlib.model.iv.gene_tests import GeneTests
from addivlib.model.selection.second_stage import SecondStage
from addivlib.model.thresholds import TWIN_CORRELATION
from addivlib.solvers.clime.rows import clime_adaptive

_ROWS_AT_ONCE = 256


@dataclass(frozen=True)
class PrecisionRows:
    """Rows of the inverse of the instruments' correlation matrix S, as sparse triplets.

    Attributes
    ----------
    solved, variance
        The rows that have a solution theta, and theta' S theta for each.
    """

    row: Ints
    column: Ints
    value: Floats
    solved: Ints
    variance: Floats

    @classmethod
    def concatenate(cls, parts: Sequence["PrecisionRows"]) -> "PrecisionRows":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


def tolerance_floor(n: int, k: int) -> float:
    """Return the least tolerance of a row, c sqrt(log k / n), for k exposures and n samples.

    A small tolerance leaves less of the lasso's bias. But once exposures far outnumber samples
    it only buys dense rows and huge variances, so c rises from 0.5 to Javanmard and Montanari's
    (2014) value of 2. The cap keeps the floor clear of 0.5, which marks a twin.
    """
    constant = np.clip(2 / 3 * np.sqrt(k / n), 0.5, 2)
    return float(min(constant * np.sqrt(np.log(max(k, 1)) / n), 0.35))


def solve_precision(exposures: Exposures, shard: int = 0, n_shards: int = 1) -> PrecisionRows:
    """Solve one shard of the rows of the CLIME program."""
    n, k = exposures.instruments.shape
    correlation = exposures.instruments.T @ exposures.instruments
    correlation /= n
    floor = tolerance_floor(n, k)
    mine = np.array_split(np.arange(k), n_shards)[shard]
    none = np.zeros(0, dtype=np.int64)
    parts = [PrecisionRows(none, none, np.zeros(0), none, np.zeros(0))]
    for start in range(0, len(mine), _ROWS_AT_ONCE):
        rows = mine[start : start + _ROWS_AT_ONCE]
        rows = rows[np.sum(np.abs(correlation[rows]) > TWIN_CORRELATION, axis=1) == 1]
        theta = clime_adaptive(correlation, rows, floor).theta
        for row, solution in zip(rows, theta, strict=True):
            if np.isnan(solution).any():
                continue
            column = np.flatnonzero(solution)
            value = solution[column]
            variance = value @ correlation[np.ix_(column, column)] @ value
            parts.append(
                PrecisionRows(
                    np.full(len(column), row), column, value, np.array([row]), np.array([variance])
                )
            )
    return PrecisionRows.concatenate(parts)


def debias(exposures: Exposures, second: SecondStage, precision: PrecisionRows) -> GeneTests:
    """Return beta + Omega D'(y - X beta) / n, with standard error sigma sqrt(theta'S theta / n)."""
    n, k = exposures.instruments.shape
    beta = second.lasso[exposures.genes] * exposures.scale
    residual = exposures.trait - exposures.expression @ beta
    moments = exposures.instruments.T @ residual / n
    step = np.bincount(precision.row, precision.value * moments[precision.column], minlength=k)
    se = np.full(k, np.nan)
    se[precision.solved] = np.sqrt(np.mean(residual**2) * precision.variance / n)
    # The other genes leave this one's instrument no more than chance would explain.
    se[precision.solved[precision.variance > exposures.f[exposures.genes[precision.solved]]]] = 0
    se[se == 0] = np.nan
    return GeneTests(
        estimate=np.where(np.isnan(se), np.nan, beta + step),
        se=se,
        dof=np.full(k, np.inf),
        conditional_f=np.full(k, np.nan),
        held=[[] for _ in range(k)],
    )
