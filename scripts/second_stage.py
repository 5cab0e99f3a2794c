"""Fit the lasso of each trait of a batch on the predicted expression."""

from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import FirstStage
from addivlib.model.selection.second_stage import estimate_effects
from addivlib.workflow.job import Job


def main(job: Job) -> None:
    first, fits = job.gather(FirstStage, "first_stage"), {}
    for trait, outcome in job.outcomes.items():
        exposures = build_exposures(job.data, first, outcome, job.method)
        fits[trait] = estimate_effects(exposures, job.method, job.settings["seed"])
    job.save(fits)
