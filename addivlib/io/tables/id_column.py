"""Choosing the column that names a table's samples. Numbers can match IDs by chance."""

from collections import Counter

from addivlib.core.errors import InputError
from addivlib.io.notes import listed, note
from addivlib.io.options import MatrixOptions
from addivlib.io.tables.ids import Known, hardly_repeats
from addivlib.io.tables.labels import SEARCHED_COLUMNS, is_index, is_row_number, label_columns
from addivlib.io.tables.names import INDIVIDUAL, SAMPLE_ID, name_key
from addivlib.io.tables.numbers import is_text
from addivlib.io.tables.table import Table, find_name


def id_columns(table: Table, options: MatrixOptions, known: Known | None = None) -> list[int]:
    """Return the columns that could hold sample IDs, the likeliest first."""
    if options.id_column:
        return [find_name(table.file, table.header, options.id_column)]
    labels = label_columns(table, set())
    distinct = [i for i in labels if 2 * len({row[i] for row in table.head}) > len(table.head)]
    text = [i for i in distinct if _is_text(table, i)]
    ids = set(known.ids if known else ())
    others = _showing(table, ids) if ids else []
    shared = table.find(name_key(known.column)) if known and known.column else None
    if (named := table.find(*SAMPLE_ID) if shared is None else shared) is not None:
        if shared is None and set(others) <= {named}:
            return list(dict.fromkeys([named, *text]))
        # Where the column so named matches nothing, numbers that do match prove nothing.
        if ids.isdisjoint(ids_in(table, named)):
            return list(dict.fromkeys([named, *text, *(i for i in others if _is_text(table, i))]))
        return [named] if shared is not None else list(dict.fromkeys([named, *text, *others]))
    whole = [i for i in distinct[:5] if all(row[i].isdigit() for row in table.head)]
    numbering = [0] if is_row_number(table, 0) and not set(text + whole) & {1} else []
    return list(dict.fromkeys((numbering or labels[:1]) + text + whole + others))


def _is_text(table: Table, column: int) -> bool:
    return is_text(table.head[0][column])


def _showing(table: Table, ids: set[str]) -> list[int]:
    """Return the named columns, near either edge, whose first cells could be some of the IDs."""
    every = range(len(table.header))
    near = dict.fromkeys([*every[:SEARCHED_COLUMNS], *every[-SEARCHED_COLUMNS:]])
    heads = {i: [row[i] for row in table.head] for i in near if not is_index(table, i)}
    return [i for i, cells in heads.items() if not ids.isdisjoint(cells) and hardly_repeats(cells)]


def likely_id_column(table: Table, options: MatrixOptions) -> int:
    columns = id_columns(table, options)
    return next((i for i in columns if not is_index(table, i)), columns[0] if columns else 0)


def best_id_column(table: Table, candidates: list[int], ids: set[str]) -> tuple[int, list[str]]:
    """Return the candidate that holds the IDs, and its cells. Two that could are refused."""
    if not candidates:
        return 0, []
    labels = dict(zip(candidates, table.columns(*candidates), strict=True))
    first = candidates[0]
    if table.keys[first] == "iid":
        labels[first] = ids_in(table, first)
    matches = {i: len(ids.intersection(labels[i])) for i in candidates}
    # Further columns must match well, as numbers can meet a few numeric IDs by chance.
    enough = min(len(ids), len(labels[first])) / 2
    fitting = [i for i in candidates if matches[i] >= (1 if i == first else enough)] or [first]
    is_named = bool(matches[first]) and table.keys[first] in SAMPLE_ID
    best = first if is_named else max(fitting, key=matches.__getitem__)
    rivals = [i for i in fitting if 2 * matches[i] > matches[best] and labels[i] != labels[best]]
    if is_named:
        rivals = _against_named(table, best, rivals, matches, labels)
    if rivals:
        names = listed(table.header[i] or "(unnamed)" for i in (best, *rivals))
        kind = "rows" if table.unit == "column" else "columns"
        cause = f"the {kind} {names} could each hold the sample IDs"
        raise InputError(str(table.file), cause, "Set `id_column`.")
    if matches[best] and len(candidates) > 1 and not _is_text(table, best):
        _note_better_name(table, best)
    return best, labels[best]


def _note_better_name(table: Table, chosen: int) -> None:
    """Warn if numbers that may be anything were preferred to a column named like IDs."""
    named = [i for i, key in enumerate(table.keys) if INDIVIDUAL.fullmatch(key)]
    named = [i for i in named if hardly_repeats([row[i] for row in table.head])]
    if named and chosen not in named and table.keys[chosen] not in SAMPLE_ID:
        detail = (
            f"The sample IDs were taken from {table.header[chosen]!r}, whose numbers match "
            f"the other files, and not from {table.header[named[0]]!r}. "
        )
        note(table.file, "other_id_column", detail + "Set `id_column` to say which.")


def _against_named(
    table: Table,
    named: int,
    rivals: list[int],
    matches: dict[int, int],
    labels: dict[int, list[str]],
) -> list[int]:
    """A column called `id` or the like stands, unless a rival fits better or is as well named."""
    if table.keys[named] == "iid":
        return []
    rivals = [i for i in rivals if hardly_repeats(labels[i])]
    if rivals:
        detail = (
            f"The sample IDs were taken from {table.header[named]!r}, but "
            f"{listed(table.header[i] for i in rivals)} could hold them too. "
        )
        note(table.file, "other_id_column", detail + "Set `id_column` to say which.")
    return [
        i for i in rivals if matches[i] + bool(INDIVIDUAL.fullmatch(table.keys[i])) > matches[named]
    ]


def check_row_numbers(table: Table, labels: list[str], ids: set[str]) -> None:
    """Warn of IDs that count the rows, and refuse a count from 0 for samples numbered from 1."""
    if labels[0] == "0" and "0" not in ids and str(len(labels)) in ids:
        cause = (
            f"it has no sample IDs but row numbers from 0 to {len(labels) - 1}, "
            f"while the other files number the samples up to {len(labels)} and have no 0"
        )
        raise InputError(str(table.file), cause, "Add a column of IDs.")
    detail = "The IDs were taken from an unnamed column that counts the rows. Check that "
    note(table.file, "row_number_ids", detail + "these numbers are the samples' own.")


def ids_in(table: Table, column: int) -> list[str]:
    """Return a column's IDs. PLINK's IID takes on the family or the SID where it repeats."""
    if table.keys[column] != "iid":
        return table.columns(column)[0]
    parts = [column if (i := table.find(key)) is None else i for key in ("fid", "iid", "sid")]
    families, names, sources = table.columns(*parts)
    if len(set(names)) < len(pairs := set(zip(families, names, strict=True))):
        joined = [f"{family}_{name}" for family, name in zip(families, names, strict=True)]
        if len(pairs) == len(names) or parts[2] != column:
            detail = "IIDs repeat across families, so samples are named FID_IID."
            note(table.file, "family_ids", detail)
            names = joined
    counts = Counter(names)
    if len(counts) < len(names) and parts[2] != column:
        note(table.file, "source_ids", "Samples that share an IID are named IID_SID.")
        return [f"{n}_{sid}" if counts[n] > 1 else n for n, sid in zip(names, sources, strict=True)]
    return names
