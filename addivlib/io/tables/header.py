"""Finding a table's header below its titles and comments."""

import re
from collections import Counter

from addivlib.core.errors import InputError
from addivlib.io.files.source import File
from addivlib.io.tables.delimited import Row
from addivlib.io.tables.names import (
    FEATURE_COLUMNS,
    GENE_ID,
    SAMPLE_ANNOTATION,
    SAMPLE_ID,
    SNP_ID,
    name_key,
)
from addivlib.io.tables.numbers import is_number, is_text

_DIGIT = re.compile(r"\d")


def is_remark(cells: list[str], width: int) -> bool:
    """Whether a row below the header is a comment or a line of prose."""
    first = cells[0]
    if first.startswith("#"):
        # "#12" and "#N/A" can open a row of data, which fills the table's width.
        fits = len(cells) >= width and any(cells[1:]) and not any(cells[width:])
        return first == "#" or first[1] in " #" or not fits
    return width > 1 and first.count(" ") >= 2 and not any(cells[1:])


def find_header(file: File, rows: list[Row]) -> Row:
    """Return the header among a table's first rows, with a name, maybe empty, for each column."""
    body = [cells for _, cells in rows if not cells[0].startswith("#")]
    if not body:
        raise InputError(str(file), "it holds no table", "Check that it is the right file.")
    # Counting from the end lets the data outvote a title in a very short file.
    usual = Counter(len(cells) for cells in reversed(body)).most_common(1)[0][0]
    regular = [cells for cells in body if len(cells) == usual]
    # A stray cell beside the table must not widen it.
    lengths = sorted(_length(cells) for cells in regular)
    width = lengths[len(lengths) // 2]
    used = sorted(_filled(cells) for cells in regular)[len(regular) // 2]
    first = next(
        i
        for i, (_, cells) in enumerate(rows)
        if not cells[0].startswith("#") and _length(cells) >= width and 2 * _filled(cells) >= used
    )
    below = [cells for _, cells in rows[first + 1 :]]
    # A sparse row above a full row of names only groups the columns.
    is_sparse = len(below) > 1 and 3 * _filled(rows[first][1]) <= 2 * _filled(below[0])
    if is_sparse and len(below[0]) >= width and not _looks_like_data(below[0], below[1:], width):
        first, below = first + 1, below[1:]
    number, names = rows[first]
    if first and _looks_like_data(names, below, width):
        above_number, above = rows[first - 1]
        commented = above[0].startswith("#")
        if commented:
            above = [above[0].lstrip("# "), *above[1:]]
            above = above[1:] if not above[0] and len(above) > usual else above
        if _length(above) >= width and 2 * _filled(above) >= used:
            number, names = above_number, above
        elif not commented and 2 * _filled(above) >= used:
            number, names = above_number, above
            if len(above) != usual:
                names = _add_row_names(
                    file, rows[first - 1], [row for _, row in rows[first:]], width
                )
        elif 2 * _filled(above) >= used and name_key(above[0]) in (*FEATURE_COLUMNS, *SAMPLE_ID):
            raise _too_few_names(file, above_number, _length(above), width)
    end = max(_length(names), width)
    return number, names[:end]


def _add_row_names(file: File, header: Row, rows: list[list[str]], width: int) -> list[str]:
    """R leaves out the name of its column of row names. A header that lost a name looks the same,
    but its first name, which belongs to the IDs, would then stand over a column of values.
    """
    number, names = header
    rows = [row for row in rows if len(row) >= width and not row[0].startswith("#")]
    key, under = name_key(names[0]), [row[1] for row in rows]
    numeric = not any(map(is_text, under))
    could_be_ids = 2 * len(set(under)) > len(under) and (
        not numeric or all(cell.isdigit() for cell in under)
    )
    if key == "fid":
        misplaced = all(row[0] == row[1] or not row[0].isdigit() for row in rows)
    elif key in (*SAMPLE_ID, *SNP_ID, *GENE_ID):
        misplaced = not could_be_ids
    else:
        others_numbered = len(names) > 10 and all(map(_DIGIT.search, names[1 : width - 1]))
        unlike_others = others_numbered and not _DIGIT.search(key) and bool(key)
        known = key in FEATURE_COLUMNS or key in SAMPLE_ANNOTATION
        misplaced = unlike_others and not known and numeric and not could_be_ids
    if _length(names) == width - 1 and not misplaced and all(row[0] for row in rows):
        return ["", *names]
    raise _too_few_names(file, number, _length(names), width)


def _too_few_names(file: File, line: int, count: int, width: int) -> InputError:
    return InputError(
        str(file),
        f"the header has {count:,} fields, but the rows below it have {width:,}",
        "Give every column a name, and check that no value holds the separator.",
        f"line {line}",
    )


def _looks_like_data(cells: list[str], below: list[list[str]], width: int) -> bool:
    below = [row for row in below[:20] if len(row) >= width and not row[0].startswith("#")]
    columns = range(min(width, 200))
    numeric = [i for i in columns if 2 * sum(is_number(row[i]) for row in below) > len(below)]
    if numeric:
        return 2 * sum(is_text(cells[i]) for i in numeric) < len(numeric)
    # Codes, unlike names, recur down their columns.
    return 2 * sum(any(row[i] == cells[i] for row in below) for i in columns) >= len(columns)


def _length(cells: list[str]) -> int:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return end


def _filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")
