"""Telling the columns that label a table's rows from those that only count them."""

import re

from addivlib.io.tables.table import Table

SEARCHED_COLUMNS = 200
_UNNAMED = re.compile(r"|x|index|row|rownames|1|unnamed:0")


def label_columns(table: Table, taken: set[int]) -> list[int]:
    """Return the first columns that are not empty, and not row numbers unless nothing else is."""
    free = [i for i in range(len(table.header)) if i not in taken][:SEARCHED_COLUMNS]
    filled = [i for i in free if any(row[i] for row in table.head)]
    return [i for i in filled if not is_row_number(table, i)] or filled


def counts_rows(table: Table, column: int) -> bool:
    """Whether a column, whatever its name, runs 0, 1, 2 or 1, 2, 3 and so on."""
    start = int(table.head[0][column] == "1")
    return all(row[column] == str(i) for i, row in enumerate(table.head, start))


def is_row_number(table: Table, column: int) -> bool:
    return is_index(table, column) and counts_rows(table, column)


def is_index(table: Table, column: int) -> bool:
    """Whether a column is an unnamed one of whole numbers at the left, as data frames write."""
    return (
        (column == 0 or (column == 1 and not table.header[0]))
        and bool(_UNNAMED.fullmatch(table.keys[column]))
        and (table.keys[column] != "1" or table.header[column] == "...1")
        and all(re.fullmatch(r"0|[1-9][0-9]{0,15}", row[column]) for row in table.head)
    )
