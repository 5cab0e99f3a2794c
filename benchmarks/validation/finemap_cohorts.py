"""Fine-map the traits of a config, and print the time, the memory and the signals.

python -m benchmarks.validation.finemap_cohorts CONFIG [--shuffles 10]
"""

import argparse
import resource
import time
from pathlib import Path

from addivlib.model.finemap.labels import label
from addivlib.model.permutations import shuffle
from benchmarks.common import load, with_defaults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path)
    parser.add_argument("--shuffles", type=int, default=10)
    arguments = parser.parse_args()
    with load(arguments.config) as cohort:
        given = (cohort.traits.values, cohort.snps, cohort.genes)
        started = time.process_time()
        results = with_defaults(cohort.data, *given)
        seconds = time.process_time() - started
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        print(f"{len(results)} traits: {seconds:.1f} s of CPU; peak {peak:.2f} GB with preparation")
        for name, result in zip(cohort.traits.names, results, strict=True):
            tables = label(result, name, cohort.genes, cohort.snps, cohort.samples)
            for table in (tables.signals, tables.candidates.query("in_set"), tables.mediators):
                print(table.to_string())
        for number in range(arguments.shuffles):
            results = with_defaults(shuffle(cohort.data, 1, number), *given)
            found = sum(sum(result.signals["probability"] >= 0.9) for result in results)
            named = sum(sum(result.genes["pip"] > 0.8) for result in results)
            print(f"shuffle {number}: {found} probable signals, {named} genes named")


if __name__ == "__main__":
    main()
