"""Turning the failures that a user can put right into one line and an exit status."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from addivlib.core.errors import InputError

_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
FULL_DISK = (
    "the disk is full or over its quota. "
    "Free some space and run the same command again; finished jobs are kept."
)


def explain(error: BaseException) -> str | None:
    """Return what to tell the user, or None for a fault of the program."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory. Use fewer cores, more shards or a cis_window, and run again."
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, OSError) and tells_of_full_disk(str(cause)):
            return FULL_DISK
        cause = cause.__cause__ or cause.__context__
    return None


def tells_of_full_disk(message: str) -> bool:
    return any(os.strerror(number) in message for number in _NO_SPACE)


def print_any_name() -> None:
    """Escape what the terminal's encoding lacks, so that no name in a user's file can crash us."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


@contextmanager
def plain_errors() -> Iterator[None]:
    """Exit without a traceback: status 2 for bad input, 1 for a lack of space or memory."""
    try:
        yield
    except Exception as error:
        message = explain(error)
        if message is None:
            raise
        print(f"Error: {message}", file=sys.stderr)
        raise SystemExit(2 if isinstance(error, InputError) else 1) from None
