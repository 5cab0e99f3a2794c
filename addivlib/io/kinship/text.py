"""A kinship matrix as rows of text, with or without the samples' names."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from addivlib.core.data import Floats
from addivlib.core.errors import InputError
from addivlib.io.files.source import COPY_AGAIN
from addivlib.io.files.text import read_lines
from addivlib.io.limits import check_matrix_size
from addivlib.io.notes import listed
from addivlib.io.options import TableOptions
from addivlib.io.tables.delimited import SEPARATORS, Row, detect_separator, split_rows
from addivlib.io.tables.numbers import NumberParser, decimal_marks, is_text
from addivlib.io.tables.table import require_unique

_MOST_TITLES = 10
_FRACTION = re.compile(r"-?0?[.,]\d+")  # as kinships are, and no sample's name


class TextMatrix:
    """A file's rows, which are parsed one at a time."""

    def __init__(self, path: Path, options: TableOptions, separator: str | None = None) -> None:
        self.path, self._encoding = path, options.encoding
        separator = separator or SEPARATORS.get(options.delimiter or "")
        self._separator = separator or detect_separator(path, read_lines(path, self._encoding))
        self._title_end = 0
        # A title is narrower than the matrix below it, and unlike a triangle's top is not numbers.
        top = list(islice(self.rows(), _MOST_TITLES))
        widths = [sum(map(bool, cells)) for _, cells in top]
        for (number, cells), width in zip(top, widths, strict=True):
            if 2 * width >= max(widths) or not any(map(is_text, cells)):
                break
            self._title_end = number
        rows = self.rows()
        self.first, self.second = (next(rows, (0, []))[1] for _ in range(2))
        if not self.second:
            raise InputError(path, "it holds no matrix", "Check that it is the right file.")
        self._parser = NumberParser(path, options, decimal_marks(self.second[1:100]))

    def rows(self) -> Iterator[Row]:
        lines = read_lines(self.path, self._encoding)
        for number, cells in split_rows(self.path, lines, self._separator):
            if number > self._title_end and not cells[0].startswith("# "):
                while not cells[-1]:
                    cells.pop()
                yield number, cells

    def has_names(self) -> bool:
        """Whether the first row names the samples. Names can be numbers, so the shape decides."""
        fractions = sum(bool(_FRACTION.fullmatch(cell)) for cell in self.first)
        if (not self.first[0] or any(map(is_text, self.first))) and 2 * fractions < len(self.first):
            return True
        return len(self.first) > 1 and sum(1 for _ in self.rows()) == len(self.first) + 1

    def numbers(self, line: int, cells: Sequence[str], width: int) -> Floats:
        if len(cells) != width:
            cause = f"the row has {len(cells):,} values where {width:,} were expected"
            raise InputError(self.path, cause, "Check that the file is whole.", f"line {line}")
        return self._parser.parse(cells, lambda i: f"line {line}, value {i + 1}")

    def unlabelled(self, n: int, ids_from: str) -> Floats:
        """Read a square, or the lower triangle, of n samples."""
        if (count := sum(1 for _ in self.rows())) != n:
            cause = f"it has {count:,} rows, and {ids_from} has {n:,} samples"
            raise InputError(self.path, cause, "Give the list of samples that it was made from.")
        check_matrix_size(self.path, n, n)
        matrix, triangle = np.zeros((n, n)), len(self.first) == 1
        for i, (line, cells) in enumerate(self.rows()):
            width = i + 1 if triangle else n
            matrix[i, :width] = self.numbers(line, cells, width)
        return mirrored(matrix) if triangle else matrix

    def labelled(self) -> tuple[list[str], Floats]:
        """Read a table under a row of names. Its rows are named too, or are in the same order."""
        rows = self.rows()
        n = sum(1 for _ in self.rows()) - 1
        named = len(self.second) == n + 1 or not self.first[0] or is_text(self.second[0])
        if len(self.first) not in (n, n + named) or len(self.second) != n + named:
            cause = (
                f"it is not square: it has {n:,} rows of {len(self.second) - named:,} values, "
                f"under a header of {len(self.first):,} fields"
            )
            raise InputError(self.path, cause, "Give a row and a column for each sample.")
        check_matrix_size(self.path, n, n)
        columns, matrix, names = next(rows)[1][-n:], np.empty((n, n)), []
        for i, (line, cells) in enumerate(rows):
            names.append(cells[0])
            matrix[i] = self.numbers(line, cells[named:], n)
        require_unique(self.path, columns, "sample")
        # pandas and R number the rows of a table that has no names for them.
        numbered = names in ([str(i + start) for i in range(n)] for start in (0, 1))
        if named and columns == list(map(_as_r_column, names)):
            return names, matrix
        if not named or (numbered and set(names).isdisjoint(columns)):
            return columns, matrix
        require_unique(self.path, names, "sample")
        place = {name: i for i, name in enumerate(columns)}
        if absent := [name for name in names if name not in place]:
            cause = f"it has a row but no column for {listed(absent)}"
            raise InputError(self.path, cause, "Name its rows and its columns alike.")
        return names, matrix[:, [place[name] for name in names]]

    def pairs(self, n: int) -> Floats:
        """Read GCTA's list of two samples' numbers from 1, a count of SNPs, and their kinship."""
        check_matrix_size(self.path, n, n)
        matrix, rows = np.zeros((n, n)), self.rows()
        for i in range(n):
            cells, line = [], 0
            for j in range(i + 1):
                line, row = next(rows, (line, []))
                if len(row) != 4 or row[:2] != [str(i + 1), str(j + 1)]:
                    cause = f"the pair of samples {i + 1} and {j + 1} is not in its place"
                    raise InputError(self.path, cause, COPY_AGAIN, f"line {line}" if row else "")
                cells.append(row[3])
            matrix[i, : i + 1] = self._parser.parse(cells, f"sample {i + 1}, pair {{}}".format)
        if extra := next(rows, None):
            cause = f"it has more pairs than {n:,} samples make"
            raise InputError(self.path, cause, "Check its file of IDs.", f"line {extra[0]}")
        return mirrored(matrix)


def mirrored(lower: Floats) -> Floats:
    """Fill in the zeros above the diagonal."""
    lower += np.tril(lower, -1).T
    return lower


def _as_r_column(name: str) -> str:
    """Return a row's name as R's `data.frame` writes it over a column."""
    return re.sub(r"^(?=[\d_])", "X", re.sub(r"[^\w.]", ".", name))
