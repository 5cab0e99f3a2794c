"""The study's figures and their Monte Carlo errors. The replicate is the independent unit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from addivlib.core.seeds import generator
from addivlib.simulation.grid import Case

CASE_COLUMNS = [field.name for field in fields(Case)]
_RESAMPLES = 400


@dataclass(frozen=True)
class Figure:
    """A value and its standard error; NaN where the replicates cannot give one."""

    value: float
    mc_error: float


def summarise(replicates: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each case and metric, given a row for each case and replicate."""
    rows = [
        (*key, metric, figure.value, figure.mc_error, len(scores))
        for key, scores in replicates.groupby(CASE_COLUMNS, sort=False)
        for metric, figure in _figures(Case(*key), scores)
    ]
    return pd.DataFrame(rows, columns=[*CASE_COLUMNS, "metric", "value", "mc_error", "replicates"])


def _figures(case: Case, scores: pd.DataFrame) -> Iterator[tuple[str, Figure]]:
    if case.table == "finemap":
        yield from _naming(case, scores)
        return
    yield "l1_error", ratio(scores["l1_error"], 1)
    if not case.needs_inference:
        return
    sizes = {"nonzero": case.n_causal, "null": case.p - case.n_causal}
    for suffix, kinds in (("", list(sizes)), ("_nonzero", ["nonzero"]), ("_null", ["null"])):
        if genes := sum(sizes[kind] for kind in kinds):
            tested, covered, length = (
                sum(scores[f"{count}_{kind}"] for kind in kinds)
                for count in ("tested", "covered", "total_length")
            )
            yield f"coverage{suffix}", ratio(covered, tested)
            yield f"length{suffix}", ratio(length, tested)
            yield f"tested{suffix}", ratio(tested, genes)
    # The FDR is the mean of each replicate's proportion, which is 0 when nothing is found.
    true, false = scores["significant_nonzero"], scores["significant_null"]
    yield "fdr", ratio(false / np.maximum(true + false, 1), 1)
    yield "locus_fdr", ratio(scores["false_loci"] / np.maximum(scores["significant_loci"], 1), 1)
    if case.n_causal:
        yield "power", ratio(true, case.n_causal)
        yield "locus_power", ratio(scores["causal_in_significant_loci"], case.n_causal)
    yield "significant_locus_size", pooled_median(scores["significant_locus_sizes"].tolist())
    yield "locus_size", pooled_median(scores["locus_sizes"].tolist())


def _naming(case: Case, scores: pd.DataFrame) -> Iterator[tuple[str, Figure]]:
    true, false = scores["named_nonzero"], scores["named_null"]
    yield "false_share", ratio(false, true + false)
    yield "false_genes", ratio(false, 1)
    if case.n_causal:
        yield "power", ratio(true, case.n_causal)
        yield "coverage_nonzero", ratio(scores["named_covered"], true)
    yield "set_coverage", ratio(scores["sets_holding_truth"], scores["signals"])
    yield "set_members", ratio(scores["set_members"], scores["signals"])


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Figure:
    """Return the ratio of two sums over replicates, with its delta-method error.

    With a constant denominator this is a mean and its usual standard error.
    """
    top, bottom = np.broadcast_arrays(np.asarray(numerator, float), np.asarray(denominator, float))
    if not bottom.any():
        return Figure(np.nan, np.nan)
    value = top.sum() / bottom.sum()
    if np.count_nonzero(bottom) < 2:
        return Figure(value, np.nan)
    return Figure(value, np.std(top - value * bottom, ddof=1) / bottom.mean() / np.sqrt(len(top)))


def pooled_median(values: Sequence[Sequence[int]]) -> Figure:
    """Return the median of all replicates' values, with its error from resampling replicates."""
    groups = [np.asarray(group) for group in values if len(group)]
    if not groups:
        return Figure(np.nan, np.nan)
    median = float(np.median(np.concatenate(groups)))
    if len(groups) < 2:
        return Figure(median, np.nan)
    draws = generator(0, "median").integers(len(groups), size=(_RESAMPLES, len(groups)))
    medians = [np.median(np.concatenate([groups[i] for i in draw])) for draw in draws]
    return Figure(median, float(np.std(medians, ddof=1)))
