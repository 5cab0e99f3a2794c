"""Find the signals of a batch of traits, and weigh each gene against a direct effect."""

from addivlib.model.finemap.settings import FineMapSettings
from addivlib.model.finemap.stage import fine_map
from addivlib.workflow.job import Job


def main(job: Job) -> None:
    traits = list(job.outcomes.values())
    settings, positions = FineMapSettings(**job.settings["finemap"]), job.positions
    seed, confidence = job.settings["seed"], job.settings["confidence"]
    found = fine_map(job.data, traits, positions, settings, seed, confidence)
    job.save(dict(zip(job.outcomes, found, strict=True)))
