"""Reading chromosomes and positions."""

import re
from collections.abc import Iterable, Sequence
from unicodedata import normalize

import numpy as np

from addivlib.core.data import Floats
from addivlib.core.errors import InputError
from addivlib.io.files.source import File
from addivlib.io.notes import note
from addivlib.io.tables.delimited import Row
from addivlib.io.tables.names import MEGABASES, POSITION
from addivlib.io.tables.numbers import is_missing
from addivlib.io.tables.table import Table, block_place

_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*")
_MITOCHONDRION = re.compile(r"m|mt|mtdna|mito|mitochondri(a|on|on_genome)", re.IGNORECASE)
_UNITS = ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")
_ROMAN = {"X" * (number // 10) + _UNITS[number % 10]: number for number in range(1, 40)}
_MEGABASE = 10**6
_LONGEST_CHROMOSOME = 10**10
# Parts of a gene that lie further apart are copies of it. A mammal's longest intron is about 1 Mb.
LONGEST_GAP = 2 * _MEGABASE


def chromosome_name(name: str) -> str:
    """Return one spelling for chr1, Chr01 and 1. An unknown chromosome is empty."""
    bare = re.sub(r"^chr(?:omosome|om)?[ _]?", "", normalize("NFKC", name), flags=re.IGNORECASE)
    if whole := re.fullmatch(r"([0-9]+)([.,]0+)?", bare):
        return whole[1].lstrip("0")
    # A spreadsheet's number format can reach this column too.
    if re.fullmatch(r"[1-9](\.[0-9]+)?[eE]\+0?[0-2]", bare) and float(bare).is_integer():
        return f"{float(bare):.0f}"
    if _MITOCHONDRION.fullmatch(bare):
        return "MT"
    if bare.upper() in ("X", "Y", "XY", "PAR1", "PAR2"):
        return bare.upper()
    return "" if is_missing(bare) or bare.lower() == "un" else bare


def chromosome_names(names: Sequence[str]) -> list[str]:
    spelling = {name: chromosome_name(name) for name in set(names)}
    return [spelling[name] for name in names]


def roman_numbers(names: Iterable[str]) -> dict[str, int]:
    """Return the numerals' values, if they run past V. In a nematode they do not, and X is X."""
    found = {name: _ROMAN[name] for name in names if name in _ROMAN}
    return found if any(number > 5 and number != 10 for number in found.values()) else {}


def copies(parts: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Return the start and end of each copy of a gene, given those of its parts."""
    found: list[tuple[int, int]] = []
    for start, end in sorted(parts):
        if found and start - found[-1][1] <= LONGEST_GAP:
            found[-1] = found[-1][0], max(found[-1][1], end)
        else:
            found.append((start, end))
    return found


def base_pairs(table: Table, rows: Sequence[Row], column: int | None, scale: int = 1) -> Floats:
    """Return a column of positions in base pairs, NaN where unknown."""
    if column is None:
        return np.full(len(rows), np.nan)
    cells = cells_of(rows, column)
    if scale == 1:
        cells = _ungrouped(cells, table)
    wrong = np.array([scale == 1 and bool(_GROUPED.fullmatch(cell)) for cell in cells], bool)
    if not wrong.any():
        place = block_place(table, rows, [column])
        values = table.number_parser().parse(cells, place) * scale
        wrong = (np.abs(values) > 2**53) | ((values % 1 > 0) & (scale == 1))
    if wrong.any():
        number, row = rows[int(wrong.argmax())]
        cause = f"{row[column]!r} in column {table.header[column]!r} is no position in base pairs"
        raise table.error(number, cause, "Give whole base pairs. For SNPs, Mb can head the column.")
    return values.round()


def _ungrouped(cells: list[str], table: Table) -> list[str]:
    """Read 1,500 as 1500, unless it could as well be one and a half of some larger unit."""
    marks = [
        match[1] for cell in cells if not cell.isdigit() and (match := _GROUPED.fullmatch(cell))
    ]
    if not marks:
        return cells
    mark = marks[0]
    if any(cell.count(mark) > 1 for cell in cells) or (
        mark == "," and "," not in table.decimal_hints
    ):
        return [cell.replace(mark, "") if _GROUPED.fullmatch(cell) else cell for cell in cells]
    return cells


def snp_positions(table: Table, rows: Sequence[Row]) -> Floats:
    """Return base pairs from a column of either base pairs or megabases."""
    if (column := table.find(*POSITION)) is not None:
        return base_pairs(table, rows, column)
    return base_pairs(table, rows, table.find(*MEGABASES), _MEGABASE)


def settle_unit(file: File, positions: Floats) -> Floats:
    """Return all of a file's positions, mended if what it called megabases were base pairs."""
    known = positions[~np.isnan(positions)]
    if known.max(initial=0) <= _LONGEST_CHROMOSOME:
        return positions
    if (known % _MEGABASE).any():
        cause = f"its positions reach {known.max() / _MEGABASE:,.0f} Mb, beyond any chromosome"
        raise InputError(str(file), cause, "Check their unit, and give megabases or base pairs.")
    detail = f"Its positions reach {known.max() / _MEGABASE:,.0f}, which cannot be megabases, "
    note(file, "position_unit", detail + "so they were read as base pairs.")
    return positions / _MEGABASE


def cells_of(rows: Sequence[Row], column: int | None) -> list[str]:
    return ["" if column is None else row[column] for _, row in rows]
