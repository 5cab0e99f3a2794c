"""Bounds on input, far above real cohorts, so that a wrong or damaged file is refused quickly."""

import os
from functools import cache
from pathlib import Path

from addivlib.core.errors import InputError

MAX_LINE_LENGTH = 2**27
MAX_SKIPPED_LINES = 2**20 + 1  # a spreadsheet can export all of its 2**20 rows, empty
MAX_EXPANSION = 500
FREE_EXPANSION = 2**25  # bytes that any compressed file may hold, whatever its own size
MAX_YAML_LENGTH = 2**20
MAX_YAML_DEPTH = 20
MAX_YAML_VALUES = 100_000
WORKING_COPIES = 4  # of a matrix that is held whole


@cache
def memory_size() -> int:
    """Return the bytes of memory that this machine, or its container, allows."""
    size = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            size = min(size, int(Path("/sys/fs/cgroup", name).read_text()))
        except (OSError, ValueError):
            continue
    return size


def check_matrix_size(file: object, rows: int, columns: int, cell_size: int = 8) -> None:
    """Refuse a matrix that could not be worked on in memory."""
    needed = rows * columns * cell_size * WORKING_COPIES
    if needed > memory_size():
        raise InputError(
            str(file),
            f"{rows:,} rows by {columns:,} columns need {needed / 2**30:,.1f} GiB of memory, "
            f"above this machine's limit of {memory_size() / 2**30:,.1f} GiB",
            "Remove what the analysis does not need, or use a machine with more memory.",
        )


def check_expansion(file: object, packed: int, expanded: int) -> None:
    """Refuse compressed content that expands further than data does."""
    if expanded > max(FREE_EXPANSION, MAX_EXPANSION * packed):
        raise InputError(
            str(file),
            f"it expands beyond the limit of {MAX_EXPANSION} times its compressed size",
            "If it really is your data, decompress it first.",
        )
