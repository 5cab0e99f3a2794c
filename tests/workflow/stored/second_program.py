"""A program that uses every public name of the second release. Run, it prints its results.

NUMBERS must stay. Of fine-mapping, whose model may improve, its tables' columns and the genes that
it finds must.
"""

import json
import pickle

import numpy as np
import pandas as pd
from sklearn.base import clone

from addivlib import AdditiveIV
from addivlib.simulation import simulate
from addivlib.solvers import clime, group_lasso_path

NUMBERS, COLUMNS, FOUND = {}, {}, {}
QUICK = {"subsamples": 0, "repeats": 1, "random_state": 2}
VARIANTS = pd.DataFrame({"chromosome": np.arange(57) // 3 + 1, "position": np.arange(57) % 3 * 4e7})


def note(name, fit):
    NUMBERS[f"{name} coef"] = fit.coef_ * fit.converged_
    NUMBERS[f"{name} effects"] = fit.summary()[["estimate", "se", "q_value"]]
    NUMBERS[f"{name} loci"] = fit.loci()[["n_genes", "q_value"]]
    tables = {"summary": fit.summary(), "loci": fit.loci(), "diagnostics": fit.diagnostics()}
    COLUMNS.update({f"{name} {key}": list(table) for key, table in tables.items()})


cohort = simulate("f2", n=300, p=20, q=57, seed=1, n_causal=1)
given = cohort.expression, cohort.trait, cohort.genotypes, cohort.covariates
NUMBERS["truth"] = [*cohort.beta, *cohort.instruments.ravel(), len(cohort.direct)]
for method in ("paper", "linear", "naive"):
    note(method, clone(AdditiveIV(method, tuning="bic", **QUICK)).fit(*given))

settings = {"outcome": "linear", "kinship": "none", "hidden_factors": 0, "founders": None}
settings |= {"tuning": "ebic", "basis_sizes": (3,), "first_stage_penalty": None, "folds": 4}
settings |= {"repeats": 2, "min_f": 8, "instrument_fdr": 0.1, "second_stage_rule": "1se"}
settings |= {"second_stage_penalty": None, "subsamples": 2, "refit_subsamples": False}
settings |= {"stability_threshold": 0.8, "false_selections": 2, "coding": "alleles"}
settings |= {"confidence": 0.9, "fdr": 0.05, "max_signals": 3, "coverage": 0.9, "random_state": 2}
fit = AdditiveIV(method="crossfit").set_params(**settings)
assert fit.get_params().items() >= settings.items()
snp_map, gene_map = cohort.maps(VARIANTS)
fit.fit(*given[:2], Z=given[2], covariates=given[3], snp_map=snp_map, gene_map=gene_map, event=None)
note("crossfit", fit := pickle.loads(pickle.dumps(fit)))
mapped = fit.finemap()
for name in ("genes", "signals", "candidates", "association"):
    COLUMNS[name] = list(getattr(mapped, name))
COLUMNS["curves"] = list(fit.curves())
FOUND["crossfit"] = np.flatnonzero(mapped.genes["pip"] > 0.5).tolist()
assert FOUND["crossfit"] == np.flatnonzero(fit.summary()["pip"] > 0.5).tolist()

null = simulate("f2", 300, 20, seed=2, n_causal=0, genotypes=cohort.genotypes)
NUMBERS["null trait"] = null.trait[:5]
for design, share in {"binary": {"cases": 0.4}, "survival": {"censored": 0.3}}.items():
    drawn = simulate(design, 300, 20, 57, 1, **share)
    fit = AdditiveIV(outcome=design, **QUICK)
    note(design, fit.fit(drawn.expression, drawn.trait, drawn.genotypes, event=drawn.event))

drawn = simulate("founders", 200, 10, 57)
fit = AdditiveIV(founders=list("ABCDEFGH"), kinship="none", **QUICK)
note("founders", fit.fit(drawn.expression, drawn.trait, drawn.genotypes))

drawn = simulate("families", 200, 10, 57)
fit = AdditiveIV(kinship=np.cov(drawn.genotypes - drawn.genotypes.mean(axis=0)), **QUICK)
note("families", fit.fit(drawn.expression, drawn.trait, drawn.genotypes))
NUMBERS["heritability"] = [fit.heritability_, "as given" in fit.kinship_]

x = pd.DataFrame(cohort.expression).add_prefix("g")
tissues = {"liver": x.iloc[:, :10], "fat": x.iloc[50:, 10:]}
fit = AdditiveIV(**QUICK).fit(tissues, pd.Series(cohort.trait), pd.DataFrame(cohort.genotypes))
note("tissues", fit)
FOUND["tissues"] = fit.finemap().genes.query("pip > 0.5")["tissue"].tolist()

genotypes = cohort.genotypes[:, ::6] - cohort.genotypes[:, ::6].mean(axis=0)
blocks = genotypes / genotypes.std(axis=0)
paths = group_lasso_path(U=blocks, X=given[0][:, :2], group_sizes=[1] * 10, ratios=[1.0, 0.5])
NUMBERS["paths"] = [path.toarray() for path in paths]
NUMBERS["clime"] = clime(S=np.corrcoef(blocks.T), tolerance=0.1, rows=[0, 2])

if __name__ == "__main__":
    numbers = {name: np.asarray(value, float).tolist() for name, value in NUMBERS.items()}
    print(json.dumps({"NUMBERS": numbers, "COLUMNS": COLUMNS, "FOUND": FOUND}))
