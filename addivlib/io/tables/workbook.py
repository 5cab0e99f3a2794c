"""One sheet of an Excel workbook as rows of text."""

import re
from collections.abc import Callable, Iterator
from datetime import timedelta
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from addivlib.core.errors import InputError
from addivlib.io.files.source import (
    ZIP_MAGIC,
    ZipMember,
    first_bytes,
    open_bytes,
    reader_errors,
    zip_members,
)
from addivlib.io.files.text import in_full, normalise
from addivlib.io.limits import check_matrix_size
from addivlib.io.notes import listed, note
from addivlib.io.tables.delimited import Row

# The address of a cell that is not merely formatted.
_ADDRESS = re.compile(rb""" r=["']([A-Z]+)(\d+)["'][^>/]*>""")
_CELL_SIZE = 32


def workbook_rows(path: Path, sheet: str | None) -> Callable[[], Iterator[Row]]:
    """Return a function that yields the rows of the named sheet, or of the first table."""
    if first_bytes(path, 4) == ZIP_MAGIC:
        _check_extent(path)
    with reader_errors(path), open(path, "rb") as stream:
        book = CalamineWorkbook.from_filelike(stream)
        names = [name for name in book.sheet_names if name.casefold() == (sheet or "").casefold()]
        if sheet is None:
            shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
            names = [name for name in shown if book.get_sheet_by_name(name).width > 1]
        if not names:
            cause = f"there is no sheet {sheet!r}" if sheet else "no visible sheet holds a table"
            raise InputError(path, cause, f"Set `sheet` to one of {listed(book.sheet_names, 12)}.")
        if len(names) > 1:
            detail = f"Sheet {names[0]!r} was read. Set `sheet` to read {listed(names[1:])}."
            note(path, "several_sheets", detail)
        found = book.get_sheet_by_name(names[0])
        top = found.start[0] if found.start else 0
        grid = [[_text(cell) for cell in row] for row in found.to_python()]
    return lambda: ((i, row.copy()) for i, row in enumerate(grid, top + 1) if any(row))


def _text(cell: object) -> str:
    if isinstance(cell, timedelta):
        cell = cell / timedelta(days=1)
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e16 else repr(cell)
    return in_full(normalise(str(cell)).strip())


def _check_extent(path: Path) -> None:
    """The reader allocates the whole rectangle, so one far-off cell could exhaust memory."""
    for name in zip_members(path):
        if not name.endswith(".xml"):
            continue
        rows = columns = 0
        with open_bytes(ZipMember(path, name)) as stream:
            text = b""
            while piece := stream.read(2**22):
                text = text[-256:] + piece
                if addresses := _ADDRESS.findall(text):
                    letters, digits = zip(*addresses, strict=True)
                    rows = max(rows, *(int(row[:18]) for row in set(digits)))
                    columns = max(columns, *map(_column_number, set(letters)))
        check_matrix_size(path, rows, columns, _CELL_SIZE)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters[:12])))
