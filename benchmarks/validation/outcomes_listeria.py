"""Map the survival time of R/qtl's listeria cross, by marker and through simulated genes.

    python -m benchmarks.validation.outcomes_listeria listeria.csv [--replicates 20]

The mice that lived to 264 hours are censored. No expression was measured, so design f2 supplies
genes with no effect: one that lies at a QTL carries its signal, and marks the place.
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import fit_first_stage
from addivlib.model.inference import summarise
from addivlib.model.methods import Method
from addivlib.model.outcomes import Outcome
from addivlib.model.selection.second_stage import estimate_effects
from addivlib.simulation import simulate
from addivlib.simulation.replicate import FDR

END_OF_STUDY = 264


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cross", type=Path)
    parser.add_argument("--replicates", type=int, default=20)
    arguments = parser.parse_args()
    table = pd.read_csv(arguments.cross, dtype=str)
    chromosome = table.iloc[0, 1:].loc[lambda names: names != "X"]
    calls = table.iloc[2:][chromosome.index]
    z = calls.map(lambda call: {"A": 0, "H": 1, "B": 2}.get(call, np.nan)).to_numpy(float)
    hours = pd.to_numeric(table.iloc[2:, 0], errors="coerce").to_numpy()
    nothing = Adjustment.of(np.zeros((len(z), 0)))
    outcome = Outcome.of(hours, nothing, "survival", hours < END_OF_STUDY)
    print(f"{len(outcome.samples)} mice, {outcome.n_events} deaths")

    lod = pd.Series(0.0, chromosome.index)
    for marker, genotypes in zip(lod.index, z.T, strict=True):
        typed = Outcome.of(hours + 0 * genotypes, nothing, "survival", outcome.event)
        classes = (genotypes[typed.samples, None] == [1, 2]) * 1.0
        lod[marker] = (typed.fit(classes).log_likelihood - typed.null.log_likelihood) / np.log(10)
    print("LOD at each chromosome's peak:", lod[lod.groupby(chromosome).idxmax()].nlargest(5))

    method, best, significant = Method.preset("crossfit", subsamples=0), Counter(), Counter()
    for seed in range(arguments.replicates):
        drawn = simulate("f2", len(z), 300, None, seed, n_causal=0, genotypes=z)
        data = Data(GenotypeMatrix(z), drawn.expression, nothing)
        first = fit_first_stage(data, method, seed)
        second = estimate_effects(build_exposures(data, first, outcome, method), method, seed)
        slopes = outcome.associations(data.expression)
        found = summarise(data, first, outcome, slopes, method, seed, second, None, None, 0.95, FDR)
        best[chromosome.index[found.loci["lead_snp"][0]]] += 1
        significant.update(set(chromosome.iloc[found.loci.query("q_value < @FDR")["lead_snp"]]))
    print("Lead SNP of the best locus:", best.most_common())
    print("Cohorts with a significant locus, by chromosome:", significant.most_common())


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
