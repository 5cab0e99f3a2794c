"""Finding the samples in a table, by matching IDs that are known from elsewhere."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from math import isnan, nan

from addivlib.core.errors import InputError
from addivlib.io.notes import note
from addivlib.io.options import MatrixOptions
from addivlib.io.tables.id_column import (
    best_id_column,
    check_row_numbers,
    id_columns,
    ids_in,
    likely_id_column,
)
from addivlib.io.tables.ids import Known, no_shared_samples
from addivlib.io.tables.labels import (
    SEARCHED_COLUMNS,
    counts_rows,
    is_index,
    is_row_number,
    label_columns,
)
from addivlib.io.tables.names import DATABASE_ID, FEATURE_COLUMNS, GENE_ID, PEDIGREE, SNP_ID, SYMBOL
from addivlib.io.tables.numbers import is_missing, is_text
from addivlib.io.tables.table import Table, find_name, require_unique

_WELL = re.compile(r"[a-z]\d\d?")
_DIGIT = re.compile(r"\d")
_BASES = ("A", "C", "G", "T")
_NOT_NAMES = FEATURE_COLUMNS.difference(GENE_ID, DATABASE_ID, SNP_ID, SYMBOL)


@dataclass(frozen=True)
class Layout:
    """Where a table's samples are.

    `samples` has an ID for each row, or for each of `columns`. With samples in rows, `columns` are
    those that hold values.
    """

    samples_in_rows: bool
    samples: list[str]
    columns: list[int]


def edge_names(table: Table, options: MatrixOptions) -> set[str]:
    """Return the header's names, and the first few of those that label the rows."""
    column = likely_id_column(table, options.model_copy(update={"id_column": None}))
    return {*table.header, *(row[column] for row in table.head)}


def possible_ids(table: Table, options: MatrixOptions, nearby: Collection[str]) -> list[str]:
    """Return whatever might be a sample ID in a table whose orientation is not yet known.

    `nearby` are another table's `edge_names`. If only the header has them, the rows stay unread.
    """
    across, down = [], []
    if options.orientation != "samples_in_rows":
        across = [table.header[i] for i in _sample_columns(table, set())]
    if options.orientation != "samples_in_columns":
        column = likely_id_column(table, options)
        in_header = 2 * sum(name in nearby for name in across) > min(len(across), len(nearby))
        if not in_header or any(row[column] in nearby for row in table.head):
            down = table.columns(column)[0]
    # The first few of each come first, as they serve as examples in messages.
    return list(dict.fromkeys(filter(None, across[:2] + down[:2] + across + down)))


def locate_samples(table: Table, options: MatrixOptions, known: Known) -> Layout:
    """Return the layout under which the table holds the known samples."""
    ids = set(known.ids)
    columns = [] if options.orientation == "samples_in_rows" else _sample_columns(table, ids)
    header = [table.header[i] for i in columns]
    across = len(ids.intersection(header))
    candidates: list[int] = []
    if options.orientation != "samples_in_columns":
        candidates = id_columns(table, options, known if 2 * across <= len(header) else None)
    if across > 1:
        # No need to read to the end of a long file for a column that shows no ID in its head.
        candidates = [i for i in candidates if any(row[i] in ids for row in table.head)]
    id_column, labels = best_id_column(table, candidates, ids)
    down = len(ids.intersection(labels))
    if not across and not down:
        seen = {"the header": header}
        if options.orientation != "samples_in_columns":
            likely = likely_id_column(table, options)
            seen[f"column {table.header[likely] or likely + 1!r}"] = ids_in(table, likely)
        raise no_shared_samples(table.file, seen, known)
    if 2 * min(across, down) > max(across, down):
        raise InputError(
            str(table.file),
            f"both its header ({across} IDs) and its rows ({down} IDs) match the samples",
            "Set `orientation` to samples_in_rows or samples_in_columns.",
        )
    if across > down:
        require_unique(table.file, header, "sample")
        table.hide(columns)
        return Layout(False, header, columns)
    require_unique(table.file, filter(None, labels), "sample")
    if "" in labels:
        note(table.file, "row_without_id", f"{labels.count('')} rows with no ID were left out.")
    if is_row_number(table, id_column):
        check_row_numbers(table, labels, ids)
    pedigree = PEDIGREE if table.keys[id_column] == "iid" else ()
    values = [i for i, key in enumerate(table.keys) if i != id_column and key not in pedigree]
    return Layout(True, labels, [i for i in values if table.header[i] and not is_index(table, i)])


