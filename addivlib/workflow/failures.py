"""Turning the failures that a user can put right into one line and an exit status."""

import errno
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from addivlib.errors import InputError

_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def explain(error: BaseException) -> str | None:
    """Return what to tell the user, or None for a fault of the program."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory. Use fewer cores, more shards or a cis_window, and run again."
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, OSError) and _is_lack_of_space(cause):
            return (
                f"the disk is full or over its quota ({cause.strerror or cause}). "
                "Free some space and run the same command again; finished jobs are kept."
            )
        cause = cause.__cause__ or cause.__context__
    return None


def _is_lack_of_space(error: OSError) -> bool:
    # numpy reports a write that fell short in these words, and with no error number.
    return error.errno in _NO_SPACE or bool(re.search(r"requested and \d+ written", str(error)))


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
