"""Parquet files as rows of text, so that they pass the same checks as every other table."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from addivlib.io.files.source import reader_errors
from addivlib.io.files.text import in_full, normalise
from addivlib.io.limits import check_matrix_size
from addivlib.io.tables.delimited import Row

_BATCH_CELLS = 2**21


def parquet_rows(path: Path) -> tuple[list[str], Callable[[], Iterator[Row]]]:
    """Return the column names, with any pandas index first, and a function that yields rows."""
    with reader_errors(path), pq.ParquetFile(path) as file:
        names = file.schema_arrow.names
        stored = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        index = [names.index(name) for name in stored if isinstance(name, str)]
        # pandas keeps evenly spaced integer labels as a range, outside the columns.
        ranges = [r for r in stored if isinstance(r, dict) and (r["name"] or r["start"])]
        labels = [range(r["start"], r["stop"], r["step"]) for r in ranges]
        header = [str(r["name"] or "") for r in ranges]
        for group in range(file.num_row_groups):
            check_matrix_size(path, file.metadata.row_group(group).num_rows, len(names), 1)
    order = index + [i for i in range(len(names)) if i not in index]
    header += ["" if names[i].startswith("__index_level_") else names[i] for i in order]

    def rows() -> Iterator[Row]:
        count = 0
        with reader_errors(path), pq.ParquetFile(path, page_checksum_verification=True) as file:
            for batch in file.iter_batches(_BATCH_CELLS // len(names) + 8, use_threads=False):
                for cells in np.column_stack([_text(batch.column(i)) for i in order]).tolist():
                    yield count + 1, [str(label[count]) for label in labels] + cells
                    count += 1

    return [in_full(normalise(name).strip()) for name in header], rows


def _text(column: pa.Array) -> np.ndarray:
    if pa.types.is_duration(column.type):
        days = column.to_numpy(zero_copy_only=False) / np.timedelta64(1, "D")
        column = pa.array(days, from_pandas=True)
    # Arrow prints the shortest digits that give the same number back, so nothing is lost.
    cells = column.cast(pa.string()).fill_null("").to_numpy(zero_copy_only=False)
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return cells
    return np.array([in_full(normalise(cell).strip()) for cell in cells], dtype=object)
