"""Negative controls: what a method finds when the genotypes belong to other samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Data, Ints
from addivlib.core.seeds import generator
from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import FirstStage, fit_first_stage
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
    rows, usable = [], []
    for outcome in outcomes:
        exposures = build_exposures(shuffled, first, outcome, method)
        selected = estimate_effects(exposures, method, seed).selected.tolist()
        row = {"n_instrumented": len(exposures.genes), "n_selected": len(selected)}
        usable.append(exposures.genes)
        if method.recipe.controls == "tests":
            exposures = exposures.reweighted(selected)
            by_gene = infer_genes(exposures, selected).p_value
            by_locus = np.array([locus.p_value for locus in infer_loci(exposures, selected)])
            row["n_significant"] = int(np.sum(q_values(by_gene) < fdr))
            row["n_significant_loci"] = int(np.sum(q_values(by_locus) < fdr))
        rows.append(row)
    if method.subsamples:
        stable = _count_stable(shuffled, first, outcomes, usable, method, seed)
        for row, count in zip(rows, stable, strict=True):
            row["n_stable"] = count
    return rows


def _count_stable(
    data: Data,
    first: FirstStage,
    outcomes: Sequence[Outcome],
    usable: list[Ints],
    method: Method,
    seed: int,
) -> list[int]:
    """Count each trait's stable genes. Half-samples are drawn only while any gene can be one."""
    total, done = method.subsamples, 0
    so_far = [Selections.concatenate([]) for _ in outcomes]
    while True:
        hopeful = []
        for each, genes in zip(so_far, usable, strict=True):
            at_best = (each.counts(data.n_genes).max(axis=1) + total - done) / total
            hopeful.append(int(stable_genes(at_best, genes, method).sum()))
        if done == total or not any(hopeful):
            return hopeful
        found = select_in_subsamples(data, first, outcomes, method, seed, range(done, done + 1))
        so_far = [Selections.concatenate(pair) for pair in zip(so_far, found, strict=True)]
        done += 1


def shuffle(data: Data, seed: int, permutation: int) -> Data:
    """Return the numbered shuffle, which is the same at every stage."""
    return data.shuffled(generator(seed, "permutation", permutation))
