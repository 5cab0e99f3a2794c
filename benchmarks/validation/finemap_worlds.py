"""Fine-mapping in the simulated worlds, on the genotypes of a real cross.

    python -m benchmarks.validation.finemap_worlds CONFIG [--replicates 100] [--genes 300]
        [--worlds a,b] [--no-maps]

The genotypes are those of the samples that have CONFIG's first trait.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib.simulation import simulate
from addivlib.simulation.naming import fine_map_cohort, score_naming
from addivlib.simulation.worlds import WORLDS
from benchmarks.common import naming_table, real_genotypes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--genes", type=int, default=300)
    parser.add_argument("--worlds", default=",".join(WORLDS))
    parser.add_argument("--no-maps", action="store_true")
    arguments = parser.parse_args()
    genotypes, variants = real_genotypes(arguments.config)
    scores = []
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
        print(naming_table(pd.DataFrame(scores[-arguments.replicates :])), flush=True)


if __name__ == "__main__":
    main()
