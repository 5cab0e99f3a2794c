"""Where the error of `paper`'s intervals comes from, in the paper's design `hard`.

    python -m benchmarks.validation.debiased_coverage [--genes 400] [--samples 300]
        [--replicates 40]

With predictions D, expression X, the trait's noise e and a precision row t, the one-step estimate
of gene l is off by t'D'e / n, which its standard error describes, plus a remainder
(t'D'X / n - e_l)(beta - lasso). The remainder has a part from CLIME's tolerance, with D'D in
place of D'X, and a part from the first stage, whose residuals X - D are not orthogonal to D.
"""

import argparse

import numpy as np
import pandas as pd
from scipy import sparse
from threadpoolctl import threadpool_limits

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.model.debiased import debias, solve_precision
from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import fit_first_stage
from addivlib.model.methods import Method
from addivlib.model.outcomes import Outcome
from addivlib.model.selection.second_stage import estimate_effects
from addivlib.simulation import simulate

PARTS = ["noise", "tolerance", "first stage"]


def errors(n: int, p: int, seed: int) -> pd.DataFrame:
    """Return each tested gene's parts in standard errors, positive away from zero."""
    drawn, method = simulate("hard", n, p, None, seed), Method.preset("paper", tuning="bic")
    data = Data(GenotypeMatrix(drawn.genotypes), drawn.expression, Adjustment.of(drawn.covariates))
    outcome = Outcome.of(drawn.trait, data.adjustment)
    exposures = build_exposures(data, fit_first_stage(data, method, seed), outcome, method)
    second, rows = estimate_effects(exposures, method, seed), solve_precision(exposures)
    tests, d, x = debias(exposures, second, rows), exposures.instruments, exposures.expression
    beta, lasso = (v[exposures.genes] * exposures.scale for v in (drawn.beta, second.lasso))
    weights = sparse.csr_array((rows.value, (rows.row, rows.column)), (len(beta),) * 2) @ d.T / n
    missed = beta - lasso
    parts = (
        weights @ (exposures.trait - x @ beta),
        weights @ (d @ missed) - missed,
        weights @ ((x - d) @ missed),
    )
    scaled = np.column_stack(parts) / tests.se[:, None] * np.where(beta < 0, -1, 1)[:, None]
    return pd.DataFrame(scaled, columns=PARTS).assign(nonzero=beta != 0).dropna()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--genes", type=int, default=400)
    parser.add_argument("--samples", type=int, default=300)
    parser.add_argument("--replicates", type=int, default=40)
    options = parser.parse_args()
    with threadpool_limits(1):
        seeds = range(options.replicates)
        table = pd.concat(errors(options.samples, options.genes, seed) for seed in seeds)
    table["all"] = table[PARTS].sum(axis=1)
    for part in PARTS[1:]:
        table[f"all but {part}"] = table["all"] - table[part]
    for nonzero, genes in table.groupby("nonzero"):
        genes = genes.drop(columns="nonzero")
        print(f"{len(genes)} tested genes with {'an' if nonzero else 'no'} effect")
        summary = {"mean": genes.mean(), "sd": genes.std(), "covered": (genes.abs() < 1.96).mean()}
        print(pd.DataFrame(summary).round(2).to_string())


if __name__ == "__main__":
    main()
