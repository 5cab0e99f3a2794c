"""From the arrays and data frames that a Python user has to the model's `Data`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np
import pandas as pd

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Coding, Data, Floats, GenotypeMatrix, Ints
from addivlib.core.positions import Positions
from addivlib.model import frames
from addivlib.model.kinship.auto import KinshipFinding, choose_kinship
from addivlib.model.outcomes import KINDS, Kind, Outcome
from addivlib.model.thresholds import MIN_SAMPLES


@dataclass(frozen=True)
class Labelled:
    """Aligned inputs, with the names that results are given.

    `genes` has `gene`, and `tissue` if there are any. `snps` has `snp` and `chromosome`.
    """

    data: Data
    outcome: Outcome
    trait_name: str
    samples: tuple[Any, ...]
    genes: pd.DataFrame
    snps: pd.DataFrame
    positions: Positions
    kinship: KinshipFinding


def gather(
    given: dict[str, Any],
    snp_map: Any,
    gene_map: Any,
    *,
    coding: Coding,
    kind: Kind,
    kinship: Any,
    founders: Sequence[str] | None,
) -> Labelled:
    """Check and align the inputs of `AdditiveIV.fit`: X, y, Z, and any covariates and event.

    If all are pandas objects, their rows are matched by index and sorted by it, as the workflow
    sorts sample IDs. Otherwise rows go together by position.
    """
    given = dict(given)
    labelled = [name for name, value in given.items() if frames.is_labelled(value)]
    if tissues := isinstance(given["X"], Mapping):
        if isinstance(gene_map, Mapping) and gene_map.keys() == given["X"].keys():
            gene_map = pd.concat([gene_map[name] for name in given["X"]])
        given["X"] = frames.join_tissues(given["X"], given["Z"])
    if np.ndim(given["Z"]) == 3:
        n, _, count = np.shape(given["Z"])
        if founders and len(founders) != count:
            raise ValueError(f"Z has {count} founders, and `founders` names {len(founders)}")
        founders, given["Z"] = list(map(str, range(count))), np.reshape(given["Z"], (n, -1))
    as_given = {name: frames.as_frame(name, value) for name, value in given.items()}
    tables = frames.align(as_given, labelled)
    numeric, strata = _encode(tables.get("covariates", pd.DataFrame(index=tables["X"].index)))
    adjustment = Adjustment.of(numeric, strata)
    z, snps = _instruments(tables["Z"], coding, founders)
    data = Data(GenotypeMatrix(z), frames.numbers("X", tables["X"]), adjustment, coding=coding)
    if founders:
        data = replace(data, founders=len(founders), coding="alleles")
    genes = pd.DataFrame({"gene": tables["X"].columns})
    if tissues:
        genes = tables["X"].columns.to_frame(index=False, name=["tissue", "gene"])
        data = _with_tissues(data, genes["tissue"])
    if np.isnan(data.expression).any():
        raise ValueError("X has missing values; impute them, or drop those samples or genes")
    outcome, name = _outcome(tables, kind, adjustment), tables["y"].columns[0]
    snp_map, gene_map = (None if m is None else pd.DataFrame(m) for m in (snp_map, gene_map))
    positions = Positions.of(snp_map, gene_map, len(snps), len(genes), genes["gene"])
    if not isinstance(kinship := "none" if kinship is None else kinship, str):
        rows = as_given["X"].index, tables["X"].index
        kinship = frames.kinship_matrix(kinship, *rows, "X" in labelled)
    related, finding = choose_kinship(data, kinship, positions.snp_chromosome)
    if related:
        tissues_had = (
            np.zeros(data.n_samples, int) if data.measured is None else data.measured.sum(1)
        )
        outcome = outcome.by_unit(adjustment, related.relatives.genomes, tissues_had)
    chromosomes = None if snp_map is None else snp_map["chromosome"].to_numpy(copy=True)
    return Labelled(
        data=data.with_kinship(related),
        outcome=outcome,
        trait_name=name if isinstance(name, str) else "y",
        samples=tuple(tables["X"].index),
        genes=genes,
        snps=pd.DataFrame({"snp": snps, "chromosome": chromosomes}),
        positions=positions,
        kinship=finding,
    )


def _instruments(
    table: pd.DataFrame, coding: Coding, founders: Sequence[str] | None
) -> tuple[Floats, pd.Index]:
    if coding not in get_args(Coding):
        raise ValueError(f"coding must be one of {', '.join(get_args(Coding))}")
    if founders:
        return frames.probabilities(table, founders)
    z = frames.numbers("Z", table)
    if coding == "alleles" and ((z < 0) | (z > 2)).any():
        raise ValueError("Z has values outside 0 to 2, so they are not allele counts or dosages")
    return z, table.columns


def _with_tissues(data: Data, of_genes: pd.Series) -> Data:
    """A sample lacks a tissue if it has none of its genes."""
    tissues, names = pd.factorize(of_genes)
    x, measured = data.expression, np.empty((data.n_samples, len(names)), bool)
    for number, name in enumerate(names):
        genes = tissues == number
        measured[:, number] = has = ~np.isnan(x[:, genes]).all(axis=1)
        if has.sum() < (needed := MIN_SAMPLES + data.covariates.shape[1]):
            raise ValueError(
                f"X[{name!r}] has {has.sum()} samples, and at least {needed} are needed"
            )
        x[np.ix_(~has, genes)] = x[np.ix_(has, genes)].mean(axis=0)
    if not measured.any(axis=1).all():
        raise ValueError("a sample has no tissue at all; drop it")
    return data if len(names) == 1 else replace(data, tissues=tissues, measured=measured)


def _outcome(tables: dict[str, pd.DataFrame], kind: Kind, adjustment: Adjustment) -> Outcome:
    if kind not in KINDS:
        raise ValueError(f"outcome must be one of {', '.join(KINDS)}")
    for name in {"y", "event"} & tables.keys():
        if (count := tables[name].shape[1]) != 1:
            raise ValueError(f"{name} has {count} columns; fit one trait at a time")
    y = (frames.states if kind == "binary" else frames.numbers)("y", tables["y"])[:, 0]
    event = frames.states("event", tables["event"])[:, 0] if "event" in tables else None
    observed = y[~np.isnan(y if event is None else y + event)]
    if len(observed) < (needed := MIN_SAMPLES + adjustment.covariates.shape[1]):
        raise ValueError(f"y has {len(observed)} values, and at least {needed} are needed")
    if np.ptp(observed) == 0:
        raise ValueError("y is constant")
    if (outcome := Outcome.of(y, adjustment, kind, event)).is_explained:
        raise ValueError("the covariates explain y entirely; remove the one that repeats it")
    return outcome


def _encode(covariates: pd.DataFrame) -> tuple[Floats, Ints]:
    """Return numeric columns and indicators, and the strata of the categorical covariates."""
    if covariates.isna().any(axis=None):
        raise ValueError("covariates has missing values; drop those samples")
    covariates = covariates.infer_objects()
    numeric = covariates.select_dtypes("number")
    columns = [frames.numbers("covariates", numeric)]
    strata = np.zeros(len(covariates), dtype=np.int64)
    for _, values in covariates.select_dtypes(exclude="number").items():
        codes, levels = pd.factorize(values)
        columns.append(np.eye(len(levels))[codes][:, 1:])
        strata = pd.factorize(strata * len(levels) + codes)[0]
    return np.hstack(columns), strata
