"""Tables that say where genes lie."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib.core.errors import InputError
from addivlib.io.notes import listed, note
from addivlib.io.options import TableOptions
from addivlib.io.tables import names
from addivlib.io.tables.delimited import Row
from addivlib.io.tables.gff import is_gff, open_gff
from addivlib.io.tables.lookup import find_rows
from addivlib.io.tables.numbers import MISSING
from addivlib.io.tables.positions import LONGEST_GAP, base_pairs, cells_of, chromosome_names, copies
from addivlib.io.tables.table import Table, open_table

_IDS = (*names.GENE_ID, *names.DATABASE_ID)
_NO_SYMBOL = MISSING - {"none", "null"}
# Patches and alternative haplotypes repeat genes of the chromosomes, as Y repeats some of X.
_SECONDARY = re.compile(r"Y|.*_.*|[A-Z]{2}\d{6}\.\d+")


def gene_frame(table: Table, rows: Sequence[Row], ids: int, symbols: int | None) -> pd.DataFrame:
    """Return gene, symbol, chromosome, start and end, as far as the table gives them."""
    chromosome = table.find(*names.CHROMOSOME)
    first, last = table.find(*names.START, *names.POSITION), table.find(*names.END)
    spans = rows
    if chromosome is not None and first is not None and last is not None:
        spans = [_span(table, row, chromosome, first, last) for row in rows]
    start, end = base_pairs(table, spans, first), base_pairs(table, spans, last)
    return pd.DataFrame(
        {
            "gene": cells_of(rows, ids),
            "symbol": ["" if s.lower() in _NO_SYMBOL else s for s in cells_of(rows, symbols)],
            "chromosome": chromosome_names(cells_of(spans, chromosome)),
            "start": np.fmin(start, end),
            "end": np.fmax(start, end),
        }
    )


def _span(table: Table, row: Row, chromosome: int, start: int, end: int) -> Row:
    """featureCounts lists every exon. The gene spans those on the first one's chromosome."""
    number, cells = row
    if ";" not in cells[start]:
        return row
    where, starts, ends = (cells[i].split(";") for i in (chromosome, start, end))
    where = where * len(starts) if len(where) == 1 else where
    if not len(where) == len(starts) == len(ends) or not all(map(str.isdecimal, starts + ends)):
        return row
    exons, cells = zip(where, map(int, starts), map(int, ends), strict=True), cells.copy()
    place, *others = copies((min(a, b), max(a, b)) for name, a, b in exons if name == where[0])
    cells[chromosome], cells[start], cells[end] = where[0], *map(str, place)
    if others:
        cells[chromosome] = cells[start] = cells[end] = ""
        detail = f"It gives some genes several places, as on line {number}, and none was used."
        note(table.file, "several_places", detail)
    return number, cells


def _open(path: Path, encoding: str | None) -> Table:
    if is_gff(path, encoding):
        return open_gff(path, encoding)
    return open_table(path, TableOptions(encoding=encoding))


def read_other_genes(path: Path, genes: Sequence[str], encoding: str | None = None) -> pd.DataFrame:
    """Return the annotation of all but the given genes."""
    table = _open(path, encoding)
    _, column, ids = find_rows(table, genes, _IDS, "gene")
    rows = [(number, row) for number, row in table.rows() if row[column] and row[column] not in ids]
    found = gene_frame(table, rows, column, table.find(*names.SYMBOL))
    return _one_row_each(table, found.drop_duplicates(ignore_index=True))


def read_gene_annotation(
    path: Path, genes: Sequence[str], encoding: str | None = None
) -> pd.DataFrame:
    """Return the annotation of those of the given genes that the file has."""
    table = _open(path, encoding)
    rows, column, ids = find_rows(table, genes, _IDS, "gene")
    symbols = table.find(*names.SYMBOL)
    if symbols is None and table.find(*names.CHROMOSOME) is None:
        cause = f"it has neither a symbol nor a chromosome column, but {listed(table.header, 8)}"
        raise InputError(path, cause, "Name the columns gene, symbol, chromosome, start, end.")
    found = gene_frame(table, rows, column, symbols)
    found["gene"] = found["gene"].map(ids)
    return _one_row_each(table, found.drop_duplicates(ignore_index=True))


def _one_row_each(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Databases give a gene a row for each transcript, synonym or copy. Those nearby join."""
    if rows["gene"].is_unique:
        return rows
    symbols = rows[rows["symbol"] != ""].groupby("gene")["symbol"].first()
    rank = rows["chromosome"].map(lambda name: bool(_SECONDARY.fullmatch(name)) if name else 2)
    rank = rank.astype(int)
    rows = rows[rank == rank.groupby(rows["gene"]).transform("min")].sort_values("start")
    by_gene = rows.groupby("gene")
    reached = by_gene["end"].cummax().groupby(rows["gene"]).shift()
    apart = (rows["start"] > reached + LONGEST_GAP) | (
        by_gene["chromosome"].transform("nunique") > 1
    )
    joined = by_gene.agg({"chromosome": "first", "start": "min", "end": "max"})
    if scattered := sorted(set(rows["gene"][apart])):
        joined.loc[scattered] = ["", np.nan, np.nan]
        detail = f"It gives several places for {listed(scattered)}, and none of them was used."
        note(table.file, "several_places", detail)
    joined.insert(0, "symbol", symbols.reindex(joined.index, fill_value=""))
    return joined.reset_index()
