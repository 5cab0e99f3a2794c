"""A kinship matrix as rows of text, with or without the samples' names."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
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
_FULL_MATRIX = "Give the full matrix, as from PLINK's `--make-rel`, or set `kinship: genotypes`."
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
        # TASSEL puts the number of samples on a line of its own.
        if len(top) > 1 and top[0][1] == [str(len(top[1][1]) - 1)] and len(top[1][1]) > 2:
            self._title_end = top[0][0]
        rows = self.rows()
        self.first, self.second = (next(rows, (0, []))[1] for _ in range(2))
        if not self.second:
            raise InputError(path, "it holds no matrix", "Check that it is the right file.")
        self._parser = NumberParser(path, options, decimal_marks(self.second[1:100]))

    @cached_property
    def n_rows(self) -> int:
        return sum(1 for _ in self.rows())

    def refuse_pairs(self) -> None:
        """Refuse a row for each pair of samples, which is tall and starts with IDs or numbers."""
        is_tall = len(self.first) == len(self.second) >= 3 and self.n_rows >= 2 * len(self.first)
        is_headed = {"id1", "id2"} <= {cell.lower()[-3:] for cell in self.first[:4]}
        if all(map(_is_name, self.second[:2])) and (
            is_tall or (is_headed and self.n_rows - len(self.first) not in (0, 1))
        ):
            cause = "it is a sparse list of pairs of samples, and not a matrix"
            raise InputError(self.path, cause, _FULL_MATRIX)

    def named_rows(self) -> tuple[list[str], Floats] | None:
        """Read a matrix with no header, if its rows begin with an ID, or a family and an ID."""
        n, width = self.n_rows, len(self.first)
        labels = width - n
        if (
            labels not in (1, 2)
            or len(self.second) != width
            or any(map(is_text, self.first[labels:]))
        ):
            return None
        if not all(_is_name(row[labels - 1]) for row in (self.first, self.second)):
            return None
        check_matrix_size(self.path, n, n)
        matrix, names = np.empty((n, n)), []
        for i, (line, cells) in enumerate(self.rows()):
            matrix[i] = self.numbers(line, cells[labels:], n)
            names.append(cells[labels - 1])
        require_unique(self.path, names, "sample")
        return names, matrix

    def rows(self) -> Iterator[Row]:
        lines = read_lines(self.path, self._encoding)
        for number, cells in split_rows(self.path, lines, self._separator):
            if number > self._title_end and not cells[0].startswith("# "):
                while not cells[-1]:
                    cells.pop()
                yield number, cells

    def has_names(self) -> bool:
        """Whether the first row names the samples. Names can be numbers, so the shape decides."""
        if 2 * sum(bool(_FRACTION.fullmatch(cell)) for cell in self.first) >= len(self.first):
            return False
        if not self.first[0] or any(map(is_text, self.first)):
            return True
        return len(self.first) > 1 and self.n_rows == len(self.first) + 1

    def numbers(self, line: int, cells: Sequence[str], width: int) -> Floats:
        if len(cells) != width:
            cause = f"the row has {len(cells):,} values where {width:,} were expected"
            raise InputError(self.path, cause, "Check that the file is whole.", f"line {line}")
        return self._parser.parse(cells, lambda i: f"line {line}, value {i + 1}")

    def unlabelled(self, n: int, ids_from: str) -> Floats:
        """Read a square, or the lower triangle, of n samples."""
        if len(self.first) == 1 and self.n_rows == n - 1:
            cause = (
                f"it is a triangle with no diagonal, as KING's coefficients for {n:,} samples are"
            )
            raise InputError(self.path, cause, _FULL_MATRIX)
        if self.n_rows != n:
            cause = f"it has {self.n_rows:,} rows, and {ids_from} has {n:,} samples"
            raise InputError(self.path, cause, "Give the list of samples that it was made from.")
        check_matrix_size(self.path, n, n)
        matrix, triangle = np.zeros((n, n)), len(self.first) == 1
        for i, (line, cells) in enumerate(self.rows()):
            width = i + 1 if triangle else n
            matrix[i, :width] = self.numbers(line, cells, width)
        return mirrored(matrix) if triangle else matrix

    def labelled(self) -> tuple[list[str], Floats]:
        """Read a table under a row of names. Its rows are named too, or are in the same order."""
        rows, n = self.rows(), self.n_rows - 1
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
        if named and columns == list(map(_as_r_column, names)):
            return names, matrix
        are_apart = set(names).isdisjoint(columns)
        if not named or (are_apart and are_defaults(names)):
            return columns, matrix
        require_unique(self.path, names, "sample")
        if are_apart and are_defaults(columns):
            return names, matrix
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


def are_defaults(names: Sequence[str]) -> bool:
    """Whether names only count, as those do that R and pandas give to what has none."""
    counts = (range(start, start + len(names)) for start in (0, 1))
    return any(
        all(name == f"{prefix}{i}" for i, name in zip(count, names, strict=True))
        for count in counts
        for prefix in ("", "V", "X")
    )


def _is_name(cell: str) -> bool:
    return is_text(cell) or cell.isdecimal()


def _as_r_column(name: str) -> str:
    """Return a row's name as R's `data.frame` writes it over a column."""
    return re.sub(r"^(?=[\d_])", "X", re.sub(r"[^\w.]", ".", name))
