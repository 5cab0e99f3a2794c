"""Scan the genome for a batch of traits, and for their permutations."""

from addivlib.model.scans.settings import ScanSettings
from addivlib.model.scans.traits import scan_traits
from addivlib.workflow.job import Job


def main(job: Job) -> None:
    traits, settings = list(job.outcomes.values()), ScanSettings(**job.settings["scan"])
    chromosomes, by = job.positions.snp_chromosome, job.cohort.interacting()
    found = scan_traits(job.data, traits, chromosomes, by, settings, job.settings["seed"])
    job.save(dict(zip(job.outcomes, found, strict=True)))
