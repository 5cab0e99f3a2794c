"""The cost model: CPU seconds and peak memory of each stage, from the size of a cohort."""

import math
from dataclasses import dataclass

from addivlib.cohort import Cohort
from addivlib.model.settings import Method

START_SECONDS = 2.0
START_MEGABYTES = 300.0
JOB_SECONDS = 180.0
SHORTEST_JOB_SECONDS = 10.0
MOST_SHARDS = 500


@dataclass(frozen=True)
class Size:
    samples: int
    genes: int
    snps: int
    window: float | None

    @classmethod
    def of(cls, cohort: Cohort, cis_window: int | None) -> "Size":
        data = cohort.data(cis_window)
        window = None
        if data.windows is not None:
            window = float((data.windows[:, 1] - data.windows[:, 0]).mean())
        return cls(data.n_samples, data.n_genes, data.genotypes.n_snps, window)


@dataclass(frozen=True)
class Cost:
    """A stage's CPU seconds over all its jobs, and the megabytes of one job, beyond start-up."""

    seconds: float
    megabytes: float


def stage_cost(stage: str, size: Size, method: Method, traits: int = 1) -> Cost:
    return Cost(1.0, 100.0)


def output_cost(stage: str, size: Size, analyses: int) -> Cost:
    return Cost(1.0, 100.0)


def auto_shards(seconds: float, cores: int | None) -> int:
    """Return a number of jobs that each take minutes, or that fill a machine's `cores`."""
    shards = math.ceil(seconds / JOB_SECONDS)
    if cores is not None:
        whole_rounds = cores * math.ceil(shards / cores)
        shards = min(whole_rounds, max(shards, int(seconds / SHORTEST_JOB_SECONDS)))
    return max(1, min(shards, MOST_SHARDS))
