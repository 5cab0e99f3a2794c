"""Putting a finished run's files in place, and clearing away the work that they supersede."""

import contextlib
from collections.abc import Iterable
from pathlib import Path

from addivlib.core.errors import InputError
from addivlib.io.files.write import link, link_tree
from addivlib.results.schema import FORMAT_VERSION, INDIVIDUAL_DATA, RESULT_FILES, RESULT_FOLDERS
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
        require_absent(out, (*RESULT_FILES, *RESULT_FOLDERS))
    # Earlier releases wrote no folder of this name, so their results may hold one of the user's.
    if not (out / INDIVIDUAL_DATA / "cohort.json").is_file() and (out / "run.json").is_file():
        require_absent(out, [INDIVIDUAL_DATA])


def require_absent(out: Path, names: Iterable[str]) -> None:
    for name in names:
        if (out / name).exists():
            cause = "a run would replace this, and addiv did not write it"
            raise InputError(out / name, cause, "Move it, or choose another result folder.")


def publish(finished: Path, out: Path) -> None:
    """Replace the results in `out`. All old files go before a new one comes: runs never mix."""
    for marker in (out / "work" / "publish").glob("*"):
        marker.unlink()
    for name in (*RESULT_FILES, *RESULT_FOLDERS):
        store.remove(out / name)
    for name in RESULT_FOLDERS:
        with store.atomic_folder(out / name) as partial:
            link_tree(finished / name, partial)
    for name in reversed(RESULT_FILES):
        link(finished / name, out / name)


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
