"""Fit the dose-response curves of the genes that were found, for a batch of traits."""

from addivlib.model.curves.found import curves_of_findings
from addivlib.model.finemap.stage import FineMap
from addivlib.model.first_stage import FirstStage
from addivlib.model.inference import TraitResults
from addivlib.model.selection.second_stage import SecondStage
from addivlib.workflow.job import Job


def main(job: Job) -> None:
    first, curves = job.gather(FirstStage, "first_stage"), {}
    for trait, outcome in job.outcomes.items():
        curves[trait] = curves_of_findings(
            job.data,
            first,
            outcome,
            job.method,
            job.gather(SecondStage, "second_stage", trait),
            job.gather(TraitResults, "inference", trait).effects,
            job.gather(FineMap, "finemap", trait),
            job.settings["confidence"],
            job.settings["fdr"],
        )
    job.save(curves)
