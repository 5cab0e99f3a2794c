"""Fit the lasso of one trait on the predicted expression."""

from addivlib.model.stages import fit_second_stage

from addivlib.model.first_stage import FirstStage
from addivlib.workflow.job import Job, execute


def main(job: Job) -> None:
    first = job.gather(FirstStage, "first_stage")
    job.save(fit_second_stage(job.data, first, job.trait, job.method, job.seed))


if __name__ == "__main__":
    execute(main)
