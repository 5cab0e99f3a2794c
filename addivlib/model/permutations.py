"""Negative controls: what a method finds when the genotypes belong to other samples."""

import numpy as np
import pandas as pd

from addivlib.core.data import Data, Floats
from addivlib.core.seeds import generator
from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import fit_first_stage
from addivlib.model.iv.gene_tests import infer_genes
from addivlib.model.iv.loci import infer_loci
from addivlib.model.multiplicity import q_values
from addivlib.model.selection.second_stage import estimate_effects
from addivlib.model.selection.stability import select_in_subsamples, stable_genes
from addivlib.model.settings import Method

COUNTS = ["n_instrumented", "n_selected", "n_stable", "n_significant", "n_significant_loci"]


def run_control(
    data: Data, traits: Floats, method: Method, seed: int, permutation: int, fdr: float
) -> pd.DataFrame:
    """Return a row of counts for each of the (n, t) traits, after one shuffle within strata.

    Expression, traits and covariates stay together, so all confounding remains and no SNP
    instruments anything. The in-sample methods are judged by their stable genes, and their
    costly intervals are not computed.
    """
    shuffled = data.shuffled(generator(seed, "permutation", permutation))
    first = fit_first_stage(shuffled, method, seed)
    selections = None
    rows = []
    for index, trait in enumerate(traits.T):
        exposures = build_exposures(shuffled, first, trait, method)
        selected = estimate_effects(exposures, method, seed).selected.tolist()
        row = {"n_instrumented": len(exposures.genes), "n_selected": len(selected)}
        if method.subsamples and not len(exposures.genes):
            row["n_stable"] = 0
        elif method.subsamples:
            if selections is None:
                every = range(method.subsamples)
                selections = select_in_subsamples(shuffled, first, traits, method, seed, every)
            paths = selections.of_trait(index).probabilities(data.n_genes, method.subsamples)
            row["n_stable"] = int(stable_genes(paths.max(axis=1), exposures, method).sum())
        if method.cross_fitted:
            by_gene = infer_genes(exposures, selected).p_value
            by_locus = np.array([locus.p_value for locus in infer_loci(exposures, selected)])
            row["n_significant"] = int(np.sum(q_values(by_gene) < fdr))
            row["n_significant_loci"] = int(np.sum(q_values(by_locus) < fdr))
        rows.append(row)
    return pd.DataFrame(rows, columns=COUNTS).astype("Int64")
