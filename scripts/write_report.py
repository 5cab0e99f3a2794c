"""Complete the results: the tables and figures, with the report."""

from addivlib.io.files.write import link_tree
from addivlib.report.figures import Picture
from addivlib.report.page import write_report
from addivlib.results.schema import FIGURES
from addivlib.workflow.cache import store
from addivlib.workflow.job import Job
from addivlib.workflow.reporting import PICTURES, finished_run


def main(job: Job) -> None:
    shards = [job.plan.out / task.output for task in job.inputs if task.stage == "draw_figures"]
    pictures = {
        int(place): store.load(Picture, shard / PICTURES, place)
        for shard in shards
        for place in store.names(shard / PICTURES)
    }
    with store.atomic_folder(job.output) as folder:
        link_tree(job.plan.path_of("write_tables"), folder)
        (folder / FIGURES).mkdir()
        for shard in shards:
            link_tree(shard / FIGURES, folder / FIGURES)
        write_report(finished_run(job), folder, [pictures[place] for place in sorted(pictures)])