def feature_columns(
    table: Table, layout: Layout, options: MatrixOptions, *aliases: str
) -> list[int]:
    """Return the columns that could name the rows, the likeliest first. Samples are in columns."""
    if options.id_column:
        return [find_name(table.file, table.header, options.id_column)]
    labels = label_columns(table, set(layout.columns))
    if not labels:
        cause = "every column is a sample, so nothing names the rows"
        raise InputError(str(table.file), cause, "Add a first column of IDs.")
    named = [i for alias in aliases if (i := table.find(alias)) is not None and i in labels]
    row_names = not table.header[labels[0]] and is_text(table.head[0][labels[0]])
    others = [i for i in labels if table.keys[i] in DATABASE_ID]
    found = list(dict.fromkeys(labels[:1] * row_names + named + labels[:1] + others))
    found = found[:1] + [i for i in found[1:] if table.keys[i] not in _NOT_NAMES]
    # Arrays do number their probes, but under a name that says so.
    counting = [
        i
        for i in found
        if counts_rows(table, i) and (i not in named or table.keys[i] == "id") and table.head[1:]
    ]
    if not counting:
        return found
    text = [
        i
        for i in labels
        if table.keys[i] not in _NOT_NAMES
        and all(is_text(row[i]) for row in table.head)
        and len({row[i] for row in table.head}) == len(table.head)
    ]
    return list(dict.fromkeys([i for i in found + text[:1] if i not in counting] + counting))


def _sample_columns(table: Table, ids: set[str]) -> list[int]:
    header, rows = table.header, table.head[:20]
    named = [i for i, name in enumerate(header) if name and (i > 0 or name in ids)]
    # A1 and S1 are alleles and starts to some tools, but samples where they open a series.
    in_series = any(_WELL.fullmatch(key) for key in set(table.keys) - FEATURE_COLUMNS)

    def is_annotation(i: int) -> bool:
        if table.keys[i] in FEATURE_COLUMNS:
            is_sample = in_series and _WELL.fullmatch(table.keys[i])
            return not is_sample or all(row[i] in _BASES for row in rows)
        if i == 1 and is_row_number(table, 0):
            return True
        # Genotype codes are text too, but short.
        return 2 * sum(len(row[i]) > 3 and is_text(row[i]) for row in rows) > len(rows)

    matched = [i for i in named if header[i] in ids]
    if not matched:
        return [i for i in named if i > SEARCHED_COLUMNS or not is_annotation(i)]
    inner = [row[i] for row in rows for i in matched[:50]]
    edges = [
        i for i in named if not matched[0] <= i <= matched[-1] and not _DIGIT.search(header[i])
    ]
    if all(_DIGIT.search(header[i]) for i in matched):
        # A word beside numbered samples heads more annotation, unless its cells are like theirs.
        unlike = {i for i in edges if not _are_alike([row[i] for row in rows], inner)}
        named = [i for i in named if i not in unlike]
    leading = [i for i in named if i < matched[0] and table.keys[i] in FEATURE_COLUMNS]
    last = max(filter(is_annotation, leading), default=-1)
    return [i for i in named if header[i] in ids or (i > last and not is_annotation(i))]


def _are_alike(cells: list[str], others: list[str]) -> bool:
    """Whether most cells that are filled occur among the others, or lie within their range."""

    def size(cell: str) -> float:
        return float(cell) if re.fullmatch(r"-?[0-9]+(\.[0-9]*)?([eE][-+]?[0-9]+)?", cell) else nan

    sizes = [x for x in (size(cell.replace(",", ".")) for cell in set(others)) if not isnan(x)]
    low, high = min(sizes, default=nan), max(sizes, default=nan)
    filled = [cell for cell in cells if not is_missing(cell)]
    alike = sum(cell in others or low <= size(cell.replace(",", ".")) <= high for cell in filled)
    return 2 * alike > len(filled)
