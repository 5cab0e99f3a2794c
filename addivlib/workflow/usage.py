"""The time and memory that jobs used: a line in each log, and logs/jobs.tsv."""

import csv
import json
import resource
import sys
import time
from pathlib import Path

from threadpoolctl import threadpool_info

from addivlib.io.files.write import atomic_path
from addivlib.workflow.plan import Plan

_MARK = "usage: "


def usage_line(wall_seconds: float) -> str:
    used = {
        "wall_seconds": round(wall_seconds, 2),
        "cpu_seconds": round(time.process_time(), 2),
        "peak_mb": round(_peak_megabytes()),
        "threads": max((pool["num_threads"] for pool in threadpool_info()), default=1),
    }
    return _MARK + json.dumps(used)


def record_jobs(plan: Plan) -> None:
    """Write logs/jobs.tsv: what each job used, beside what was predicted and asked for."""
    rows = []
    for task in plan.tasks:
        log = plan.out / task.log
        lines = log.read_text("utf-8", "replace").splitlines() if log.exists() else []
        rows += [
            {"job": task.label, "stage": task.stage}
            | json.loads(line.removeprefix(_MARK))
            | {"predicted_seconds": round(task.seconds, 1), "predicted_mb": round(task.megabytes)}
            | {"requested_minutes": task.minutes(), "requested_mb": task.mem_mb(), "log": task.log}
            for line in lines
            if line.startswith(_MARK)
        ]
    with (
        atomic_path(plan.out / "logs" / "jobs.tsv") as partial,
        open(partial, "w", encoding="utf-8") as file,
    ):
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerows([*map(list, rows[:1]), *(row.values() for row in rows)])


def _peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():
        # Linux's getrusage would count the peak of the Snakemake process that this one came from.
        for line in status.read_text().splitlines():
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) / 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1024**2 if sys.platform == "darwin" else peak / 1024
