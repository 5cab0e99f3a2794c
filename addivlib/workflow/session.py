"""Opening a result folder for a run: check it, lock it, read the inputs and write the plan."""

import atexit
import sys
from pathlib import Path

from addivlib.config import Config
from addivlib.core.errors import InputError
from addivlib.workflow import store
from addivlib.workflow.lock import lock_folder, release_locks
from addivlib.workflow.plan import FIGURES, FORMAT_VERSION, PLAN_FILE, RESULT_FILES, Plan
from addivlib.workflow.planning import make_plan


def claim_folder(out: Path) -> None:
    """Lock `out`, unless a run would overwrite files there that are not its own."""
    if not (out / PLAN_FILE).is_file() and not _format_version(out):
        for name in (*RESULT_FILES, FIGURES):
            if (out / name).exists():
                cause = "a run would replace this, and addiv did not write it"
                raise InputError(out / name, cause, "Move it, or choose another result folder.")
    if _format_version(out) > FORMAT_VERSION:
        cause = "these results were written by a later version of addiv"
        raise InputError(out / "run.json", cause, "Upgrade, or choose another result folder.")
    lock_folder(out)
    atexit.register(release_locks)


def write_plan(config: Config, out: Path, cores: int | None) -> Plan:
    """Plan a run in a claimed folder. Bad input is refused here, before there is any job."""
    print("Reading the inputs", file=sys.stderr, flush=True)
    plan, _ = make_plan(config, out, cores)
    text, path = plan.to_json(), out / PLAN_FILE
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        store.save_text(text, path)
    return plan


def _format_version(out: Path) -> int:
    record = store.load_json(out / "run.json", None) if (out / "run.json").is_file() else None
    version = record.get("format_version") if isinstance(record, dict) else None
    return version if isinstance(version, int) else 0
