"""Putting a finished run's files in place, and clearing away the work that they supersede."""

import contextlib
import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from addivlib.core.errors import InputError
from addivlib.io.files.write import atomic_path
from addivlib.results.schema import FIGURES, FORMAT_VERSION, RESULT_FILES
from addivlib.workflow.cache import store
from addivlib.workflow.cache.seals import SEALS, seal_of
from addivlib.workflow.plan import PLAN_FILE, SUFFIXES, Plan

# What the first release kept in work/, and no stage does.
_OBSOLETE = ("cohort", "traits", "batches", "checksums.json")


def require_own(out: Path) -> None:
    """Raise InputError if a run would overwrite files in `out` that are not its own."""
    version = 0
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        version = int(store.load_json(out / "run.json")["format_version"])
    if version > FORMAT_VERSION:
        cause = "these results were written by a later version of addiv"
        raise InputError(out / "run.json", cause, "Upgrade, or choose another result folder.")
    if not version and not (out / PLAN_FILE).is_file():
        require_absent(out, (*RESULT_FILES, FIGURES))


def require_absent(out: Path, names: Iterable[str]) -> None:
    for name in names:
        if (out / name).exists():
            cause = "a run would replace this, and addiv did not write it"
            raise InputError(out / name, cause, "Move it, or choose another result folder.")


def publish(finished: Path, out: Path) -> None:
    """Replace the results in `out`. All old files go before a new one comes: runs never mix."""
    for marker in (out / "work" / "publish").glob("*"):
        marker.unlink()
    for name in (*RESULT_FILES, FIGURES):
        store.remove(out / name)
    with store.atomic_folder(out / FIGURES) as partial:
        shutil.copytree(finished / FIGURES, partial, copy_function=_link, dirs_exist_ok=True)
    for name in reversed(RESULT_FILES):
        _link(finished / name, out / name)


def prune(plan: Plan) -> None:
    """Delete the intermediate files and logs that no job of this plan made or needs."""
    keep = {path for task in plan.tasks for path in (task.output, task.log, seal_of(task))}
    for stage in SUFFIXES:
        for pattern in (f"work/{stage}/*", f"logs/{stage}/*", f"{SEALS}/{stage}.*"):
            for path in list(plan.out.glob(pattern)):
                if str(path.relative_to(plan.out)) not in keep:
                    store.remove(path)
    for name in _OBSOLETE:
        store.remove(plan.out / "work" / name)


def _link(source: str | Path, target: str | Path) -> None:
    """Give a file a second name, which needs no space; copy it where links are not to be had."""
    try:
        os.link(source, target)
    except OSError:
        with atomic_path(Path(target)) as partial:
            shutil.copyfile(source, partial)
