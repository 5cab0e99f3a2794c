"""A program that uses every public name of the first release. Run, it prints its results."""

import json

import numpy as np
from sklearn.base import clone

from addivlib import AdditiveIV
from addivlib.simulation import simulate
from addivlib.solvers import clime, group_lasso_path

cohort = simulate("f2", 200, 20, 38, seed=1)
RESULTS = {"beta": cohort.beta}
for method in ("crossfit", "paper", "linear", "naive"):
    fit = clone(AdditiveIV(method, tuning="bic", subsamples=4, confidence=0.9, random_state=2))
    fit.fit(cohort.expression, cohort.trait, cohort.genotypes, cohort.covariates)
    RESULTS[f"{method} coef"] = fit.coef_ * fit.converged_
    RESULTS[f"{method} effects"] = fit.summary()[["estimate", "ci_low", "selection_probability"]]
    RESULTS[f"{method} loci"] = fit.loci()[["n_genes", "q_value"]]
    RESULTS[f"{method} diagnostics"] = len(fit.diagnostics())

genotypes = cohort.genotypes[:, ::4] - cohort.genotypes[:, ::4].mean(axis=0)
blocks = genotypes / genotypes.std(axis=0)
paths = group_lasso_path(blocks, cohort.expression[:, :2], [1] * blocks.shape[1], [1.0, 0.5])
RESULTS["paths"] = [path.toarray() for path in paths]
RESULTS["clime"] = clime(np.corrcoef(blocks.T), 0.1, rows=[0, 2])

if __name__ == "__main__":
    print(json.dumps({name: np.asarray(value, float).tolist() for name, value in RESULTS.items()}))
