"""Repeat a method on shuffled genotypes, for a run of permutations and a batch of traits."""

import pandas as pd
from addivlib.model.stages import run_control

from addivlib.workflow.job import Counts, Job, execute


def main(job: Job) -> None:
    config, rows = job.plan.config, []
    for permutation in job.task.share(config["permutations"]):
        counts = run_control(job.data, job.traits, job.method, job.seed, permutation, config["fdr"])
        rows.append(counts.assign(trait=job.task.traits, permutation=permutation + 1))
    job.save(Counts(pd.concat(rows, ignore_index=True)))


if __name__ == "__main__":
    execute(main)
