"""What each finished job wrote, by which a later run finds the files that were damaged since.

Files are written atomically, but a copy that is broken off, a full quota or an editor can still
cut one short. The published files are second names of those in work/, and so share their fate.
"""

import json
import sys
from pathlib import Path

from addivlib.results.schema import RESULT_FILES, RESULT_FOLDERS
from addivlib.workflow.cache import keys, store
from addivlib.workflow.plan import Task

SEALS = "work/seals"


def seal_of(task: Task) -> str:
    return f"{SEALS}/{task.stage}.{Path(task.output).name}.json"


def seal(out: Path, task: Task) -> None:
    """Note the state of the files that a job has just written."""
    tops = [task.output, *((*RESULT_FILES, *RESULT_FOLDERS) if task.stage == "publish" else ())]
    paths = [path for top in tops for path in (out / top, *(out / top).rglob("[!.]*"))]
    files = {str(path.relative_to(out)): _state(path) for path in paths if path.is_file()}
    store.save_text(json.dumps(files), out / seal_of(task))


def discard_damaged(out: Path) -> None:
    """Delete the outputs that are not as their jobs left them, and say so."""
    for output in sorted(out.glob("work/*/*")):
        path = out / SEALS / f"{output.parent.name}.{output.name}.json"
        try:
            files = store.load_json(path)
        except (OSError, ValueError):
            continue  # Its job was killed before it could be sealed, or the seal is damaged.
        if changed := [name for name, state in files.items() if _state(out / name) != state]:
            cause = "has changed since it was written" if (out / changed[0]).exists() else "is gone"
            print(f"{out / changed[0]} {cause}, and is made again if needed.", file=sys.stderr)
            store.remove(output)
            path.unlink()


def _state(path: Path) -> str | int | None:
    """Return a file's checksum, or if it is large its size. Both outlast a copy of the folder."""
    if not path.is_file():
        return None
    key = keys.file_key(path)
    return key if isinstance(key, str) else path.stat().st_size
