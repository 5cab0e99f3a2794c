"""A table of text cells, streamed from delimited text, a workbook or Parquet."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from difflib import get_close_matches
from functools import cached_property
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path

from addivlib.core.data import Floats
from addivlib.core.errors import InputError
from addivlib.io.files.source import ZIP_MAGIC, File, ZipMember, first_bytes, zip_members
from addivlib.io.files.text import Line, read_lines
from addivlib.io.limits import check_matrix_size
from addivlib.io.notes import listed, note
from addivlib.io.options import TableOptions
from addivlib.io.tables.delimited import SEPARATORS, Row, detect_separator, split_rows
from addivlib.io.tables.header import find_header, is_remark
from addivlib.io.tables.names import name_key
from addivlib.io.tables.numbers import NumberParser, decimal_marks
from addivlib.io.tables.sizes import check_declared_size

LineFilter = Callable[[Iterator[Line]], Iterator[Line]]

BLOCK_CELLS = 2**19
CELL_SIZE = 32  # bytes, as text in memory
_HEAD_ROWS = 200
_XLS_MAGIC = b"\xd0\xcf\x11\xe0"


def find_name(file: File, names: Sequence[str], wanted: str) -> int:
    """Return the position of a column that the user named, preferring an exact spelling."""
    for key in (str, str.casefold, name_key):
        found = [i for i, name in enumerate(names) if key(name) == key(wanted)]
        if len(found) > 1:
            raise InputError(str(file), f"{len(found)} columns are named {wanted!r}", "Rename one.")
        if found:
            return found[0]
    near = get_close_matches(wanted, names[:10_000], 1)
    hint = f"Did you mean {near[0]!r}? " if near else ""
    remedy = f"{hint}It has {listed(filter(None, names), 12)}."
    raise InputError(str(file), f"there is no column {wanted!r}", remedy)


def require_unique(file: File, ids: Iterable[str], what: str, remedy: str = "") -> None:
    repeated = [name for name, count in Counter(ids).items() if count > 1]
    if repeated:
        cause = f"it has duplicate {what} IDs: {listed(repeated, 20)}"
        raise InputError(str(file), cause, remedy or "Remove or rename the repeats.")


class Table:
    """A header, and rows of its width that can be read again and again.

    `source` yields numbered rows of trimmed cells. Unless `header` is given, it is sought there.
    """

    def __init__(
        self,
        file: File,
        source: Callable[[], Iterator[Row]],
        options: TableOptions,
        header: list[str] | None = None,
        *,
        unit: str = "line",
        semicolons: bool = False,
    ) -> None:
        self.file, self.options, self.unit = file, options, unit
        self._source, self._semicolons = source, semicolons
        self.header_line = 0
        if header is None:
            self.header_line, header = find_header(file, _first_rows(source()))
        self.header = self._written_header = header

    def rows(self) -> Iterator[Row]:
        width = len(self.header)
        for number, cells in self._source():
            if number <= self.header_line or is_remark(cells, width):
                continue
            if len(cells) < width or any(cells[width:]):
                raise self.error(
                    number,
                    f"the row has {len(cells):,} fields where {width:,} were expected",
                    "Check that the file is whole, that missing values are written as NA, "
                    "and that no value holds the separator.",
                )
            del cells[width:]
            # Files that were joined end to end repeat their header.
            if cells != self._written_header:
                yield number, cells

    def blocks(self, rows: Iterable[Row] | None = None) -> Iterator[list[Row]]:
        """Yield the rows, or the given ones, in lists of a size that is cheap to hold."""
        stream = iter(self.rows() if rows is None else rows)
        while block := list(islice(stream, BLOCK_CELLS // len(self.header) + 1)):
            yield block

    @cached_property
    def head(self) -> list[list[str]]:
        """The first rows, from which the layout is told."""
        head = [cells for _, cells in _first_rows(self.rows())]
        if not head:
            raise self._no_rows()
        return head

    @cached_property
    def keys(self) -> list[str]:
        return [name_key(name) for name in self.header]

    def find(self, *aliases: str) -> int | None:
        """Return the column that has the earliest of these names, spelt as by `name_key`."""
        return next((self.keys.index(alias) for alias in aliases if alias in self.keys), None)

    def rename(self, names: dict[str, str]) -> None:
        self.header = [names.get(name, name) for name in self.header]
        self.keys = [name_key(name) for name in self.header]

    def hide(self, columns: Iterable[int]) -> None:
        """Keep `find` from these columns, which are samples, whatever their names suggest."""
        for column in columns:
            self.keys[column] = ""

    def columns(self, *indices: int) -> list[list[str]]:
        picked = [[cells[i] for i in indices] for _, cells in self.rows()]
        if not picked:
            raise self._no_rows()
        return [[row[i] for row in picked] for i in range(len(indices))]

    @cached_property
    def n_rows(self) -> int:
        return sum(1 for _ in self.rows())

    def turned(self, labels: int = 0) -> "Table":
        """Return the table with its rows as columns, headed by the column `labels`."""
        check_matrix_size(self.file, self.n_rows, len(self.header), CELL_SIZE)
        columns = list(zip(self.header, *(cells for _, cells in self.rows()), strict=True))

        def source() -> Iterator[Row]:
            return ((i + 1, list(c)) for i, c in enumerate(columns) if i != labels and any(c))

        header, semicolons = list(columns[labels]), self._semicolons
        return Table(self.file, source, self.options, header, unit="column", semicolons=semicolons)

    def number_parser(self) -> NumberParser:
        return NumberParser(self.file, self.options, self.decimal_hints)

    def place(self, number: int, column: int) -> str:
        return f"{self.unit} {number}, column {self.header[column] or column + 1!r}"

    def error(self, number: int, cause: str, remedy: str) -> InputError:
        return InputError(str(self.file), cause, remedy, f"{self.unit} {number}")

    def _no_rows(self) -> InputError:
        return InputError(str(self.file), "it has no rows of data", "Check that it is whole.")

    @cached_property
    def decimal_hints(self) -> set[str]:
        cells = {cell for row in self.head for cell in row[:100]}
        marks = decimal_marks(cells)
        # Spreadsheets separate with semicolons just where the comma marks decimals.
        if not marks and self._semicolons and any(re.fullmatch(r"-?\d+,\d+", c) for c in cells):
            return {","}
        return marks


def _first_rows(rows: Iterator[Row]) -> list[Row]:
    first: list[Row] = []
    count = size = 0
    for row in rows:
        if row[1][0].startswith("#"):
            # Of a run of comments, only the last can be a header.
            if first and first[-1][1][0].startswith("#") and len(first[-1][1]) != len(row[1]):
                first.pop()
        else:
            count += 1
        first.append(row)
        size += len(row[1])
        if count >= _HEAD_ROWS or (size > BLOCK_CELLS and len(first) >= 8):
            break
    return first


def container_of(file: File, options: TableOptions) -> str:
    """Return "parquet", "xlsx", "zip" or "text", as set or as the first bytes say."""
    if options.format in ("parquet", "xlsx", "text"):
        return options.format
    magic = first_bytes(file, 4)
    if isinstance(file, Path):
        if magic == b"PAR1":
            return "parquet"
        if magic == _XLS_MAGIC:
            return "xlsx"
        if magic == ZIP_MAGIC:
            return "xlsx" if "[Content_Types].xml" in zip_members(file) else "zip"
    return "text"


def open_table(
    file: File,
    options: TableOptions,
    header: list[str] | None = None,
    keep: LineFilter | None = None,
) -> Table:
    """Open any table. `keep` picks its lines from a text file that holds more than the table."""
    container = container_of(file, options)
    if container == "parquet" and isinstance(file, Path):
        from addivlib.io.tables.parquet import parquet_rows

        names, source = parquet_rows(file)
        return Table(file, source, options.model_copy(update={"decimal": None}), names, unit="row")
    if container == "xlsx" and isinstance(file, Path):
        from addivlib.io.tables.workbook import workbook_rows

        return Table(file, workbook_rows(file, options.sheet), options, header, unit="row")
    if container == "zip" and isinstance(file, Path):
        members = zip_members(file)
        if len(members) != 1:
            raise InputError(file, f"the archive holds {len(members)} files", "Unpack the table.")
        file = ZipMember(file, members[0])
    return _text_table(file, options, header, keep)


def _text_table(
    file: File, options: TableOptions, header: list[str] | None, keep: LineFilter | None
) -> Table:
    def lines() -> Iterator[Line]:
        every = read_lines(file, options.encoding)
        line = "\n"
        for number, line in keep(every) if keep else every:
            yield number, line
        if line.strip() and not line.endswith("\n"):
            detail = "The last line has no line ending. Check that the file was not cut short."
            note(file, "no_final_newline", detail)

    separator = SEPARATORS.get(options.delimiter or "") or detect_separator(file, lines())
    table = Table(
        file,
        lambda: split_rows(file, lines(), separator),
        options,
        header,
        semicolons=separator == ";",
    )
    check_declared_size(table, may_grow=True)
    return table


def block_cells(rows: Sequence[Row], columns: Sequence[int]) -> list[str]:
    """Return the cells of some columns, row after row."""
    if len(columns) == 1:
        return [cells[columns[0]] for _, cells in rows]
    pick = itemgetter(*columns)
    return list(chain.from_iterable(pick(cells) for _, cells in rows))


def block_place(table: Table, rows: Sequence[Row], columns: Sequence[int]) -> Callable[[int], str]:
    """Return a function that says where each of `block_cells` came from."""
    return lambda i: table.place(rows[i // len(columns)][0], columns[i % len(columns)])


def parse_block(
    table: Table, parser: NumberParser, rows: Sequence[Row], columns: Sequence[int]
) -> Floats:
    """Return the (rows, columns) numbers in some columns."""
    values = parser.parse(block_cells(rows, columns), block_place(table, rows, columns))
    return values.reshape(len(rows), len(columns))
