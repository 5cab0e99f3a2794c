"""Hashes that name work by what it depends on, since time stamps cannot be trusted to."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from addivlib import __version__
from addivlib.core.errors import InputError
from addivlib.workflow.locations import PACKAGE

NUMERICAL = ("numpy", "scipy", "pandas", "pyarrow")
READERS = ("pgenlib", "cyvcf2", "python-calamine", "anndata", "rdata")
FITTERS = ("numba",)
PLOTTERS = ("matplotlib", "jinja2")
LIBRARIES = ("snakemake", *NUMERICAL, "scikit-learn", *FITTERS, *READERS, *PLOTTERS)

# A larger file takes too long to read on a submit host, and is known by its state instead.
_LARGE_BYTES = 64 * 2**20
_IMPORT = re.compile(rb"^ *(?:from|import) addivlib\.([\w.]+)(?: import (\([^)]*\)|.*))?", re.M)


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


def code_key(*scripts: Path) -> str:
    """Hash the scripts, and every file of the package that their imports lead to."""
    seen: dict[Path, str] = {}
    waiting = list(scripts)
    while waiting:
        if (path := waiting.pop()) not in seen:
            seen[path], needs = _read_source(path)
            waiting += needs
    return digest(__version__, sorted(seen.values()))


@cache
def _read_source(path: Path) -> tuple[str, list[Path]]:
    source = path.read_bytes()
    needs = list(_imported(source)) if path.suffix == ".py" else []
    if path.name == "__init__.py":
        needs += filter(Path.is_file, path.parent.glob("templates/**/[!.]*"))
    return hashlib.sha256(source).hexdigest(), needs


def _imported(source: bytes) -> Iterator[Path]:
    for module, names in _IMPORT.findall(source):
        parts = module.decode().split(".")
        packages = [PACKAGE.joinpath(*parts[: depth + 1]) for depth in range(len(parts))]
        members = [packages[-1] / name for name in re.findall(r"\w+", names.decode())]
        for stem in packages + members:
            yield from filter(Path.is_file, (stem.with_suffix(".py"), stem / "__init__.py"))


def file_key(path: Path) -> str | list[int]:
    """Return a file's SHA-256, or if it is large its state."""
    state = file_state(path)
    return checksum(path) if state[1] <= _LARGE_BYTES else state


def file_state(path: Path) -> list[int]:
    """Return numbers that change with a file. No program can set the status-change time back."""
    try:
        status = path.stat()
    except OSError as error:
        raise _unreadable(path, error) from error
    return [status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def checksum(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise _unreadable(path, error) from error


def _unreadable(path: Path, error: OSError) -> InputError:
    return InputError(
        path,
        f"the file cannot be read ({error.strerror})",
        "Check its path in the config; a relative path starts at the config's folder.",
    )
