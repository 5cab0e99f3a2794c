"""Move the finished results into the result folder, and prune superseded work."""

from addivlib.workflow.cache import store
from addivlib.workflow.cache.publishing import prune, publish
from addivlib.workflow.job import Job
from addivlib.workflow.usage import record_jobs


def main(job: Job) -> None:
    finished = job.plan.path_of("write_report")
    prune(job.plan)
    record_jobs(job.plan)
    publish(finished, job.plan.out)
    store.save_text((finished / "summary.txt").read_text(encoding="utf-8"), job.output)
