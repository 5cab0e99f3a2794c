"""Intermediate files. A stage's result is a dataclass, kept as one .npz; nothing is pickled."""

import dataclasses
import io
import json
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from addivlib.io.files.write import atomic_path

Result = TypeVar("Result")


def save(result: Any, path: Path) -> None:
    """Write a dataclass whose fields are arrays, data frames, or values that JSON can hold."""
    arrays: dict[str, Any] = {}
    for field in dataclasses.fields(result):
        value = getattr(result, field.name)
        if isinstance(value, np.ndarray):
            arrays[f"{field.name}.array"] = value
        elif isinstance(value, pd.DataFrame):
            arrays[f"{field.name}.parquet"] = np.frombuffer(value.to_parquet(), np.uint8)
        else:
            text = json.dumps(value.item() if isinstance(value, np.generic) else value)
            arrays[f"{field.name}.json"] = np.frombuffer(text.encode(), np.uint8)
    with atomic_path(path) as partial, open(partial, "wb") as file:
        np.savez(file, allow_pickle=False, **arrays)


def load(kind: type[Result], path: Path) -> Result:
    """Read what `save` wrote. A list comes back as a tuple."""
    fields = {}
    with np.load(path) as archive:
        for key, array in archive.items():
            name, encoding = key.split(".")
            if encoding == "array":
                fields[name] = array
            elif encoding == "parquet":
                fields[name] = pd.read_parquet(io.BytesIO(array.tobytes()))
            else:
                value = json.loads(array.tobytes())
                fields[name] = tuple(value) if isinstance(value, list) else value
    return kind(**fields)


def save_array(array: np.ndarray, path: Path) -> None:
    # Through a buffer: on a full disk, numpy's own writer can cut a file short and say nothing.
    buffer = io.BytesIO()
    np.save(buffer, array)
    with atomic_path(path) as partial:
        partial.write_bytes(buffer.getvalue())


def save_text(text: str, path: Path) -> None:
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8")


def load_json(path: Path, default: Any) -> Any:
    """Read a file of notes that the workflow can do without."""
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):
        return default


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
