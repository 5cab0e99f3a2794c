"""Annotating, transforming, filtering and imputing expression."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd

from addivlib.cohort.checks.by_tissue import TissueValues, by_tissue
from addivlib.cohort.qc.counts import (
    LEAST_READS,
    LEAST_SHARE,
    expressed,
    log_counts_per_million,
    look_like_counts,
)
from addivlib.cohort.qc.log import Log
from addivlib.cohort.tissues import Tissue
from addivlib.config.inputs import ExpressionInput
from addivlib.core.data import Bools, Floats, Ints
from addivlib.core.errors import InputError
from addivlib.io.notes import listed, note
from addivlib.io.tables.annotation import read_gene_annotation

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
# MARCH1 or SEPT9 after a spreadsheet: 1-Mar, Sep-09, 2002-09-09, 9/9/2002.
_DATE = re.compile(
    rf"\d\d?[-. /]+{_MONTH}\.?(?:[-. /]\d+)?|{_MONTH}[-. /]\d\d+"
    r"|\d{4}-\d\d-\d\d(?:[ T].*)?|\d\d?([/.])\d\d?\1\d{2,4}",
    re.IGNORECASE,
)
_ENOUGH_READS = f"{LEAST_READS} reads, at the median depth, in {LEAST_SHARE:.0%} of the samples"


@dataclass(frozen=True)
class Genes:
    """`table` has every input gene. `values` is (genes that passed, samples), and complete.

    `tissues` numbers the tissue of each row of `values`, and `measured` is (samples, tissues).
    """

    table: pd.DataFrame
    values: Floats
    tissues: Ints
    measured: Bools

    @property
    def tissue_names(self) -> list[str]:
        return self.table["tissue"].unique().tolist()

    def by_tissue(self) -> Iterator[TissueValues]:
        return by_tissue(self.tissue_names, self.values, self.tissues, self.measured)


def annotate(genes: pd.DataFrame, options: ExpressionInput, log: Log) -> pd.DataFrame:
    """Return the genes with what the annotation file adds to, or changes in, their own columns."""
    if options.annotation:
        given = read_gene_annotation(options.annotation, genes["gene"].tolist(), options.encoding)
        absent = genes["gene"][~genes["gene"].isin(given["gene"])]
        detail = f"{options.annotation.name} does not list it"
        log.add("gene", absent, "flagged", "not_annotated", detail)
        given = genes[["gene"]].merge(given, "left").fillna({"symbol": "", "chromosome": ""})
        genes = genes.copy()
        for columns in (["symbol"], ["chromosome", "start", "end"]):
            has = given[columns[0]] != ""
            genes.loc[has, columns] = given.loc[has, columns]
    labels = genes["symbol"].where(genes["symbol"] != "", genes["gene"])
    dates = labels.map(_DATE.fullmatch).notna()
    details = (f"{label!r} looks like a symbol that became a date" for label in labels[dates])
    log.add("gene", genes["gene"][dates], "flagged", "date_like_symbol", details)
    repeated = genes[(genes["symbol"] != "") & genes["symbol"].duplicated(keep=False)]
    details = (f"another gene is also labelled {symbol!r}" for symbol in repeated["symbol"])
    log.add("gene", repeated["gene"], "flagged", "repeated_symbol", details)
    return genes.astype({"start": "Int64", "end": "Int64"})


def sample_missing(values: Floats, max_gene_missing: float) -> Floats:
    """Return each sample's share of missing values, among the genes that are measured well."""
    missing = np.isnan(values)
    missing = missing[missing.mean(axis=1) <= max_gene_missing]
    return missing.sum(axis=0) / max(len(missing), 1)


def clean_genes(tissues: list[Tissue], samples: list[str], max_missing: float, log: Log) -> Genes:
    """Clean each tissue on its own samples. The samples that it lacks get each gene's mean."""
    tables, blocks, kept = [], [], []
    for tissue in tissues:
        own = Log()
        passed, values = _clean_tissue(tissue, samples, max_missing, own)
        log.extend(own, tissue.options.name)
        if not tissue.measured.all():
            seen, values = values, np.empty((len(values), len(tissue.measured)))
            values[:], values[:, tissue.measured] = seen.mean(axis=1, keepdims=True), seen
        tables.append(tissue.genes.assign(tissue=tissue.options.name or ""))
        blocks.append(values)
        kept.append(passed)
    table, passed = pd.concat(tables, ignore_index=True), np.concatenate(kept)
    return Genes(
        table.assign(column=np.where(passed, passed.cumsum() - 1, -1)),
        np.concatenate(blocks) if len(blocks) > 1 else blocks[0],
        np.repeat(np.arange(len(blocks)), list(map(len, blocks))),
        np.column_stack([tissue.measured for tissue in tissues]),
    )


