"""One pass over a GWAS file, which keeps the wanted rows as text.

Arrow splits a file that is as regular as programs write them. Any other goes through the general
reader, which also words the errors.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from addivlib.core.arrays import Bools
from addivlib.core.errors import InputError
from addivlib.io.files.source import open_bytes
from addivlib.io.files.text import read_lines
from addivlib.io.gwas.layout import PLACE_IN_ID, GwasFile, without_preamble
from addivlib.io.notes import listed, note
from addivlib.io.tables.delimited import SEPARATORS, detect_separator
from addivlib.io.tables.positions import base_pairs, cells_of
from addivlib.io.tables.table import container_of

# A table has a column for each role, of text but for `position`. Missing cells are null.
Wanted = Callable[[pa.Table], Bools]

BLOCK_BYTES = 2**23
_NULLS = ["", ".", "NA", "#NA", "nan", "NaN"]


@dataclass(frozen=True)
class KeptRows:
    """`n_read` counts the rows of the additive test, and `n_other` those of any other."""

    cells: pa.Table
    n_read: int
    n_other: int


class _Irregular(Exception):
    """Arrow might read the file otherwise than the general reader."""


def read_rows(file: GwasFile, wanted: Wanted) -> KeptRows:
    """Return the wanted rows of the additive test."""
    try:
        return _keep(file, _by_arrow(file), wanted)
    except (_Irregular, pa.ArrowInvalid):
        return _keep(file, _by_rows(file), wanted)


def _keep(file: GwasFile, blocks: Iterator[pa.Table], wanted: Wanted) -> KeptRows:
    kept, count, total = [], 0, 0
    for block in blocks:
        total += len(block)
        if "test" in file.columns:
            block = block.filter(pc.equal(pc.ascii_upper(block["test"]), "ADD"))
        if "position" not in file.columns and file.has_positions:
            places = pc.extract_regex(block["snp"], PLACE_IN_ID)
            block = block.append_column("chromosome", pc.struct_field(places, "chromosome"))
            positions = pc.struct_field(places, "position").cast(pa.float64())
            block = block.append_column("position", positions)
        elif file.metadata.zero_based and "position" in file.columns:
            place = block.column_names.index("position")
            block = block.set_column(place, "position", pc.add(block["position"], 1))
        count += len(block)
        kept.append(block.filter(wanted(block)))
    if not count:
        tests = dict.fromkeys(row[file.columns.get("test", 0)] for row in file.table.head)
        cause = f"it has no rows of the additive test ADD, only {listed(tests)}"
        raise InputError(file.path, cause, "Give the results of an additive model.")
    return KeptRows(pa.concat_tables(kept), count, total - count)


def _by_rows(file: GwasFile) -> Iterator[pa.Table]:
    return (_from_rows(file, rows) for rows in file.table.blocks())


def _from_rows(file: GwasFile, rows: list[tuple[int, list[str]]]) -> pa.Table:
    columns = {}
    for role, column in file.columns.items():
        if role == "position":
            columns[role] = pa.array(base_pairs(file.table, rows, column), from_pandas=True)
        else:
            text = pa.array(cells_of(rows, column), pa.string())
            columns[role] = pc.if_else(pc.is_in(text, pa.array(_NULLS)), None, text)
    return pa.table(columns)


def _by_arrow(file: GwasFile) -> Iterator[pa.Table]:
    table, options = file.table, file.options
    if container_of(table.file, options) != "text" or options.missing:
        raise _Irregular
    lines = without_preamble(read_lines(table.file, options.encoding))
    separator = SEPARATORS.get(options.delimiter or "") or detect_separator(table.file, lines)
    names = {role: str(column) for role, column in file.columns.items()}
    types = {name: pa.string() for name in names.values()}
    types |= {names["position"]: pa.float64()} if "position" in names else {}
    settings = (
        csv.ReadOptions(
            column_names=list(map(str, range(len(table.header)))),
            use_threads=False,
            block_size=2 * BLOCK_BYTES,
        ),
        csv.ParseOptions(delimiter=separator),
        csv.ConvertOptions(
            column_types=types,
            include_columns=list(types),
            null_values=_NULLS,
            strings_can_be_null=True,
        ),
    )
    head = _from_rows(file, list(islice(table.rows(), len(table.head))))
    for number, data in enumerate(_whole_lines(file)):
        parsed = csv.read_csv(pa.BufferReader(data), *settings)
        block = pa.table({role: parsed[name] for role, name in names.items()})
        if not number and not block.slice(0, len(head)).equals(head.slice(0, len(block))):
            raise _Irregular
        if _needs_care(data, separator):
            raise _Irregular
        if "position" in names and np.any(block["position"].to_numpy() % 1 > 0):
            raise _Irregular
        yield block


def _needs_care(data: bytes, separator: str) -> bool:
    """Whether there are comments, padded cells, or characters beyond ASCII."""
    if not data.isascii() or (b"#" in data and b"\n#" in data) or data.startswith(b"#"):
        return True
    if separator == " " or b" " not in data:
        return False
    mark = separator.encode()
    return any(pair in data for pair in (mark + b" ", b" " + mark, b"\n ", b" \n", b" \r"))


def _whole_lines(file: GwasFile) -> Iterator[bytes]:
    with open_bytes(file.table.file) as stream:
        for _ in range(file.table.header_line):
            stream.readline(BLOCK_BYTES)
        data = b""
        while more := stream.read(BLOCK_BYTES):
            data = more + stream.readline(BLOCK_BYTES)
            if not data.endswith(b"\n") and stream.peek(1):
                raise _Irregular
            yield data
    if not data:
        raise _Irregular
    if not data.endswith(b"\n"):
        detail = "The last line has no line ending. Check that the file was not cut short."
        note(file.table.file, "no_final_newline", detail)
