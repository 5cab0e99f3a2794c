"""Writing files so that a reader sees the whole of one or nothing."""

import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

# A sign in front of a plain number, or standing alone as an allele, starts no formula.
_FORMULA = re.compile(r"\s*(?:[=@]|[+-](?![\d.]*(?:[eE][+-]?\d+)?\Z))")
_BREAKS = str.maketrans("\t\r\n", "   ")


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path, with the same suffix, that replaces `path` if the block succeeds."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".partial-{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        yield partial
        # A network file system may report a full disk only when the file is flushed.
        with open(partial, "rb") as written:
            os.fsync(written.fileno())
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def link(source: str | Path, target: str | Path) -> None:
    """Give a file a second name, which needs no space; copy it where links are not to be had."""
    try:
        os.link(source, target)
    except OSError:
        with atomic_path(Path(target)) as partial:
            shutil.copyfile(source, partial)


def link_tree(source: Path, target: Path, *left_out: str) -> None:
    """Link a folder's files into another, but for hidden ones and the names in `left_out`."""
    ignore = shutil.ignore_patterns(".*", *left_out)
    shutil.copytree(source, target, ignore=ignore, copy_function=link, dirs_exist_ok=True)


def write_table(frame: "pd.DataFrame", path: str | Path) -> None:
    """Write exact values to a .parquet file, or else tab-separated text.

    In text, missing values are empty, each row is one line, and a cell that a spreadsheet would
    run as a formula gets a leading apostrophe.
    """
    with atomic_path(path) as partial:
        if partial.suffix == ".parquet":
            frame.to_parquet(partial, index=False)
            return
        safe = frame.copy(deep=False)
        for name in frame.select_dtypes(["object", "string", "category"]):
            cells = frame[name].astype(object)
            if any(_as_text(cell) != cell for cell in cells.dropna().unique()):
                safe[name] = cells.map(_as_text)
        safe.rename(columns=_as_text).to_csv(partial, sep="\t", index=False, lineterminator="\n")


def as_written(cell: str) -> str:
    """Return a cell of `write_table`'s text without the apostrophe that guards a formula."""
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell, 1) else cell


def _as_text(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    return ("'" if _FORMULA.match(cell) else "") + cell.translate(_BREAKS)
