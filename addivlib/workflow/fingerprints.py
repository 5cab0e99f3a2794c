"""Hashes that name work by what it depends on, since time stamps cannot be trusted to."""

import hashlib
import json
import time
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from addivlib import __version__
from addivlib.core.errors import InputError
from addivlib.workflow.locations import PACKAGE, ROOT

NUMERICAL = ("numpy", "scipy", "pandas", "pyarrow")
READERS = ("bed-reader", "pgenlib", "cyvcf2", "python-calamine", "anndata")
FITTERS = ("scikit-learn", "numba")
PLOTTERS = ("matplotlib", "jinja2")

_LARGE_BYTES = 200_000_000


def digest(*parts: Any) -> str:
    """Return a short hash of values that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def versions(packages: Iterable[str]) -> dict[str, str]:
    """Return the version of addiv, and of each of the packages that is installed."""
    found = {"addiv": __version__}
    for package in packages:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return found


@cache
def code_fingerprint(*parts: str, libraries: tuple[str, ...] = FITTERS) -> str:
    """Hash the versions in use, the modules that all stages share, and the named parts.

    A part is a folder or file of the package, such as "model", or a script, as "scripts/x.py".
    """
    files = sorted((PACKAGE / "core").glob("*.py"))
    for part in parts:
        path = (ROOT if part.startswith("scripts/") else PACKAGE) / part
        files += [path] if path.is_file() else sorted(filter(_is_source, path.rglob("*")))
    contents = [hashlib.sha256(file.read_bytes()).hexdigest() for file in files]
    return digest(versions(NUMERICAL + libraries), contents)


def _is_source(path: Path) -> bool:
    return path.is_file() and path.parent.name != "__pycache__" and not path.name.startswith(".")


def file_state(path: Path) -> list[int]:
    """Return numbers that change with a file. No program can set the status-change time back."""
    try:
        status = path.stat()
    except OSError as error:
        raise _unreadable(path, error) from error
    return [status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def checksum(path: Path, remembered: dict[str, Any]) -> str:
    """Return a file's SHA-256. A large file's is kept in `remembered` until the file is touched."""
    state = file_state(path)
    known = remembered.get(str(path))
    if known and known["state"] == state:
        return known["sha256"]
    # A file written this very moment could change again within the same tick of its clock.
    settled = time.time_ns() - state[3] > 5e9
    try:
        with path.open("rb") as file:
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise _unreadable(path, error) from error
    if settled and state[1] > _LARGE_BYTES:
        remembered[str(path)] = {"state": state, "sha256": sha256}
    return sha256


def _unreadable(path: Path, error: OSError) -> InputError:
    return InputError(
        path,
        f"the file cannot be read ({error.strerror})",
        "Check its path in the config; a relative path starts at the config's folder.",
    )
