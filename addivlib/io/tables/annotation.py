"""Tables that say where genes and SNPs lie."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib.core.errors import InputError
from addivlib.io.files.source import suffix_of
from addivlib.io.notes import listed
from addivlib.io.options import TableOptions
from addivlib.io.tables import names
from addivlib.io.tables.delimited import Row
from addivlib.io.tables.layout import label_columns
from addivlib.io.tables.numbers import MISSING
from addivlib.io.tables.positions import base_pairs, cells_of, chromosome_names, snp_positions
from addivlib.io.tables.table import Table, open_table, require_unique

BIM_COLUMNS = ["chromosome", "snp", "cM", "position", "A1", "A2"]
_NO_SYMBOL = MISSING - {"none", "null"}


def gene_frame(table: Table, rows: Sequence[Row], ids: int, symbols: int | None) -> pd.DataFrame:
    """Return gene, symbol, chromosome, start and end, as far as the table gives them."""
    start = base_pairs(table, rows, table.find(*names.START, *names.POSITION))
    end = base_pairs(table, rows, table.find(*names.END))
    return pd.DataFrame(
        {
            "gene": cells_of(rows, ids),
            "symbol": ["" if s.lower() in _NO_SYMBOL else s for s in cells_of(rows, symbols)],
            "chromosome": chromosome_names(cells_of(rows, table.find(*names.CHROMOSOME))),
            "start": np.fmin(start, end),
            "end": np.fmax(start, end),
        }
    )


def read_gene_annotation(
    path: Path, genes: Sequence[str], encoding: str | None = None
) -> pd.DataFrame:
    """Return the annotation of those of the given genes that the file has."""
    table = open_table(path, TableOptions(encoding=encoding))
    rows, ids = _rows_of(table, genes, names.GENE_ID, "gene")
    symbols = table.find(*names.SYMBOL)
    if symbols is None and table.find(*names.CHROMOSOME) is None:
        cause = f"it has neither a symbol nor a chromosome column, but {listed(table.header, 8)}"
        raise InputError(path, cause, "Name the columns gene, symbol, chromosome, start, end.")
    return gene_frame(table, rows, ids, symbols)


def read_snp_map(path: Path, snps: Sequence[str], encoding: str | None = None) -> pd.DataFrame:
    """Return snp, chromosome and position for those of the given SNPs that the file has."""
    header = {".bim": BIM_COLUMNS, ".map": BIM_COLUMNS[:4]}.get(suffix_of(path))
    table = open_table(
        path, TableOptions(delimiter="space" if header else None, encoding=encoding), header
    )
    chromosomes = table.find(*names.CHROMOSOME)
    if chromosomes is None:
        cause = f"it has no chromosome column, but {listed(table.header, 8)}"
        raise InputError(path, cause, "Name the columns snp, chromosome, position.")
    rows, ids = _rows_of(table, snps, names.SNP_ID, "SNP")
    return pd.DataFrame(
        {
            "snp": cells_of(rows, ids),
            "chromosome": chromosome_names(cells_of(rows, chromosomes)),
            "position": snp_positions(table, rows),
        }
    )


def _rows_of(
    table: Table, wanted: Sequence[str], aliases: Sequence[str], what: str
) -> tuple[list[Row], int]:
    """Return the rows of the wanted IDs, and the column that holds most of them."""
    ids = set(wanted)
    named = [i for alias in (*aliases, *names.SYMBOL) if (i := table.find(alias)) is not None]
    candidates = list(dict.fromkeys(named + label_columns(table, set())[:1])) or [0]
    matches = [len(ids.intersection(column)) for column in table.columns(*candidates)]
    column = candidates[int(np.argmax(matches))]
    if not max(matches):
        ours = listed([row[column] for row in table.head[:3]])
        cause = f"none of its {what} IDs, such as {ours}, is in the data, which has "
        raise InputError(str(table.file), cause + listed(wanted[:3]), "Use the same IDs in both.")
    # Exports from gene databases repeat whole rows, which says nothing new.
    distinct = {tuple(row): (number, row) for number, row in table.rows() if row[column] in ids}
    rows = list(distinct.values())
    require_unique(table.file, cells_of(rows, column), what)
    return rows, column
