"""Fine-map the traits of a config, and print the time, the memory and the signals.

    python benchmarks/finemap_cohorts.py CONFIG [--shuffles 10]

The other fine-mapping benchmarks load their cohorts through this one.
"""

import argparse
import resource
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib.cohort import Traits, prepare_cohort, read_traits
from addivlib.config import Config
from addivlib.config.load import read_config
from addivlib.core.data import Data, Floats
from addivlib.core.positions import Positions
from addivlib.model.finemap.labels import label_candidates, label_signals
from addivlib.model.finemap.settings import FineMapSettings
from addivlib.model.finemap.stage import FineMap, fine_map
from addivlib.model.outcomes import Outcome
from addivlib.model.permutations import shuffle


@dataclass(frozen=True)
class Loaded:
    data: Data
    traits: Traits
    genes: pd.DataFrame
    snps: pd.DataFrame


@contextmanager
def load(path: Path) -> Iterator[Loaded]:
    config = read_config(path, Config)
    with tempfile.TemporaryDirectory() as folder:
        cohort = prepare_cohort(config, folder)
        genes = cohort.genes[cohort.genes["column"] >= 0].sort_values("column", ignore_index=True)
        yield Loaded(
            cohort.data(config.cis_window), read_traits(config, cohort), genes, cohort.snps
        )


def with_defaults(
    data: Data, traits: Floats, snps: pd.DataFrame, genes: pd.DataFrame
) -> list[FineMap]:
    outcomes = [Outcome.of(np.ascontiguousarray(trait), data.adjustment) for trait in traits.T]
    return fine_map(data, outcomes, Positions.of(snps, genes), FineMapSettings(), 1, 0.95)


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
            candidates = label_candidates(result, name, cohort.genes)
            print(label_signals(result, name, cohort.genes, cohort.snps).to_string())
            print(candidates[candidates["in_set"]].to_string())
        for number in range(arguments.shuffles):
            started = time.process_time()
            results = with_defaults(shuffle(cohort.data, 1, number), *given)
            found = sum(len(result.signals) for result in results)
            print(f"shuffle {number}: {found} signals, {time.process_time() - started:.1f} s")


if __name__ == "__main__":
    main()
