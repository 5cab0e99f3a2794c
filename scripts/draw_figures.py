"""Draw a shard of the figures."""

from addivlib.report.figures import write_figures
from addivlib.results.schema import FIGURES
from addivlib.workflow.cache import store
from addivlib.workflow.job import Job
from addivlib.workflow.reporting import PICTURES, finished_run


def main(job: Job) -> None:
    with store.atomic_folder(job.output) as folder:
        drawn = write_figures(
            finished_run(job), folder / FIGURES, job.task.shard, job.task.n_shards
        )
        store.save({str(place): picture for place, picture in drawn.items()}, folder / PICTURES)
