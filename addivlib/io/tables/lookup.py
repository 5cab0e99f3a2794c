"""Finding the rows of given genes or SNPs in a table of annotation."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from addivlib.core.errors import InputError
from addivlib.io.notes import listed, note
from addivlib.io.tables.delimited import Row
from addivlib.io.tables.labels import label_columns
from addivlib.io.tables.names import SYMBOL
from addivlib.io.tables.table import Table

# Ensembl and RefSeq IDs, and what GENCODE adds to them when it lifts them to another build.
_VERSIONED = re.compile(r"(ENS[A-Z]*\d{6,}|[NX][MR]_\d+)\.\d+(?:_\d+)?")


def find_rows(
    table: Table, wanted: Sequence[str], aliases: Sequence[str], what: str
) -> tuple[list[Row], int, dict[str, str]]:
    """Return the wanted IDs' rows, the column that has most of them, and whom its cells name."""
    named = [i for alias in (*aliases, *SYMBOL) if (i := table.find(alias)) is not None]
    candidates = list(dict.fromkeys(named + label_columns(table, set())[:1])) or [0]
    cells = dict(zip(candidates, table.columns(*candidates), strict=True))
    ours = set(wanted)
    matches = {i: _match(set(cells[i]), ours) for i in candidates}
    column = max(candidates, key=lambda i: (len(matches[i]), len(ours.intersection(matches[i]))))
    ids = matches[column]
    if not ids:
        raise _no_match(table, cells, wanted, what)
    if respelt := sorted((ours, theirs) for theirs, ours in ids.items() if ours != theirs):
        detail = f"{len(respelt):,} IDs were matched without their version suffix, such as "
        note(table.file, "id_versions", detail + "{!r} and {!r}.".format(*respelt[0]))
    return [(number, row) for number, row in table.rows() if row[column] in ids], column, ids


def _match(theirs: set[str], ours: set[str]) -> dict[str, str]:
    """Pair equal IDs, and those that differ in version if each side has just one version."""
    found = {name: name for name in theirs & ours}
    if len(found) < len(ours) and any(name.startswith(("ENS", "N", "X")) for name in ours):
        here, there = _by_stem(ours), _by_stem(theirs)
        for stem in here.keys() & there.keys():
            if len(here[stem]) == len(there[stem]) == 1:
                found[there[stem][0]] = here[stem][0]
    return found


def _by_stem(ids: Iterable[str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for name in ids:
        groups[match[1] if (match := _VERSIONED.fullmatch(name)) else name].append(name)
    return groups


def _no_match(
    table: Table, cells: dict[int, list[str]], wanted: Sequence[str], what: str
) -> InputError:
    def stem(name: str) -> str:
        return re.sub(r"\.\d+$", "", name)

    stems = {stem(name): name for column in cells.values() for name in column if name}
    if ours := next((name for name in wanted if stem(name) in stems), None):
        cause = (
            f"its {what} IDs differ from the data's by a version suffix, as {stems[stem(ours)]!r} "
            f"and {ours!r} do. Only Ensembl and RefSeq IDs with one version each are matched so"
        )
    else:
        theirs = listed(list(filter(None, next(iter(cells.values()))))[:3])
        cause = f"none of its {what} IDs, such as {theirs}, is in the data, which has "
        cause += listed(wanted[:3])
    return InputError(str(table.file), cause, "Use the same IDs in both.")
