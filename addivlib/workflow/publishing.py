"""Putting a finished run's files in place, and clearing away the work that they supersede."""

import json
import os
import shutil
from pathlib import Path

import pandas as pd

from addivlib.io.files.write import atomic_path, write_table
from addivlib.workflow import store
from addivlib.workflow.job import USAGE
from addivlib.workflow.plan import FIGURES, RESULT_FILES, SUFFIXES, Plan, trait_file


def publish(finished: Path, out: Path) -> None:
    """Replace the results in `out`. All old files go before a new one comes: runs never mix."""
    for marker in (out / "work" / "publish").glob("*"):
        marker.unlink()
    for name in (*RESULT_FILES, FIGURES):
        _remove(out / name)
    with store.atomic_folder(out / FIGURES) as partial:
        shutil.copytree(finished / FIGURES, partial, copy_function=_link, dirs_exist_ok=True)
    for name in reversed(RESULT_FILES):
        _link(finished / name, out / name)


def record_jobs(plan: Plan) -> None:
    """Write logs/jobs.tsv: what each job used, beside what was predicted and asked for."""
    rows = []
    for task in plan.tasks:
        log = plan.out / task.log
        lines = log.read_text("utf-8", "replace").splitlines() if log.exists() else []
        for line in lines:
            if line.startswith(USAGE):
                rows.append(
                    {"job": task.label, "stage": task.stage}
                    | json.loads(line.removeprefix(USAGE))
                    | {"predicted_seconds": round(task.seconds, 1)}
                    | {"predicted_mb": round(task.megabytes)}
                    | {"requested_minutes": task.minutes(), "requested_mb": task.mem_mb()}
                    | {"log": task.log}
                )
    write_table(pd.DataFrame(rows), plan.out / "logs" / "jobs.tsv")


def prune(plan: Plan) -> None:
    """Delete the intermediate files and logs that no job of this plan made or needs."""
    keep = {plan.cohort, plan.phenotypes, *plan.batches}
    for task in plan.tasks:
        keep |= {task.output, task.log, *map(trait_file, task.traits)}
    folders = [f"{top}/{stage}" for top in ("work", "logs") for stage in SUFFIXES]
    for folder in ("work/cohort", "work/traits", "work/batches", *folders):
        for path in (plan.out / folder).glob("*"):
            if f"{folder}/{path.name}" not in keep:
                _remove(path)


def _link(source: str | Path, target: str | Path) -> None:
    """Give a file a second name, which needs no space; copy it where links are not to be had."""
    try:
        os.link(source, target)
    except OSError:
        with atomic_path(Path(target)) as partial:
            shutil.copyfile(source, partial)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