def _clean_tissue(
    tissue: Tissue, samples: list[str], max_missing: float, log: Log
) -> tuple[Bools, Floats]:
    """A missing value becomes its gene's mean, which follows any change of units."""
    values, options = tissue.values, tissue.options
    n, ids = values.shape[1], tissue.genes["gene"].to_numpy()
    n_missing, silent = np.isnan(values).sum(axis=1), np.zeros(len(ids), bool)
    if options.transform == "counts":
        silent, values = _normalise(tissue, list(compress(samples, tissue.measured)))
    high, low = np.fmax.reduce(values, axis=1), np.fmin.reduce(values, axis=1)
    sparse = n_missing / n > max_missing
    silent &= ~sparse
    constant = ~sparse & ~silent & ~(high - low > 1e-12 * np.fmax(np.abs(high), np.abs(low)))
    passed = ~sparse & ~silent & ~constant

    def counts(rows: Bools) -> list[str]:
        return [f"{count} of {n} values missing" for count in n_missing[rows]]

    log.add("gene", ids[sparse], "dropped", "high_missing", counts(sparse))
    log.add("gene", ids[silent], "dropped", "low_expression", f"it has not {_ENOUGH_READS}")
    log.add("gene", ids[constant], "dropped", "constant", "every sample has the same value")
    if not passed.any():
        cause = (
            f"no gene is usable: {sparse.sum()} are too often missing, {constant.sum()} constant"
        )
        raise InputError(options.path, cause, "Check the file and `max_gene_missing`.")
    gaps = passed & (n_missing > 0)
    log.add("gene", ids[gaps], "imputed", "missing_values", counts(gaps))
    values = _transform(np.ascontiguousarray(values[passed]), ids[passed], options)
    for row in np.flatnonzero(n_missing[passed]):
        values[row, np.isnan(values[row])] = np.nanmean(values[row])
    return passed, values


def _normalise(tissue: Tissue, samples: list[str]) -> tuple[Bools, Floats]:
    """Return which genes are hardly expressed, and the others' log counts per million."""
    values, path = tissue.values, tissue.options.path
    remedy = "If the values are normalised already, remove `transform: counts`."
    if len(negative := np.argwhere(values < 0)):
        gene, sample = negative[0]
        place = f"gene {tissue.genes['gene'].iloc[gene]!r}, sample {samples[sample]!r}"
        raise InputError(path, f"the count {values[gene, sample]:g} is negative", remedy, place)
    if not (kept := expressed(values)).any():
        raise InputError(path, f"no gene has {_ENOUGH_READS}", remedy)
    if (empty := np.nansum(values[kept], axis=0) == 0).any():
        cause = f"{listed(compress(samples, empty))} has no reads in any expressed gene"
        raise InputError(path, cause, "Remove the sample, or write its counts as missing.")
    normalised = np.zeros(values.shape)
    normalised[kept] = log_counts_per_million(values[kept])
    return ~kept, normalised


def rank_normal(values: Floats) -> Floats:
    """Return each row's normal scores, Phi^-1((rank - 1/2) / n). Ties share their mean rank."""
    from scipy.special import ndtri

    ranks = pd.DataFrame(values).rank(axis=1).to_numpy()
    scores = ndtri((ranks - 0.5) / np.isfinite(values).sum(axis=1, keepdims=True))
    return np.ascontiguousarray(scores)


def _transform(values: Floats, ids: np.ndarray, options: ExpressionInput) -> Floats:
    if options.transform != "counts" and look_like_counts(values):
        detail = "The values look like raw counts, which follow the size of each sample's library. "
        note(options.path, "raw_counts", detail + "Set `transform: counts` to normalise them.")
    if options.transform == "rank_normal":
        return rank_normal(values)
    if options.transform == "log":
        if (low := (values + options.pseudocount <= 0).any(axis=1)).any():
            cause = (
                f"the log of {listed(ids[low])} is undefined, as values reach {np.nanmin(values):g}"
            )
            remedy = "If the values are logs already, remove `transform`; else raise `pseudocount`."
            raise InputError(options.path, cause, remedy)
        return np.log2(values + options.pseudocount)
    return values
