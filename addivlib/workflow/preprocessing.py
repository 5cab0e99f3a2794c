"""What the two jobs that read a user's files have in common."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from addivlib.core.errors import InputError
from addivlib.workflow.cache import store
from addivlib.workflow.cache.keys import checksum, file_state
from addivlib.workflow.facts import REFUSAL


@contextmanager
def folder_or_refusal(path: Path) -> Iterator[Path]:
    """Yield a folder to fill. A mistake in the input is stored in its place.

    The job then ends well, as Snakemake would retry a failure. The command finds the refusal.
    """
    try:
        # One thread, so that the stored numbers are the same whatever the number of cores.
        with store.atomic_folder(path) as partial, threadpool_limits(1):
            yield partial
    except InputError as error:
        print(f"Error: {error}")  # for the job's log
        with store.atomic_folder(path) as partial:
            store.save_text(json.dumps(error.args, default=str), partial / REFUSAL)


@contextmanager
def held_still(files: list[Path], expected: Mapping[str, Any]) -> Iterator[dict[str, str]]:
    """Yield each file's SHA-256; refuse one that is not as expected, or changes in the block."""
    states = [file_state(path) for path in files]
    checksums = {str(path): checksum(path) for path in files}
    for name, found in checksums.items():
        if isinstance(expected.get(name), str) and expected[name] != found:
            raise _changed(name)
    yield checksums
    for path, state in zip(files, states, strict=True):
        if file_state(path) != state:
            raise _changed(path)


def _changed(path: str | Path) -> InputError:
    cause = "the file changed after the run began"
    return InputError(path, cause, "Run again once nothing is writing to it.")
