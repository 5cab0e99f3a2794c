"""`crossfit` among relatives, with and without kinship.

    python benchmarks/kinship.py families BED [--replicates 30] [--thin 1] [--design f2]
    python benchmarks/kinship.py strains
    python benchmarks/kinship.py intercross

Expression and the trait are simulated. With `families` the genotypes are those of a PLINK file:
each cohort draws its samples from the 12 largest families of the .fam file. Each of those has an
environment, and the method is not told which they are. `strains` has 60 recombinant inbred strains,
each with an environment. `intercross` is design f2, in which kinship is not needed.

Each cohort has a trait with five causal genes, and the same trait less those genes' effects.
"""

import argparse
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, Floats, GenotypeMatrix, Ints
from addivlib.core.positions import Positions
from addivlib.core.seeds import generator
from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import fit_first_stage
from addivlib.model.inference import summarise
from addivlib.model.kinship.auto import choose_kinship
from addivlib.model.methods import Method
from addivlib.model.outcomes import Outcome
from addivlib.model.selection.second_stage import estimate_effects
from addivlib.simulation import Simulated, cross, simulate
from addivlib.simulation.families import draw_strains, simulate_related
from addivlib.simulation.metrics import ratio
from addivlib.simulation.replicate import FDR, score_genes, score_loci

N_FAMILIES, N_STRAINS = 12, 60


@dataclass(frozen=True)
class Cohort:
    """`data` has no kinship yet. `null_trait` is `trait` less the causal genes' effects."""

    data: Data
    trait: Floats
    null_trait: Floats
    positions: Positions
    truth: Simulated
    variants: pd.DataFrame


def read_families(path: Path, thin: int) -> tuple[Floats, Ints, pd.DataFrame]:
    """Return the genotypes of the largest families, each sample's family, and the SNPs' map."""
    from bed_reader import open_bed

    bed = open_bed(path, num_threads=1)
    rows = np.flatnonzero(np.isin(bed.fid, pd.Series(bed.fid).value_counts().index[:N_FAMILIES]))
    snps = np.flatnonzero(bed.bp_position >= 0)[::thin]
    genotypes = bed.read(np.s_[rows, snps], dtype="float64", order="C")
    variants = pd.DataFrame({"chromosome": bed.chromosome[snps], "position": bed.bp_position[snps]})
    return genotypes, pd.factorize(bed.fid[rows])[0], variants


def cohorts(
    kind: str,
    seeds: Iterable[int],
    bed: Path | None = None,
    n: int = 600,
    p: int = 300,
    thin: int = 1,
    design: str = "f2",
) -> Iterator[Cohort]:
    """Yield a cohort for each seed. `families` needs a .bed file, and uses its mapped SNPs."""
    if kind == "families":
        genotypes, families, variants = read_families(bed, thin)
    else:
        markers = cross.marker_map(cross.N_MARKERS)
        variants = pd.DataFrame({"chromosome": markers.chromosome, "position": markers.position})
    for seed in seeds:
        rng = generator(seed, "cohort")
        if kind == "intercross":
            drawn = simulate(design, n, p, None, seed)
        elif kind == "strains":
            genomes = draw_strains(n, cross.N_MARKERS, N_STRAINS, rng)
            drawn = simulate_related(*genomes, p, seed, design=design)
        else:
            rows = np.sort(rng.choice(len(families), n, replace=False))
            drawn = simulate_related(genotypes[rows], families[rows], p, seed, design=design)
        adjustment = Adjustment.of(drawn.covariates)
        yield Cohort(
            data=Data(GenotypeMatrix(drawn.genotypes), drawn.expression, adjustment),
            trait=drawn.trait,
            null_trait=drawn.trait - drawn.expression @ drawn.beta,
            positions=Positions.of(*drawn.maps(variants)),
            truth=drawn,
            variants=variants,
        )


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
    parser.add_argument("cohort", choices=["families", "strains", "intercross"])
    parser.add_argument("bed", type=Path, nargs="?")
    parser.add_argument("--replicates", type=int, default=30)
    parser.add_argument("--samples", type=int, default=600)
    parser.add_argument("--genes", type=int, default=300)
    parser.add_argument("--thin", type=int, default=1, help="keep one SNP in so many")
    parser.add_argument("--design", default="f2")
    parser.add_argument("--kinship", nargs="+", default=["auto", "none"])
    arguments = parser.parse_args()
    if arguments.cohort == "families" and not arguments.bed:
        parser.error("families needs a .bed file")
    sizes = arguments.samples, arguments.genes, arguments.thin, arguments.design
    for choice in arguments.kinship:
        rows, seeds = [], range(arguments.replicates)
        for seed, cohort in enumerate(cohorts(arguments.cohort, seeds, arguments.bed, *sizes)):
            rows += score(cohort, choice, seed)
            if (seed + 1) % 5 == 0 or seed + 1 == arguments.replicates:
                for causal, scores in pd.DataFrame(rows).groupby("causal"):
                    case = f"{choice}, {seed + 1} cohorts, {causal} causal"
                    print(f"{case}: {describe(scores, causal)}", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
