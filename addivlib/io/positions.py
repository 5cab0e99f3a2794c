"""Reading chromosomes and positions."""

import re
from collections.abc import Sequence

import numpy as np

from addivlib.data import Floats
from addivlib.io.delimited import Row
from addivlib.io.names import MEGABASES, POSITION
from addivlib.io.numbers import is_missing
from addivlib.io.table import Table, parse_block


def chromosome_name(name: str) -> str:
    """Return one spelling for chr1, Chr01 and 1. An unknown chromosome is empty."""
    bare = re.sub(r"^chr(?:omosome|om)?[ _]?", "", name, flags=re.IGNORECASE)
    if re.fullmatch(r"[0-9]+(\.0)?", bare):
        return bare.removesuffix(".0").lstrip("0")
    if bare.upper() in ("X", "Y", "XY", "M", "MT"):
        return "MT" if bare.upper() == "M" else bare.upper()
    return "" if is_missing(bare) or bare.lower() == "un" else bare


def chromosome_names(names: Sequence[str]) -> list[str]:
    spelling = {name: chromosome_name(name) for name in set(names)}
    return [spelling[name] for name in names]


def base_pairs(table: Table, rows: Sequence[Row], column: int | None, scale: int = 1) -> Floats:
    """Return a column of positions in base pairs, NaN where unknown."""
    if column is None:
        return np.full(len(rows), np.nan)
    values = parse_block(table, table.number_parser(), rows, [column])[:, 0] * scale
    wrong = (np.abs(values) > 1e15) | ((values % 1 > 0) & (scale == 1))
    if wrong.any():
        number, row = rows[int(wrong.argmax())]
        cause = f"{row[column]!r} in column {table.header[column]!r} is no position in base pairs"
        raise table.error(number, cause, "Give whole base pairs. For SNPs, Mb can head the column.")
    return values.round()


def snp_positions(table: Table, rows: Sequence[Row]) -> Floats:
    """Return base pairs from a column of either base pairs or megabases."""
    if (column := table.find(*POSITION)) is not None:
        return base_pairs(table, rows, column)
    return base_pairs(table, rows, table.find(*MEGABASES), 10**6)


def cells_of(rows: Sequence[Row], column: int | None) -> list[str]:
    return ["" if column is None else row[column] for _, row in rows]
