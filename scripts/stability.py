"""Select genes in a run of subsamples, for a batch of traits."""

from addivlib.model.stages import select_in_subsamples

from addivlib.model.first_stage import FirstStage
from addivlib.workflow.job import Job, execute


def main(job: Job) -> None:
    first = job.gather(FirstStage, "first_stage")
    subsamples = job.task.share(job.method.subsamples)
    job.save(select_in_subsamples(job.data, first, job.traits, job.method, job.seed, subsamples))


if __name__ == "__main__":
    execute(main)
