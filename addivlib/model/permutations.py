"""Negative controls: what a method finds when the genotypes belong to other samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Data
from addivlib.core.seeds import generator
from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import fit_first_stage
from addivlib.model.iv.gene_tests import infer_genes
from addivlib.model.iv.loci import infer_loci
from addivlib.model.methods import Method
from addivlib.model.multiplicity import q_values
from addivlib.model.outcomes import Outcome
from addivlib.model.selection.second_stage import estimate_effects
from addivlib.model.selection.stability import Selections, select_in_subsamples, stable_genes


@dataclass(frozen=True)
class ControlCounts:
    """One trait's counts, for each shuffle in turn."""

    rows: tuple[dict[str, int], ...] = ()

    @classmethod
    def concatenate(cls, parts: Sequence["ControlCounts"]) -> "ControlCounts":
        return cls(tuple(row for part in parts for row in part.rows))


def run_control(
    data: Data, outcomes: Sequence[Outcome], method: Method, seed: int, permutation: int, fdr: float
) -> list[dict[str, int]]:
    """Return each trait's counts, by column of controls.tsv, after one shuffle within strata.

    Expression, traits and covariates stay together, so all confounding remains and no SNP
    instruments anything.
    """
    shuffled = shuffle(method.view(data), seed, permutation)
    first = fit_first_stage(shuffled, method, seed, discovered_only=True)
    selections: list[Selections] = []
    rows = []
    for index, outcome in enumerate(outcomes):
        exposures = build_exposures(shuffled, first, outcome, method)
        selected = estimate_effects(exposures, method, seed).selected.tolist()
        row = {"n_instrumented": len(exposures.genes), "n_selected": len(selected)}
        if method.subsamples and not len(exposures.genes):
            row["n_stable"] = 0
        elif method.subsamples:
            every = range(method.subsamples)
            selections = selections or select_in_subsamples(
                shuffled, first, outcomes, method, seed, every
            )
            paths = selections[index].probabilities(data.n_genes, method.subsamples)
            row["n_stable"] = int(stable_genes(paths.max(axis=1), exposures, method).sum())
        if method.recipe.controls == "tests":
            exposures = exposures.reweighted(selected)
            by_gene = infer_genes(exposures, selected).p_value
            by_locus = np.array([locus.p_value for locus in infer_loci(exposures, selected)])
            row["n_significant"] = int(np.sum(q_values(by_gene) < fdr))
            row["n_significant_loci"] = int(np.sum(q_values(by_locus) < fdr))
        rows.append(row)
    return rows


def shuffle(data: Data, seed: int, permutation: int) -> Data:
    """Return the numbered shuffle, which is the same at every stage."""
    return data.shuffled(generator(seed, "permutation", permutation))
