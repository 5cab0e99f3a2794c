"""Solve a shard of the CLIME rows that debias one trait's lasso."""

from addivlib.model.stages import precision_rows

from addivlib.model.first_stage import FirstStage
from addivlib.workflow.job import Job, execute


def main(job: Job) -> None:
    first = job.gather(FirstStage, "first_stage")
    shard, n_shards = job.task.shard, job.task.n_shards
    job.save(precision_rows(job.data, first, job.trait, job.method, shard, n_shards))


if __name__ == "__main__":
    execute(main)
