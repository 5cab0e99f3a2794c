"""The scans' speed, in CPU time on one thread.

    python -m benchmarks.speed.scans peer CONFIG [--rscript Rscript]
    python -m benchmarks.speed.scans scaling

`peer` takes CONFIG's genes and its first trait. R/qtl2 is given the prepared, complete values,
which is its quickest case, and its time is that of the call alone. Each time is the best of three.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.core.positions import Positions
from addivlib.model.association.scan import Columns, scan
from addivlib.model.genes import gene_blocks
from addivlib.model.outcomes import Outcome
from addivlib.model.scans.eqtl_map import map_eqtl
from addivlib.model.scans.genes import scan_genes
from addivlib.model.scans.settings import ScanSettings
from addivlib.model.scans.traits import scan_traits
from addivlib.simulation import cross, simulate
from benchmarks.common import load, qtl2, state_probabilities, timed

SETTINGS, ROUNDS = ScanSettings(), 3


def quickest(work: Callable[[], object]) -> float:
    return min(timed(work)[1] for _ in range(ROUNDS))


def peer(config: Path, rscript: str) -> None:
    with load(config) as cohort:
        data, positions = cohort.data, Positions.of(cohort.snps, cohort.genes)
        chromosomes, states = positions.snp_chromosome, data.read_genotypes(slice(None))
        states, trait = state_probabilities(states), cohort.traits.values[:, :1]
        blocks = gene_blocks(np.arange(data.n_genes))
        groups = [Columns(data.expression.T[block]) for block in blocks]
        outcome = Outcome.of(trait[:, 0], data.adjustment)

        def show(name: str, theirs: float, work: Callable[[], object]) -> None:
            ours = quickest(work)
            print(f"{name}: {ours:.3f} s against {theirs:.2f} s, {theirs / ours:.1f} times as fast")

        def in_r(values: np.ndarray, *options: str) -> float:
            given = rscript, states, chromosomes, values, data.covariates, *options
            return min(qtl2(*given)[1] for _ in range(ROUNDS))

        theirs = in_r(data.expression)
        show(f"{data.n_genes} genes", theirs, lambda: list(scan(data, groups, SETTINGS.terms)))
        show("  with all their eQTL", theirs, lambda: scan_genes(data, positions, SETTINGS))
        show(
            "1,000 permutations, with peaks and effects",
            in_r(trait, "permutations"),
            lambda: scan_traits(data, [outcome], chromosomes, [], SETTINGS, 1),
        )


def seconds(snps: int, genes: int, traits: int) -> dict[str, float]:
    drawn = simulate("f2", 253, genes, snps, 1)
    data = Data(GenotypeMatrix(drawn.genotypes), drawn.expression, Adjustment.of(drawn.covariates))
    positions = Positions.of(*drawn.maps(cross.marker_map(snps).frame()))
    noise = np.random.default_rng(1).standard_normal((traits, 253))
    outcomes = [Outcome.of(drawn.trait + each, data.adjustment) for each in noise]
    found, chromosomes = scan_genes(data, positions, SETTINGS), positions.snp_chromosome
    return {
        "traits": quickest(lambda: scan_traits(data, outcomes, chromosomes, [], SETTINGS, 1)),
        "genes": quickest(lambda: scan_genes(data, positions, SETTINGS)),
        "map": quickest(lambda: map_eqtl(data, found, positions, SETTINGS, 1)),
    }


def scaling() -> None:
    least = {"snps": 2000, "genes": 500, "traits": 3}
    print(least, base := seconds(**least))
    for name, size in least.items():
        more = seconds(**least | {name: 10 * size})
        print(f"ten times the {name}:", {key: round(more[key] / base[key], 1) for key in base})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", choices=["peer", "scaling"])
    parser.add_argument("config", type=Path, nargs="?")
    parser.add_argument("--rscript", default="Rscript")
    options = parser.parse_args()
    if (options.work == "peer") != (options.config is not None):
        parser.error("CONFIG goes with `peer`, and only with it")
    with threadpool_limits(1):
        peer(options.config, options.rscript) if options.config else scaling()


if __name__ == "__main__":
    main()
