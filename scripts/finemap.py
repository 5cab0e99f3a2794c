"""Find the signals of a batch of traits, and weigh what each may act by."""

from addivlib.model.scans.traits import TraitScan
from addivlib.workflow.fine_mapping import mapper_of
from addivlib.workflow.job import Job


def main(job: Job) -> None:
    mapper, found = mapper_of(job), {}
    # Traits of the same samples follow one another, as they share much of the work.
    for trait, outcome in sorted(job.outcomes.items(), key=lambda x: x[1].samples.tobytes()):
        found[trait] = mapper.map(outcome, job.gather(TraitScan, "scan_traits", trait).peaks)
    job.save(found)
