"""Complete the results: a copy of the tables, with the report and its figures."""

import shutil

from addivlib.cohort import Traits
from addivlib.model.outcomes import Associations, Outcome
from addivlib.report import read_run, write_report
from addivlib.workflow.cache import store
from addivlib.workflow.job import Job


def main(job: Job) -> None:
    adjusted = {
        name: (job.adjusted(Outcome, trait), job.adjusted(Associations, trait))
        for name, trait in job.facts.traits.items()
    }
    with store.atomic_folder(job.output) as folder:
        shutil.copytree(job.plan.path_of("write_tables"), folder, dirs_exist_ok=True)
        write_report(read_run(folder, job.cohort, job.adjusted(Traits), adjusted), folder)
