"""Complete the results: a copy of the tables, with the report and its figures."""

import shutil

from addivlib.report import write_report
from addivlib.workflow import store
from addivlib.workflow.job import Job, execute


def main(job: Job) -> None:
    (tables,) = job.task.inputs
    with store.atomic_folder(job.output) as folder:
        shutil.copytree(job.plan.out / tables, folder, dirs_exist_ok=True)
        write_report(folder, job.cohort, job.phenotypes)


if __name__ == "__main__":
    execute(main)
