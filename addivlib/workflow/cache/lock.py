"""One live run to a result folder. The system releases the lock however its holder ends."""

import atexit
import errno
import fcntl
import os
import socket
from pathlib import Path
from typing import TextIO

from addivlib.core.errors import InputError

# Any other error means that there are no locks, for which file systems have many codes.
_HELD = (errno.EWOULDBLOCK, errno.EACCES)
_held: dict[Path, TextIO] = {}


def lock_folder(out: Path) -> None:
    """Hold `out` until this process ends, or raise InputError if another run holds it."""
    path = out.resolve() / "work" / "lock"
    if path in _held:
        return
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("a+", encoding="utf-8")
    except (PermissionError, FileExistsError, NotADirectoryError) as error:
        cause = f"results cannot be written here ({error.strerror})"
        raise InputError(out, cause, "Choose a folder that you can write to.") from error
    file.seek(0)
    host, _, process = file.read().strip().partition(" ")
    holder = f" (process {process} on {host})" if process else ""
    remedy = ""
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in _HELD:
            remedy = "Wait for it, stop it, or choose another folder."
        elif process and _may_be_alive(host, process):
            remedy = f"This file system has no locks; if that run has ended, delete {path}."
    if remedy:
        file.close()
        raise InputError(out, f"another run is using this folder{holder}", remedy)
    file.truncate(0)
    file.write(f"{socket.gethostname()} {os.getpid()}\n")
    file.flush()
    _held[path] = file


@atexit.register
def release_locks() -> None:
    """Let go of every folder, leaving no name behind for a file system without locks."""
    while _held:
        with _held.popitem()[1] as file:
            file.truncate(0)


def _may_be_alive(host: str, process: str) -> bool:
    if host != socket.gethostname() or not process.isdigit():
        return True
    try:
        os.kill(int(process), 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return True
