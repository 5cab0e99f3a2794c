"""Finding the samples in a table, by matching IDs that are known from elsewhere."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from addivlib.core.errors import InputError
from addivlib.io.notes import listed, note
from addivlib.io.options import MatrixOptions
from addivlib.io.tables.ids import Known, no_shared_samples
from addivlib.io.tables.names import FEATURE_COLUMNS, PEDIGREE, SAMPLE_ID
from addivlib.io.tables.numbers import is_text
from addivlib.io.tables.table import Table, find_name, require_unique

_UNNAMED = re.compile(r"|x|index|row|rownames|1|unnamed:0")
_WELL = re.compile(r"[a-z]\d\d?")
_BASES = ("A", "C", "G", "T")
_SEARCHED_COLUMNS = 200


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
    column = _likely_id_column(table, options.model_copy(update={"id_column": None}))
    return {*table.header, *(row[column] for row in table.head)}


def possible_ids(table: Table, options: MatrixOptions, nearby: Collection[str]) -> list[str]:
    """Return whatever might be a sample ID in a table whose orientation is not yet known.

    `nearby` are another table's `edge_names`. If only the header has them, the rows stay unread.
    """
    across, down = [], []
    if options.orientation != "samples_in_rows":
        across = [table.header[i] for i in _sample_columns(table, set())]
    if options.orientation != "samples_in_columns":
        column = _likely_id_column(table, options)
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
    candidates = [] if options.orientation == "samples_in_columns" else _id_columns(table, options)
    if across > 1:
        # No need to read to the end of a long file for a column that shows no ID in its head.
        candidates = [i for i in candidates if any(row[i] in ids for row in table.head)]
    id_column, labels = _best_id_column(table, candidates, ids)
    down = len(ids.intersection(labels))
    if not across and not down:
        seen = {"the header": header}
        if options.orientation != "samples_in_columns":
            likely = _likely_id_column(table, options)
            seen[f"column {table.header[likely] or likely + 1!r}"] = _ids_in(table, likely)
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
        detail = "The IDs were taken from an unnamed column that counts the rows. Check that "
        note(table.file, "row_number_ids", detail + "these numbers are the samples' own.")
    pedigree = PEDIGREE if table.keys[id_column] == "iid" else ()
    values = [i for i, key in enumerate(table.keys) if i != id_column and key not in pedigree]
    return Layout(True, labels, [i for i in values if table.header[i] and not _is_index(table, i)])


def feature_column(table: Table, layout: Layout, options: MatrixOptions, *aliases: str) -> int:
    """Return the column that names the rows of a table with samples in columns."""
    if options.id_column:
        return find_name(table.file, table.header, options.id_column)
    labels = label_columns(table, set(layout.columns))
    if not labels:
        cause = "every column is a sample, so nothing names the rows"
        raise InputError(str(table.file), cause, "Add a first column of IDs.")
    named = table.find(*aliases)
    row_names = not table.header[labels[0]] and is_text(table.head[0][labels[0]])
    return named if named in labels and not row_names else labels[0]


def label_columns(table: Table, taken: set[int]) -> list[int]:
    """Return the first columns that are not empty, and not row numbers unless nothing else is."""
    free = [i for i in range(len(table.header)) if i not in taken][:_SEARCHED_COLUMNS]
    filled = [i for i in free if any(row[i] for row in table.head)]
    return [i for i in filled if not is_row_number(table, i)] or filled


def is_row_number(table: Table, column: int) -> bool:
    if not _is_index(table, column):
        return False
    start = int(table.head[0][column])
    return start <= 1 and all(row[column] == str(i) for i, row in enumerate(table.head, start))


def _is_index(table: Table, column: int) -> bool:
    """Whether a column is an unnamed one of whole numbers at the left, as data frames write."""
    return (
        (column == 0 or (column == 1 and not table.header[0]))
        and bool(_UNNAMED.fullmatch(table.keys[column]))
        and (table.keys[column] != "1" or table.header[column] == "...1")
        and all(re.fullmatch(r"0|[1-9][0-9]{0,15}", row[column]) for row in table.head)
    )


def _sample_columns(table: Table, ids: set[str]) -> list[int]:
    named = [i for i, name in enumerate(table.header) if name and (i > 0 or name in ids)]
    rows = table.head[:20]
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

    if ids.isdisjoint(table.header):
        return [i for i in named if i > _SEARCHED_COLUMNS or not is_annotation(i)]
    return [i for i in named if table.header[i] in ids or not is_annotation(i)]


def _id_columns(table: Table, options: MatrixOptions) -> list[int]:
    """Return the columns that could hold sample IDs, the likeliest first."""
    if options.id_column:
        return [find_name(table.file, table.header, options.id_column)]
    labels = label_columns(table, set())
    distinct = [i for i in labels if 2 * len({row[i] for row in table.head}) > len(table.head)]
    text = [i for i in distinct if is_text(table.head[0][i])]
    if (named := table.find(*SAMPLE_ID)) is not None:
        return list(dict.fromkeys([named, *text]))
    whole = [i for i in distinct[:5] if all(row[i].isdigit() for row in table.head)]
    numbering = [0] if is_row_number(table, 0) and not set(text + whole) & {1} else []
    return list(dict.fromkeys(numbering + labels[:1] * (not numbering) + text + whole))


def _likely_id_column(table: Table, options: MatrixOptions) -> int:
    columns = _id_columns(table, options)
    return next((i for i in columns if not _is_index(table, i)), columns[0] if columns else 0)


def _best_id_column(table: Table, candidates: list[int], ids: set[str]) -> tuple[int, list[str]]:
    if not candidates:
        return 0, []
    labels = dict(zip(candidates, table.columns(*candidates), strict=True))
    if table.keys[candidates[0]] == "iid":
        labels[candidates[0]] = _ids_in(table, candidates[0])
    matches = {i: len(ids.intersection(labels[i])) for i in candidates}
    first = candidates[0]
    if matches[first] and table.keys[first] in SAMPLE_ID:
        return first, labels[first]
    # Further columns must match well, as numbers can meet a few numeric IDs by chance.
    enough = min(len(ids), len(labels[first])) / 2
    fitting = [i for i in candidates if matches[i] >= (1 if i == first else enough)] or [first]
    best = max(fitting, key=matches.__getitem__)
    rivals = [i for i in fitting if 2 * matches[i] > matches[best] and labels[i] != labels[best]]
    if rivals:
        names = listed(table.header[i] or "(unnamed)" for i in (best, *rivals))
        cause = f"the columns {names} could each hold the sample IDs"
        raise InputError(str(table.file), cause, "Set `id_column`.")
    return best, labels[best]


def _ids_in(table: Table, column: int) -> list[str]:
    if table.keys[column] == "iid" and (family := table.find("fid")) is not None:
        return plink_ids(table, *table.columns(family, column))
    return table.columns(column)[0]


def plink_ids(table: Table, families: list[str], individuals: list[str]) -> list[str]:
    """Return the individual IDs, or FID_IID if it takes the family to tell samples apart."""
    joined = [f"{family}_{name}" for family, name in zip(families, individuals, strict=True)]
    if len(set(individuals)) == len(individuals) or len(set(joined)) < len(joined):
        return individuals
    note(table.file, "family_ids", "IIDs repeat across families, so samples are named FID_IID.")
    return joined
