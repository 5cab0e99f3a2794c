"""R/qtl's csv, csvr and csvs files, which hold phenotypes and genotypes side by side."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice, takewhile

from addivlib.core.errors import InputError
from addivlib.io.notes import note
from addivlib.io.tables.delimited import Row
from addivlib.io.tables.ids import Expected, fits, hardly_repeats
from addivlib.io.tables.numbers import is_number, is_text
from addivlib.io.tables.table import Table, find_name, require_unique

_MOST_CODES = 9


@dataclass(frozen=True)
class Cross:
    """A file's division into phenotypes, which come first, and markers.

    `skipped` counts the rows (or, when `rotated`, the columns) of chromosomes and positions.
    """

    table: Table
    rotated: bool
    n_phenotypes: int
    skipped: int

    def sample_rows(self) -> Iterator[Row]:
        return islice(self.table.rows(), self.skipped, None)

    def marker_rows(self) -> Iterator[Row]:
        return islice(self.table.rows(), self.n_phenotypes - 1, None)

    @cached_property
    def phenotypes(self) -> list[list[str]]:
        """Return, for each phenotype, its name and then its cells."""
        if self.rotated:
            rows = (row for _, row in islice(self.table.rows(), self.n_phenotypes - 1))
            return [[row[0], *row[1 + self.skipped :]] for row in chain([self.table.header], rows)]
        rows = (row[: self.n_phenotypes] for _, row in self.sample_rows())
        names = self.table.header[: self.n_phenotypes]
        if not names[0] and not self.table.head[0][0]:  # row names, as row numbers leave no blank
            names[0] = "(unnamed)"
        return [list(column) for column in zip(names, *rows, strict=True)]

    def id_name(self, id_column: str | None, expected: Expected) -> str:
        """Return the name of the phenotype that holds the sample IDs, or "" if none does."""
        names = [column[0] for column in self.phenotypes]
        if id_column:
            return names[find_name(self.table.file, names, id_column)]
        if "id" in map(str.lower, names):
            return names[find_name(self.table.file, names, "id")]
        columns = {name: cells for name, *cells in self.phenotypes if name}
        numbers = self._row_numbers()
        ids = set(expected({*numbers, *chain.from_iterable(columns.values())}).ids)
        fitting = [name for name, cells in columns.items() if fits(cells, ids)]
        if len(columns) == 1:
            # A split genotype file has just this column, but so has a whole cross with one trait.
            ((name, cells),) = columns.items()
            is_named = hardly_repeats(cells) and any(map(is_text, cells))
            is_numbered = len(set(cells)) == len(cells) and not ids.isdisjoint(cells)
            return name if fitting or is_named or is_numbered else ""
        readings = {tuple(columns[name]): repr(name) for name in fitting}
        if fitting and fits(numbers, ids):
            readings.setdefault(tuple(numbers), "the row numbers")
        if len(readings) > 1:
            cause = f"it has no `id` column, and {' or '.join(readings.values())} could be the IDs"
            remedy = "Set `id_column`, or add a column called id."
            raise InputError(str(self.table.file), cause, remedy)
        return fitting[0] if fitting else ""

    def samples(self, id_name: str) -> list[str]:
        file = self.table.file
        if not id_name:
            detail = "It has no `id` column, so its samples are named 1, 2, 3 and so on, as in "
            note(file, "row_number_ids", detail + "R/qtl. Set `id_column` if they have names.")
            return self._row_numbers()
        ids = next(column[1:] for column in self.phenotypes if column[0] == id_name)
        if "" in ids:
            cause = f"sample number {ids.index('') + 1} has no ID"
            raise InputError(str(file), cause, "Name it, or remove it.")
        require_unique(file, ids, "sample")
        return ids

    def _row_numbers(self) -> list[str]:
        return [str(number) for number in range(1, len(self.phenotypes[0]))]


def find_cross(table: Table, required: bool = False) -> Cross | None:
    """Recognise the layout by the blank cells where phenotypes would have a chromosome."""
    header, first = table.header, table.head[0]
    blank = sum(1 for _ in takewhile(lambda cell: not cell, first))
    start = 1 if not header[0] else 0
    if not blank and start and first[0].isdigit():  # a column of row numbers was added
        blank = 1 + sum(1 for _ in takewhile(lambda cell: not cell, first[1:]))
    if (start < blank or not first[0]) and blank < len(header) and all(first[blank:]):
        second = table.head[1] if len(table.head) > 1 else first
        has_map = not any(second[start:blank]) and any(map(is_number, second[blank:]))
        if required or _are_codes(row[blank:] for row in table.head[1 + has_map :]):
            return Cross(table, False, blank, 1 + has_map)
    if len(header) > 3 and header[0] and not header[1]:
        for count, (_, row) in enumerate(table.rows(), 1):
            if row[1] and (required or _are_codes([row[3:]])):
                return Cross(table, True, count, 1 + (not header[2] and is_number(row[2])))
    if required:
        cause = "it lacks R/qtl's second row (or column): blank for phenotypes, then chromosomes"
        raise InputError(str(table.file), cause, "Add it, or remove `format` from the config.")
    return None


def _are_codes(rows: Iterable[list[str]]) -> bool:
    """An ordinary table can start with a blank cell too, but its IDs and values vary more."""
    cells = [cell for row in rows for cell in row]
    return len(set(cells)) <= min(_MOST_CODES, len(cells) / 2)
