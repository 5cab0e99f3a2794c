"""Expression matrices: any table, phenotype BED, GCT, GEO series matrix and AnnData."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib.core.data import Floats
from addivlib.core.errors import InputError
from addivlib.io.expression.source import Expression, ExpressionFile, ExpressionSamples
from addivlib.io.files.source import COPY_AGAIN
from addivlib.io.files.text import Line, read_lines
from addivlib.io.formats import expression_format
from addivlib.io.limits import check_matrix_size
from addivlib.io.notes import listed, note
from addivlib.io.options import ExpressionOptions
from addivlib.io.tables.annotation import gene_frame
from addivlib.io.tables.ids import Known
from addivlib.io.tables.layout import Layout, feature_column, locate_samples, possible_ids
from addivlib.io.tables.names import CHROMOSOME, GENE_ID, SAMPLE_ANNOTATION, SYMBOL
from addivlib.io.tables.numbers import is_number, is_text, refuse_missing_codes
from addivlib.io.tables.table import Table, open_table, parse_block, require_unique

# What spreadsheets and read counters add below the genes.
_TOTALS = r"(grand )?total|sum|mean|average|__[a-z_]+|N_(unmapped|multimapping|noFeature|ambiguous)"


def open_expression(path: Path, options: ExpressionOptions) -> ExpressionFile:
    kind = expression_format(path, options)
    if kind == "h5ad":
        from addivlib.io.expression.h5ad import AnnDataFile

        return AnnDataFile(path, options.layer)
    if kind != "table":
        options = options.model_copy(update={"orientation": "samples_in_columns"})
    if kind == "gct":
        return _open_gct(path, options)
    keep = (lambda lines: _geo_table(path, lines)) if kind == "geo" else None
    return _Matrix(open_table(path, options, keep=keep), options, is_bed=kind == "bed")


def unannotated(genes: list[str]) -> pd.DataFrame:
    return pd.DataFrame(
        {"gene": genes, "symbol": "", "chromosome": "", "start": np.nan, "end": np.nan}
    )


@dataclass(frozen=True)
class _Matrix:
    table: Table
    options: ExpressionOptions
    is_bed: bool = False
    declared_genes: int | None = None
    first_sample: int = 0

    def possible_ids(self, nearby: Collection[str]) -> list[str]:
        return possible_ids(self.table, self.options, nearby)

    def locate(self, known: Known) -> ExpressionSamples:
        layout, ids = locate_samples(self.table, self.options, known), set(known.ids)
        annotation = {*self.table.header[: self.first_sample], ""}
        samples = [name for name in layout.samples if name in ids or name not in annotation]
        return ExpressionSamples(samples, lambda: self._read(layout, ids))

    def _read(self, layout: Layout, ids: set[str]) -> Expression:
        file = self.table.file
        read = self._by_sample if layout.samples_in_rows else self._by_gene
        genes, values = read(layout, ids)
        if self.declared_genes not in (None, len(genes)):
            cause = f"it declares {self.declared_genes:,} genes but holds {len(genes):,}"
            raise InputError(str(file), cause, f"{COPY_AGAIN} Or correct its second line.")
        totals = genes["gene"].str.fullmatch(_TOTALS, case=False).to_numpy()
        if totals.any():
            note(file, "totals", f"{listed(genes['gene'][totals])} was left out, as it is no gene.")
            genes, values = genes[~totals].reset_index(drop=True), values[~totals]
        remedy = "Keep one of each, or set `id_column` to a column of IDs that do not repeat."
        require_unique(file, genes["gene"], "gene", remedy)
        refuse_missing_codes(file, self.options, values, "the matrix")
        return Expression(genes, [name for name in layout.samples if name in ids], values)

    def _by_gene(self, layout: Layout, ids: set[str]) -> tuple[pd.DataFrame, Floats]:
        table, parser = self.table, self.table.number_parser()
        columns = [i for i in layout.columns if table.header[i] in ids]
        id_column = feature_column(table, layout, self.options, *GENE_ID)
        if self.first_sample and not self.options.id_column:
            id_column = 0
        if self.is_bed and not self.options.id_column:
            id_column = (table.find(*CHROMOSOME) or 0) + 3
        symbols = table.find(*SYMBOL, "prgenesymbol", "description")
        frames, blocks = [], []
        for rows in table.blocks():
            for number, row in rows:
                if not row[id_column]:
                    raise table.error(number, "the row has no gene ID", "Name it, or remove it.")
            frames.append(gene_frame(table, rows, id_column, symbols))
            blocks.append(parse_block(table, parser, rows, columns))
            check_matrix_size(table.file, sum(map(len, blocks)), len(columns))
        genes = pd.concat(frames, ignore_index=True)
        if self.is_bed:
            genes["start"] = np.fmin(genes["start"] + 1, genes["end"])  # BED counts from zero
        return genes, np.concatenate(blocks)

    def _by_sample(self, layout: Layout, ids: set[str]) -> tuple[pd.DataFrame, Floats]:
        table, parser = self.table, self.table.number_parser()
        skipped = {i for i in layout.columns if self._describes_samples(i)}
        if skipped:
            names = listed(table.header[i] for i in sorted(skipped))
            note(table.file, "not_genes", f"These columns were not taken as genes: {names}.")
        columns = [i for i in layout.columns if i not in skipped]
        if not columns:
            raise InputError(str(table.file), "no column holds numbers", "Check the file.")
        check_matrix_size(table.file, len(ids.intersection(layout.samples)), len(columns))
        rows = (row for row, name in zip(table.rows(), layout.samples, strict=True) if name in ids)
        blocks = [parse_block(table, parser, block, columns) for block in table.blocks(rows)]
        return unannotated([table.header[i] for i in columns]), np.concatenate(blocks).T

    def _describes_samples(self, column: int) -> bool:
        head = self.table.head
        if self.table.keys[column] in SAMPLE_ANNOTATION:
            return True
        cells = map(itemgetter(column), head)
        if any(map(is_number, cells)):
            return False
        declared = {code.lower() for code in self.options.missing or ()}
        return any(is_text(row[column]) and row[column].lower() not in declared for row in head)


def _open_gct(path: Path, options: ExpressionOptions) -> _Matrix:
    """The second line gives the size; in version 1.3, also the counts of metadata fields."""
    lines = (line for line in read_lines(path, options.encoding) if line[1].strip(' \t\n,;"'))
    (_, version), (size_line, size) = next(lines, (0, "")), next(lines, (0, ""))
    counts = [int(count) for count in re.findall(r"[0-9]{1,15}", size)]
    if len(counts) != (4 if re.search(r"#1[.,]3", version) else 2):
        cause = "a GCT file must give its size here: 2 numbers in version 1.2, and 4 in 1.3"
        raise InputError(path, cause, "Restore the line.", f"line {size_line or 2}")
    genes, samples, gene_fields, sample_fields = (*counts, 1, 0)[:4]
    check_matrix_size(path, genes, samples)

    def keep(every: Iterator[Line]) -> Iterator[Line]:
        body = (line for line in every if line[0] > size_line and line[1].strip(' \t\n,;"'))
        return (line for i, line in enumerate(body) if not 1 <= i <= sample_fields)

    table = open_table(path, options, keep=keep)
    if (found := sum(map(bool, table.header)) - 1 - gene_fields) != samples:
        cause = f"it declares {samples:,} samples but holds {found:,}"
        raise InputError(path, cause, f"{COPY_AGAIN} Or correct its second line.")
    return _Matrix(table, options, declared_genes=genes, first_sample=1 + gene_fields)


def _geo_table(path: Path, lines: Iterator[Line]) -> Iterator[Line]:
    inside = False
    for number, line in lines:
        start = line[:40].lstrip('" ').lower()
        if start.startswith("!series_matrix_table_end"):
            return
        if inside:
            yield number, line
        inside = inside or start.startswith("!series_matrix_table_begin")
    raise InputError(path, "it stops before the line !series_matrix_table_end", COPY_AGAIN)
