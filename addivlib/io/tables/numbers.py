"""Turning cells into numbers: spellings of missing, decimal commas, and digit grouping."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from addivlib.core.data import Floats
from addivlib.core.errors import InputError
from addivlib.io.files.source import File
from addivlib.io.options import TableOptions

MISSING = frozenset(
    {"", ".", "-", "--", "---", "?", "\u2013", "\u2014", "\\n"}
    | {"na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "null", "none", "missing"}
    | {"#n/a", "#na", "#null!", "#div/0!", "#value!", "#num!"}
)
_NUMBER = re.compile(r"[-+\u2212]?(?=[.,]?\d)[\d.,' \u2019]+(?:[eE][-+\u2212]?\d+)?", re.ASCII)
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '\u2019])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_MARKS = {"point": ".", "comma": ","}
_OTHER = {".": ",", ",": "."}


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    """Whether a cell is a number under some convention."""
    return bool(_NUMBER.fullmatch(cell))


def is_text(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that some cell proves. 1,234 and 1.234 prove nothing."""
    marks = set()
    for cell in cells:
        if ("," in cell or "." in cell) and not _EITHER.fullmatch(cell):
            if grouped := _GROUPED.fullmatch(cell):
                marks.add(grouped[2] or _OTHER.get(grouped[1], ""))
            elif _PLAIN.fullmatch(cell.replace(",", ".").replace("\u2212", "-")):
                marks.add("," if "," in cell else ".")
    return marks - {""}


class NumberParser:
    """Parses the cells of one column or matrix, a block at a time, under one convention.

    `hints` are the decimal marks seen elsewhere in the file. They settle what the cells do not.
    """

    def __init__(self, file: File, options: TableOptions, hints: set[str]) -> None:
        self._file, self._hints = file, hints
        self._mark = _MARKS.get(options.decimal or "")
        self._groups_digits = self._mark is not None
        declared = [code.lower() for code in options.missing or ()]
        self._missing = pa.array(sorted(MISSING.union(declared)))
        self._missing_values = [float(code) for code in declared if _PLAIN.fullmatch(code)]

    def parse(self, cells: Sequence[str], place: Callable[[int], str]) -> Floats:
        """Return the cells' values, NaN where missing. `place` says where a cell is."""
        text = pa.array(cells, pa.string())
        text = pc.if_else(pc.is_in(pc.ascii_lower(text), self._missing), None, text)
        values = self._parse_plain(text)
        if values is None:
            values = self._parse_each(text.to_pylist(), place)
        if (infinite := np.isinf(values)).any():
            first = int(infinite.argmax())
            remedy = "Correct it, or list it under `missing` in the config."
            raise InputError(str(self._file), f"{cells[first]!r} is infinite", remedy, place(first))
        if self._missing_values:
            values[np.isin(values, self._missing_values)] = np.nan
        return values

    def _parse_plain(self, text: pa.Array) -> Floats | None:
        has_point = pc.any(pc.match_substring(text, ".")).as_py()
        if has_point and (self._mark == "," or (not self._mark and self._hints == {","})):
            return None
        if self._mark == ",":
            text = pc.replace_substring(text, ",", ".")
        try:
            values = text.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)
        except pa.ArrowInvalid:
            return None
        if has_point:
            self._mark = "."
        return values

    def _parse_each(self, cells: list[str | None], place: Callable[[int], str]) -> Floats:
        distinct = [cell for cell in dict.fromkeys(cells) if cell is not None]
        if self._mark is None:
            proof = next(filter(None, (decimal_marks([cell]) for cell in distinct)), self._hints)
            self._mark = next(iter(proof)) if len(proof) == 1 else None
        self._groups_digits |= any(
            _GROUPED.fullmatch(cell) and cell.count(",") + cell.count(".") > 1 for cell in distinct
        )
        values: dict[str | None, float] = {None: np.nan}
        for cell in distinct:
            try:
                values[cell] = self._parse_one(cell.replace("\u2212", "-"))
            except ValueError as error:
                cause, remedy = error.args
                where = place(cells.index(cell))
                raise InputError(str(self._file), f"{cell[:60]!r} {cause}", remedy, where) from None
        return np.array([values[cell] for cell in cells], dtype=np.float64)

    def _parse_one(self, cell: str) -> float:
        foreign = _OTHER[self._mark or "."]
        if _EITHER.fullmatch(cell) and foreign in cell and not self._groups_digits:
            raise ValueError(
                f"is ambiguous, as {foreign!r} could mark decimals or thousands",
                "Set `decimal: point` or `decimal: comma` for this file in the config.",
            )
        plain, grouped = cell, _GROUPED.fullmatch(cell)
        if grouped and grouped[1] != (self._mark or "."):
            plain = cell.replace(grouped[1], "")
        if foreign not in plain and _PLAIN.fullmatch(plain := plain.replace(",", ".")):
            return float(plain)
        if _PLAIN.fullmatch(cell.replace(",", ".")):
            raise ValueError("has another decimal mark than the rest", "Use one mark throughout.")
        raise ValueError("is not a number", "Correct it, or list it under `missing` in the config.")
