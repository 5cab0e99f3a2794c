"""`crossfit` among relatives, with and without kinship.

    python -m benchmarks.validation.kinship families BED [--replicates 30] [--thin 1] [--design f2]
    python -m benchmarks.validation.kinship stock BED
    python -m benchmarks.validation.kinship strains
    python -m benchmarks.validation.kinship intercross

Expression and the trait are simulated. With `families` the genotypes are those of a PLINK file:
each cohort draws its samples from the 12 largest families of the .fam file. Each of those has an
environment, and the method is not told which they are. `strains` has 60 recombinant inbred strains,
each with an environment. `intercross` is design f2, in which kinship is not needed.
`stock` draws whole families from all of the file, and gives each three environments that move the
trait by 0.6 each, and every gene by loadings of SD 0.3.

Each cohort has a trait with five causal genes, and the same trait less those genes' effects.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import fit_first_stage
from addivlib.model.inference import summarise
from addivlib.model.kinship.auto import choose_kinship
from addivlib.model.methods import Method
from addivlib.model.outcomes import Outcome
from addivlib.model.selection.second_stage import estimate_effects
from addivlib.simulation.metrics import ratio
from addivlib.simulation.replicate import FDR, score_genes, score_loci
from benchmarks.common import Cohort, related_cohorts


def score(cohort: Cohort, choice: str, seed: int) -> list[dict[str, float]]:
    started, data = time.process_time(), cohort.data
    kinship, finding = choose_kinship(data, choice, cohort.positions.snp_chromosome)
    data, method = data.with_kinship(kinship), Method.preset("crossfit", subsamples=0)
    first, rows = fit_first_stage(data, method, seed), []
    shared = {"used": finding.used, "seconds": time.process_time() - started}
    effects = cohort.truth.beta
    for trait, beta in ((cohort.trait, effects), (cohort.null_trait, 0 * effects)):
        outcome = Outcome.of(trait, data.adjustment)
        second = estimate_effects(build_exposures(data, first, outcome, method), method, seed)
        slopes = outcome.associations(data.expression)
        found = summarise(data, first, outcome, slopes, method, seed, second, None, None, 0.95, FDR)
        scores = score_genes(found.effects, beta) | score_loci(found.effects, found.loci, beta)
        rows.append({**shared, **scores, "causal": np.count_nonzero(beta)})
    return rows


def describe(s: pd.DataFrame, n_causal: int) -> str:
    genes, loci = s["significant_null"] + s["significant_nonzero"], s["significant_loci"]
    figures = {
        "kinship used": ratio(s["used"], 1),
        "gene FDR": ratio(s["significant_null"] / genes.clip(lower=1), 1),
        "locus FDR": ratio(s["false_loci"] / loci.clip(lower=1), 1),
        "any finding": ratio(genes + loci > 0, 1),
        "gene power": ratio(s["significant_nonzero"], n_causal),
        "locus power": ratio(s["causal_in_significant_loci"], n_causal),
        "null coverage": ratio(s["covered_null"], s["tested_null"]),
        "causal coverage": ratio(s["covered_nonzero"], s["tested_nonzero"]),
        "seconds to the end of the first stage": ratio(s["seconds"], 1),
    }
    shown = {name: f for name, f in figures.items() if not np.isnan(f.value)}
    return ", ".join(f"{name} {f.value:.3f} ({f.mc_error:.3f})" for name, f in shown.items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cohort", choices=["families", "stock", "strains", "intercross"])
    parser.add_argument("bed", type=Path, nargs="?")
    parser.add_argument("--replicates", type=int, default=30)
    parser.add_argument("--samples", type=int, default=600)
    parser.add_argument("--genes", type=int, default=300)
    parser.add_argument("--thin", type=int, default=1, help="keep one SNP in so many")
    parser.add_argument("--design", default="f2")
    parser.add_argument("--kinship", nargs="+", default=["auto", "none"])
    arguments = parser.parse_args()
    if arguments.cohort in ("families", "stock") and not arguments.bed:
        parser.error(f"{arguments.cohort} needs a .bed file")
    sizes = arguments.samples, arguments.genes, arguments.thin, arguments.design
    for choice in arguments.kinship:
        rows, seeds = [], range(arguments.replicates)
        for seed, cohort in enumerate(
            related_cohorts(arguments.cohort, seeds, arguments.bed, *sizes)
        ):
            rows += score(cohort, choice, seed)
            if (seed + 1) % 5 == 0 or seed + 1 == arguments.replicates:
                for causal, scores in pd.DataFrame(rows).groupby("causal"):
                    case = f"{choice}, {seed + 1} cohorts, {causal} causal"
                    print(f"{case}: {describe(scores, causal)}", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
