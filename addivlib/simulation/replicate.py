"""One replicate of the study: simulate, fit, and count what was right and wrong."""

from typing import Any

import numpy as np
import pandas as pd

from addivlib.core.data import Floats
from addivlib.core.seeds import generator
from addivlib.model.estimator import AdditiveIV
from addivlib.simulation.cross import N_MARKERS, marker_map
from addivlib.simulation.designs import simulate
from addivlib.simulation.grid import Case
from addivlib.simulation.naming import fine_map_cohort, score_naming

FDR = 0.1


def replicate_seed(case: Case, replicate: int, seed: int) -> int:
    """Return a seed that leaves out the method, so that all methods see the same data."""
    identity = (case.design, case.p, case.n, case.n_causal, replicate)
    return int(generator(seed, "study", *identity).integers(2**62))


def run_replicate(case: Case, replicate: int, seed: int) -> dict[str, Any]:
    """Return the replicate's scores, as values that JSON can hold."""
    seed = replicate_seed(case, replicate, seed)
    cohort = simulate(case.design, case.n, case.p, None, seed, n_causal=case.n_causal)
    if case.table == "finemap":
        variants = marker_map(N_MARKERS).frame()
        result = fine_map_cohort(cohort, variants, seed)
        counts = score_naming(result, cohort, variants, polygenic=case.design == "polygenic")
        return {"seed": seed, **counts}
    covariates = cohort.covariates if cohort.covariates.size else None
    fit = AdditiveIV(case.method, subsamples=0, fdr=FDR, random_state=seed)
    fit.set_params(tuning=None if case.table == "shipped" else "bic")
    fit.fit(cohort.expression, cohort.trait, cohort.genotypes, covariates)
    scores: dict[str, Any] = {
        "seed": seed,
        "l1_error": float(np.abs(fit.coef_ - cohort.beta).sum()),
        "not_converged": int(np.sum(~fit.converged_)),
    }
    if case.needs_inference:
        effects = fit.summary()
        scores |= score_genes(effects, cohort.beta) | score_loci(effects, fit.loci(), cohort.beta)
    return scores


def score_genes(effects: pd.DataFrame, beta: Floats) -> dict[str, float]:
    """Count the causal and the null genes that were tested, covered and significant."""
    low, high, q = effects[["ci_low", "ci_high", "q_value"]].to_numpy(float, na_value=np.nan).T
    tested = (effects["status"] == "tested").to_numpy()
    scores: dict[str, float] = {}
    for name, genes in (("nonzero", beta != 0), ("null", beta == 0)):
        scores |= {
            f"tested_{name}": int(np.sum(genes & tested)),
            f"covered_{name}": int(np.sum(genes & tested & (low <= beta) & (beta <= high))),
            f"total_length_{name}": float(np.sum((high - low)[genes & tested])),
            f"significant_{name}": int(np.sum(genes & (q < FDR))),
        }
    return scores


def score_loci(effects: pd.DataFrame, loci: pd.DataFrame, beta: Floats) -> dict[str, Any]:
    """Count the significant loci; one is false if it holds no causal gene."""
    significant = loci[loci["q_value"] < FDR]
    of_causal = effects["locus"][beta != 0]
    return {
        "significant_loci": len(significant),
        "false_loci": int(np.sum(~significant["locus"].isin(of_causal))),
        "causal_in_significant_loci": int(of_causal.isin(significant["locus"]).sum()),
        "significant_locus_sizes": significant["n_genes"].tolist(),
        "locus_sizes": loci["n_genes"].tolist(),
    }
