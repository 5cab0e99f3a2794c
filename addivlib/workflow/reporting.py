"""What the jobs that draw the figures and write the page have in common."""

from addivlib.cohort import Traits
from addivlib.model.outcomes import Associations, Outcome
from addivlib.report.run import Run, read_run
from addivlib.workflow.job import Job

# In each shard of the figures: what the page needs to know of them.
PICTURES = "pictures.npz"


def finished_run(job: Job) -> Run:
    adjusted = {
        name: (job.adjusted(Outcome, trait), job.adjusted(Associations, trait))
        for name, trait in job.facts.traits.items()
    }
    return read_run(job.plan.path_of("write_tables"), job.cohort, job.adjusted(Traits), adjusted)
