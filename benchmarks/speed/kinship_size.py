"""Time and peak memory of `crossfit` with kinship, in a large cohort of families.

    python -m benchmarks.speed.kinship_size [--samples 5000] [--chromosomes 19]

Each chromosome costs a decomposition, and one is held at a time. So joining them into fewer saves
time, and leaves the peak as it is.
"""

import argparse
import resource
import time

from threadpoolctl import threadpool_limits

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.core.seeds import generator
from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import fit_first_stage
from addivlib.model.inference import summarise
from addivlib.model.kinship.auto import choose_kinship
from addivlib.model.methods import Method
from addivlib.model.outcomes import Outcome
from addivlib.model.selection.second_stage import estimate_effects
from addivlib.simulation import cross
from addivlib.simulation.families import draw_families, simulate_related

FAMILY_SIZE = 20


def report(stage: str) -> None:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6 * 1.024
    print(f"{stage}: {time.process_time():.0f} s so far, peak {peak:.2f} GB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=5000)
    parser.add_argument("--snps", type=int, default=1900)
    parser.add_argument("--genes", type=int, default=64)
    parser.add_argument("--chromosomes", type=int, default=19)
    arguments = parser.parse_args()
    n, q = arguments.samples, arguments.snps
    genomes = draw_families(n, q, n // FAMILY_SIZE, generator(0, "size"))
    drawn = simulate_related(*genomes, arguments.genes, 0)
    data = Data(GenotypeMatrix(drawn.genotypes), drawn.expression, Adjustment.of(drawn.covariates))
    chromosomes = cross.marker_map(q).chromosome % arguments.chromosomes
    kinship, finding = choose_kinship(data, "auto", chromosomes)
    report(finding.sentence)
    data, method = data.with_kinship(kinship), Method.preset("crossfit", subsamples=0)
    first = fit_first_stage(data, method, 0)
    report("first stage")
    outcome = Outcome.of(drawn.trait, data.adjustment)
    second = estimate_effects(build_exposures(data, first, outcome, method), method, 0)
    report("second stage")
    slopes = outcome.associations(data.expression)
    found = summarise(data, first, outcome, slopes, method, 0, second, None, None, 0.95, 0.1)
    report(f"inference, with {(found.effects['q_value'] < 0.1).sum()} genes found")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
