"""`crossfit` on variations of design f2 that it was not built around.

    python -m benchmarks.validation.robustness CONFIG [--replicates 30]

The genotypes are those of CONFIG's cohort. Each fit uses one fold split.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib import AdditiveIV
from addivlib.cohort import load_cohort, prepare_cohort
from addivlib.config import Config
from addivlib.config.load import read_config
from addivlib.core.data import Floats
from addivlib.simulation import simulate
from addivlib.simulation.replicate import score_genes, score_loci

SCENARIOS = ("plain", "strong confounder", "reverse causation", "heavy tails")


def replicate(scenario: str, genotypes: Floats, seed: int) -> dict[str, float]:
    n, p = len(genotypes), 300
    drawn = simulate("f2", n, p, None, seed, genotypes=genotypes)
    x, beta = drawn.expression.copy(), drawn.beta
    background = drawn.trait - x @ beta
    rng = np.random.default_rng(seed)
    if scenario == "strong confounder":
        hidden = rng.standard_normal(n)
        x += np.outer(hidden, rng.choice([-0.8, 0.8], p))
        background += 1.5 * hidden
    elif scenario == "heavy tails":
        x += 0.3 * rng.standard_t(3, (n, p))
        background *= np.sqrt(3 / rng.chisquare(5, n))
    y = x @ beta + background
    if scenario == "reverse causation":
        responsive = (beta == 0) & (rng.random(p) < 0.2)
        x[:, responsive] += 0.5 * (y / y.std())[:, None]
    fit = AdditiveIV(repeats=1, subsamples=0, random_state=seed)
    table = fit.fit(x, y, genotypes, drawn.covariates).summary()
    return score_genes(table, beta) | score_loci(table, fit.loci(), beta)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path)
    parser.add_argument("--replicates", type=int, default=30)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        prepare_cohort(read_config(arguments.config, Config), Path(folder))
        genotypes = load_cohort(Path(folder)).data(None).read_genotypes(slice(None))
    for scenario in SCENARIOS:
        s = pd.DataFrame(
            replicate(scenario, genotypes, seed) for seed in range(arguments.replicates)
        )
        found = (s["significant_null"] + s["significant_nonzero"]).clip(lower=1)
        figures = {
            "FDR": s["significant_null"] / found,
            "power": s["significant_nonzero"] / 5,
            "null coverage": s["covered_null"] / s["tested_null"],
            "causal coverage": s["covered_nonzero"] / s["tested_nonzero"],
            "locus FDR": s["false_loci"] / s["significant_loci"].clip(lower=1),
            "locus power": s["causal_in_significant_loci"] / 5,
        }
        text = ", ".join(f"{name} {v.mean():.3f} ({v.sem():.3f})" for name, v in figures.items())
        print(f"{scenario}: {text}", flush=True)


if __name__ == "__main__":
    main()
