"""Intermediate files. A stage's results are dataclasses, kept in one .npz; nothing is pickled."""

import dataclasses
import io
import json
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, get_type_hints
from zipfile import BadZipFile

import numpy as np

from addivlib.core.errors import InputError
from addivlib.io.files.write import atomic_path

Result = TypeVar("Result")
# The name of a result that belongs to no one trait.
SHARED = "shared"


def save(results: Mapping[str, Any], path: Path) -> None:
    """Write dataclasses by name. Fields are arrays, data frames, dataclasses or JSON values."""
    arrays = dict(entry for name, result in results.items() for entry in _flatten(name, result))
    with atomic_path(path) as partial, open(partial, "wb") as file:
        np.savez(file, allow_pickle=False, **arrays)


def load(kind: type[Result], path: Path, name: str = SHARED) -> Result:
    """Read one of the results that `save` wrote. A list comes back as a tuple."""
    with _opened(path) as archive:
        return _restore(kind, archive, name)


def names(path: Path) -> set[str]:
    with _opened(path) as archive:
        return {key.partition("/")[0] for key in archive}


@contextmanager
def _opened(path: Path) -> Iterator[Mapping[str, np.ndarray]]:
    """A run discards damaged files first. A preview does not, and one may lack its seal."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file) as archive:
            yield archive
    except BadZipFile as error:
        remedy = "Delete it, and the next run makes it again."
        raise InputError(path, "this file of an earlier run is damaged", remedy) from error


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            yield from _flatten(f"{name}/{field.name}", getattr(value, field.name))
    elif isinstance(value, np.ndarray):
        yield f"{name}.array", value
    elif hasattr(value, "to_parquet"):
        yield f"{name}.parquet", np.frombuffer(value.to_parquet(), np.uint8)
    else:
        text = json.dumps(value.item() if isinstance(value, np.generic) else value)
        yield f"{name}.json", np.frombuffer(text.encode(), np.uint8)


def _restore(kind: Any, archive: Mapping[str, np.ndarray], name: str) -> Any:
    if dataclasses.is_dataclass(kind) and isinstance(kind, type):
        kinds = get_type_hints(kind)
        fields = (field.name for field in dataclasses.fields(kind))
        return kind(**{key: _restore(kinds[key], archive, f"{name}/{key}") for key in fields})
    if f"{name}.array" in archive:
        return archive[f"{name}.array"]
    if f"{name}.parquet" in archive:
        import pandas as pd

        return pd.read_parquet(io.BytesIO(archive[f"{name}.parquet"].tobytes()))
    value = json.loads(archive[f"{name}.json"].tobytes())
    return tuple(value) if isinstance(value, list) else value


def save_text(text: str, path: Path) -> None:
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8")


def load_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """Yield an empty folder that takes the name `path` once it is complete."""
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.partial")
    partial.mkdir(parents=True)
    try:
        yield partial
        # A job left over from a killed run may have finished first, with the same content.
        if not path.exists():
            partial.rename(path)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
