"""Solve a shard of the CLIME rows that debias the lasso. Traits of the same samples share them."""

from addivlib.model.debiased import solve_precision
from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import FirstStage
from addivlib.workflow.job import Job


def main(job: Job) -> None:
    first, solved, rows = job.gather(FirstStage, "first_stage"), {}, {}
    for trait, outcome in job.outcomes.items():
        if (samples := outcome.samples.tobytes()) not in solved:
            exposures = build_exposures(job.data, first, outcome, job.method)
            solved[samples] = solve_precision(exposures, job.task.shard, job.task.n_shards)
        rows[trait] = solved[samples]
    job.save(rows)
