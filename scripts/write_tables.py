"""Write the tables, run.json and the closing summary to a folder of their own."""

from addivlib.io.files.write import write_table
from addivlib.results.record import describe_run, find_warnings
from addivlib.results.summary import summarise_run
from addivlib.results.tables import build_tables
from addivlib.workflow import store
from addivlib.workflow.job import Job, execute


def main(job: Job) -> None:
    tables = build_tables(job)
    warnings = find_warnings(tables)
    with store.atomic_folder(job.output) as folder:
        for name, table in tables.items():
            write_table(table, folder / name)
        store.save_text(describe_run(job.plan, job.phenotypes, warnings), folder / "run.json")
        store.save_text(summarise_run(tables, job.plan.config, warnings), folder / "summary.txt")


if __name__ == "__main__":
    execute(main)
