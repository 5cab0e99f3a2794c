"""Fine-mapping in the simulated worlds, on the genotypes of a real cross.

    python -m benchmarks.validation.finemap_worlds CONFIG [--replicates 100] [--genes 300]
        [--worlds a,b] [--no-maps] [--plot calibration.png]

The genotypes are those of the samples that have CONFIG's first trait.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from addivlib.simulation import simulate
from addivlib.simulation.naming import fine_map_cohort, score_naming
from addivlib.simulation.worlds import WORLDS
from benchmarks.common import naming_table, real_genotypes

EDGES = [0.01, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1.0]


def calibration(genes: pd.DataFrame, path: Path) -> None:
    bins = genes.groupby(pd.cut(genes["pip"], EDGES), observed=True)
    table = bins.agg(pip=("pip", "mean"), causal=("causal", "mean"), genes=("causal", "size"))
    print(table.round(3).to_string())
    counts = zip(bins["causal"].sum(), table["genes"], strict=True)
    low, high = np.array([stats.binomtest(k, n).proportion_ci() for k, n in counts]).T
    figure = Figure(figsize=(4.4, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="#999999", lw=0.8)
    bars = [table["causal"] - low, high - table["causal"]]
    axes.errorbar(table["pip"], table["causal"], bars, fmt="o", color="#0072B2")
    axes.set(xlabel="Mean pip of the genes in a bin", ylabel="Share that are causal (95% interval)")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--genes", type=int, default=300)
    parser.add_argument("--worlds", default=",".join(WORLDS))
    parser.add_argument("--no-maps", action="store_true")
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    genotypes, variants = real_genotypes(arguments.config)
    scores, genes = [], []
    for world in arguments.worlds.split(","):
        for seed in range(1, arguments.replicates + 1):
            cohort = simulate(
                world, len(genotypes), arguments.genes, None, seed, genotypes=genotypes
            )
            started = time.process_time()
            result = fine_map_cohort(cohort, None if arguments.no_maps else variants, seed)
            row = {"world": world, "seconds": time.process_time() - started}
            row["causal"] = np.count_nonzero(cohort.beta)
            scores.append(
                row | score_naming(result, cohort, variants, polygenic=world == "polygenic")
            )
            genes.append(result.genes[["pip"]].assign(causal=cohort.beta != 0))
        print(naming_table(pd.DataFrame(scores[-arguments.replicates :])), flush=True)
    if arguments.plot:
        calibration(pd.concat(genes), arguments.plot)


if __name__ == "__main__":
    main()
