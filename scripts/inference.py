"""Test every gene and locus, for a method and a batch of traits."""

from addivlib.model.debiased import PrecisionRows
from addivlib.model.first_stage import FirstStage
from addivlib.model.inference import summarise
from addivlib.model.outcomes import Associations
from addivlib.model.selection.second_stage import SecondStage
from addivlib.model.selection.stability import Selections
from addivlib.workflow.job import Job


def main(job: Job) -> None:
    first, results = job.gather(FirstStage, "first_stage"), {}
    for trait, outcome in job.outcomes.items():
        results[trait] = summarise(
            job.data,
            first,
            outcome,
            job.adjusted(Associations, trait),
            job.method,
            job.settings["seed"],
            job.gather(SecondStage, "second_stage", trait),
            job.gather(PrecisionRows, "precision", trait),
            job.gather(Selections, "stability", trait),
            job.settings["confidence"],
            job.settings["fdr"],
        )
    job.save(results)
