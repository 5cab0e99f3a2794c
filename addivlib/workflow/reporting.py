"""What the jobs that draw the figures and write the page have in common."""

from addivlib.report.run import Run, read_run
from addivlib.results.folder import ResultFolder
from addivlib.workflow.job import Job

# In each shard of the figures: what the page needs to know of them.
PICTURES = "pictures.npz"


def finished_run(job: Job) -> Run:
    return read_run(ResultFolder(job.plan.path_of("write_tables")))
