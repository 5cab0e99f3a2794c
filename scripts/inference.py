"""Test every gene and locus for one trait and method."""

from addivlib.model.stages import PrecisionRows, SecondStage, Selections, summarise

from addivlib.model.first_stage import FirstStage
from addivlib.workflow.job import Job, execute


def main(job: Job) -> None:
    selections = job.gather(Selections, "stability")
    if selections is not None:
        batch = job.inputs("stability")[0].traits
        selections = selections.of_trait(batch.index(job.task.traits[0]))
    results = summarise(
        job.data,
        job.gather(FirstStage, "first_stage"),
        job.trait,
        job.method,
        job.seed,
        job.gather(SecondStage, "second_stage"),
        job.gather(PrecisionRows, "precision"),
        selections,
        job.plan.config["confidence"],
        job.plan.config["fdr"],
    )
    job.save(results)


if __name__ == "__main__":
    execute(main)
