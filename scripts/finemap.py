"""Find the signals of a batch of traits, and weigh what each may act by."""

from addivlib.core.gwas import Gwas
from addivlib.model.gwas.mapping import GwasMapper
from addivlib.model.scans.traits import TraitScan
from addivlib.workflow.fine_mapping import mapper_of
from addivlib.workflow.job import Job


def main(job: Job) -> None:
    mapper, found = mapper_of(job), {}
    # Traits of the same samples follow one another, as they share much of the work.
    for trait, outcome in sorted(job.outcomes.items(), key=lambda x: x[1].samples.tobytes()):
        found[trait] = mapper.map(outcome, job.gather(TraitScan, "scan_traits", trait).peaks)
    studies = GwasMapper(mapper)
    for name, trait in job.facts.gwas.items():
        if trait in job.task.traits:
            found[trait] = studies.map(job.of_gwas(Gwas, name), job.of_gwas(TraitScan, name).peaks)
    job.save(found)
