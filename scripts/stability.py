"""Select genes in a run of subsamples, for a batch of traits."""

from addivlib.model.first_stage import FirstStage
from addivlib.model.selection.stability import select_in_subsamples
from addivlib.workflow.job import Job


def main(job: Job) -> None:
    first, outcomes = job.gather(FirstStage, "first_stage"), list(job.outcomes.values())
    subsamples, seed = job.task.share(job.method.subsamples), job.settings["seed"]
    found = select_in_subsamples(job.data, first, outcomes, job.method, seed, subsamples)
    job.save(dict(zip(job.outcomes, found, strict=True)))
