"""Move the finished results into the result folder, and prune superseded work."""

from addivlib.workflow import store
from addivlib.workflow.job import Job, execute
from addivlib.workflow.publishing import prune, publish, record_jobs


def main(job: Job) -> None:
    (finished,) = (job.plan.out / path for path in job.task.inputs)
    prune(job.plan)
    record_jobs(job.plan)
    publish(finished, job.plan.out)
    store.save_text((finished / "summary.txt").read_text(encoding="utf-8"), job.output)


if __name__ == "__main__":
    execute(main)
