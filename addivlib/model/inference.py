"""One trait's results under one method, as tables in which genes and SNPs are numbers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from addivlib.core.data import Data, Floats
from addivlib.model.debiased import PrecisionRows, debias
from addivlib.model.exposures import Exposures, build_exposures
from addivlib.model.first_stage import FirstStage
from addivlib.model.iv.diagnostics import (
    DIAGNOSTIC_TYPES,
    LEAVE_ONE_OUT_TYPES,
    diagnose,
)
from addivlib.model.iv.eqtl import separate_instruments, span
from addivlib.model.iv.gene_tests import GeneTests, infer_genes
from addivlib.model.iv.given import Given, critical_value
from addivlib.model.iv.loci import Locus, combine_loci, infer_loci
from addivlib.model.methods import Method
from addivlib.model.multiplicity import q_values
from addivlib.model.outcomes import Associations, Outcome
from addivlib.model.selection.second_stage import SecondStage
from addivlib.model.selection.stability import PENALTIES, Selections, stable_genes
from addivlib.model.tables import typed_table

LOCUS_TYPES = {
    "locus": "object",
    "n_genes": "int64",
    "lead_gene": "int64",
    "lead_snp": "int64",
    "first_snp": "int64",
    "last_snp": "int64",
    "p_value": "float64",
    "q_value": "float64",
    "resolved": "bool",
}
TOP_GENES = 10


@dataclass(frozen=True)
class TraitResults:
    """`effects` has a row for each column of `Data.expression`.

    `n_selected` counts what the negative controls count under that name. `complete` is False if
    a lasso path was cut short.
    """

    effects: pd.DataFrame
    loci: pd.DataFrame
    stability: pd.DataFrame
    diagnostics: pd.DataFrame
    leave_one_out: pd.DataFrame
    n_selected: int
    complete: bool


def summarise(
    data: Data,
    first: FirstStage,
    outcome: Outcome,
    associations: Associations,
    method: Method,
    seed: int,
    second: SecondStage,
    precision: PrecisionRows | None,
    selections: Selections | None,
    confidence: float,
    fdr: float,
) -> TraitResults:
    """Test genes and loci, and gather the stages' results. Only debiasing needs `precision`."""
    exposures = build_exposures(data, first, outcome, method)
    if method.recipe.inference == "iv":
        selected = second.selected.tolist()
        exposures = exposures.reweighted(selected)
        tests, loci = (
            infer_genes(exposures, selected),
            infer_loci(exposures, selected),
        )
    else:
        assert precision is not None
        tests = debias(exposures, second, precision)
        loci = combine_loci(exposures, tests)
    loci.sort(key=lambda locus: np.nan_to_num(locus.p_value, nan=2))

    paths = np.zeros((data.n_genes, 0))
    if selections is not None and method.subsamples:
        paths = selections.probabilities(data.n_genes, method.subsamples)
    effects = _effects(data, first, exposures, method, second, tests, loci, paths, confidence)
    effects = effects.assign(ols_estimate=associations.estimate, ols_se=associations.se)
    locus_table = _loci(data, first, exposures, loci, effects["q_value"].to_numpy() < fdr)

    rows, left_out = [], []
    for exposure in _reported(exposures, second, effects, locus_table, fdr, method):
        gene = int(exposures.genes[exposure])
        separate = separate_instruments(data, first, exposures, gene, method, seed)
        given = Given(exposures, tests.held[exposure]).about(exposure)
        row, fits = diagnose(given, exposure, separate, confidence)
        rows.append(row)
        left_out += fits
    return TraitResults(
        effects=effects,
        loci=locus_table,
        stability=_stability(paths),
        diagnostics=typed_table(rows, DIAGNOSTIC_TYPES),
        leave_one_out=typed_table(left_out, LEAVE_ONE_OUT_TYPES),
        n_selected=len(second.selected),
        complete=second.complete and not (selections and selections.stalled),
    )


def _effects(
    data: Data,
    first: FirstStage,
    exposures: Exposures,
    method: Method,
    second: SecondStage,
    tests: GeneTests,
    loci: list[Locus],
    paths: Floats,
    confidence: float,
) -> pd.DataFrame:
    estimate = exposures.spread(tests.estimate / exposures.scale)
    se = exposures.spread(tests.se / exposures.scale)
    reach = se * exposures.spread(critical_value(confidence, tests.dof))
    p_value = exposures.spread(tests.p_value)

    status = np.where(exposures.has_instrument, "weak_instrument", "no_instrument").astype(object)
    status[exposures.genes] = np.where(np.isnan(tests.se), "indistinguishable", "tested")
    label = np.full(data.n_genes, None, dtype=object)
    rank = np.full(data.n_genes, np.nan)
    for number, locus in enumerate(loci):
        label[exposures.genes[locus.members]] = _label(number)
        rank[exposures.genes[locus.members]] = np.arange(1, len(locus.members) + 1)

    probability = np.full(data.n_genes, np.nan)
    stable = pd.array([None] * data.n_genes, dtype="boolean")
    if paths.size:
        probability = paths.max(axis=1)
        stable = pd.array(stable_genes(probability, exposures.genes, method), dtype="boolean")
    has_first_stage = method.recipe.basis != "none"
    return pd.DataFrame(
        {
            "status": status,
            "locus": label,
            "n_instruments": first.n_instruments,
            "first_stage_r2": exposures.r2 if has_first_stage else np.nan,
            "first_stage_f": exposures.f if has_first_stage else np.nan,
            "lasso": second.lasso,
            "selection_probability": probability,
            "stable": stable,
            "estimate": estimate,
            "se": se,
            "ci_low": estimate - reach,
            "ci_high": estimate + reach,
            "p_value": p_value,
            "q_value": q_values(p_value),
            "locus_rank": pd.array(rank, dtype="Int64"),
            "conditional_f": exposures.spread(tests.conditional_f),
        }
    )


def _loci(
    data: Data, first: FirstStage, exposures: Exposures, loci: list[Locus], significant: np.ndarray
) -> pd.DataFrame:
    q = q_values(np.array([locus.p_value for locus in loci]))
    rows: list[dict[str, object]] = []
    for number, locus in enumerate(loci):
        genes = exposures.genes[locus.members]
        values = (
            _label(number),
            len(genes),
            genes[0],
            *span(data, first, genes),
            locus.p_value,
            q[number],
            significant[genes[0]],
        )
        rows.append(dict(zip(LOCUS_TYPES, values, strict=True)))
    return typed_table(rows, LOCUS_TYPES)


def _stability(paths: Floats) -> pd.DataFrame:
    genes = np.flatnonzero(paths.any(axis=1))
    return pd.DataFrame(
        {
            "gene": np.repeat(genes, len(PENALTIES)),
            "penalty": np.tile(PENALTIES, len(genes)),
            "probability": paths[genes].ravel(),
        }
    )


def _reported(
    exposures: Exposures,
    second: SecondStage,
    effects: pd.DataFrame,
    loci: pd.DataFrame,
    fdr: float,
    method: Method,
) -> list[int]:
    """Return the exposures that a reader will look at; only IV tests have diagnostics."""
    if method.recipe.inference != "iv":
        return []
    genes = np.concatenate(
        [
            exposures.genes[second.selected],
            np.flatnonzero((effects["q_value"] < fdr) | effects["stable"].fillna(False)),
            effects["p_value"].dropna().nsmallest(TOP_GENES).index,
            loci.loc[loci["q_value"] < fdr, "lead_gene"],
        ]
    )
    return np.flatnonzero(np.isin(exposures.genes, genes)).tolist()


def _label(number: int) -> str:
    return f"L{number + 1}"
