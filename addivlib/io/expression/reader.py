"""Expression matrices: any table, phenotype BED, GCT, GEO series matrix and AnnData."""

from collections.abc import Collection
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib.core.data import Floats
from addivlib.core.errors import InputError
from addivlib.io.expression.alignments import sample_names, shortened
from addivlib.io.expression.source import Expression, ExpressionFile, ExpressionSamples
from addivlib.io.expression.wrapped import open_gct, open_geo
from addivlib.io.files.source import COPY_AGAIN
from addivlib.io.formats import expression_format
from addivlib.io.limits import check_matrix_size
from addivlib.io.notes import listed, note
from addivlib.io.options import ExpressionOptions
from addivlib.io.tables.annotation import gene_frame
from addivlib.io.tables.ids import Known
from addivlib.io.tables.labels import counts_rows
from addivlib.io.tables.layout import Layout, feature_columns, locate_samples, possible_ids
from addivlib.io.tables.missing_codes import check_missing_codes
from addivlib.io.tables.names import CHROMOSOME, GENE_ID, SAMPLE_ANNOTATION, SYMBOL
from addivlib.io.tables.numbers import is_number, is_text
from addivlib.io.tables.positions import cells_of
from addivlib.io.tables.table import Table, open_table, parse_block, require_unique

# What spreadsheets and read counters add below the genes.
_TOTALS = r"(grand )?total|sum|mean|average|__[a-z_]+|N_(unmapped|multimapping|noFeature|ambiguous)"


def open_expression(path: Path, options: ExpressionOptions) -> ExpressionFile:
    kind = expression_format(path, options)
    if kind == "h5ad":
        from addivlib.io.expression.h5ad import AnnDataFile

        return AnnDataFile(path, options)
    if kind != "table":
        options = options.model_copy(update={"orientation": "samples_in_columns"})
    if kind == "gct":
        table, n_genes, first_sample = open_gct(path, options)
        return _Matrix(table, options, declared_genes=n_genes, first_sample=first_sample)
    table = open_geo(path, options) if kind == "geo" else open_table(path, options)
    return _Matrix(table, options, is_bed=kind == "bed")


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
        short = [name for way in shortened(self.table.header) for name in way.values()]
        return possible_ids(self.table, self.options, nearby) + short

    def locate(self, known: Known) -> ExpressionSamples:
        ids = set(known.ids)
        if short := sample_names(self.table.header, ids):
            self.table.rename(short)
            detail = "Samples were named after their files, such as {1!r} for {0!r}."
            note(self.table.file, "file_name_ids", detail.format(*min(short.items())))
        layout = locate_samples(self.table, self.options, known)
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
        if warning := check_missing_codes(file, self.options, values, "the matrix"):
            note(file, "missing_code", warning)
        return Expression(genes, [name for name in layout.samples if name in ids], values)

    def _by_gene(self, layout: Layout, ids: set[str]) -> tuple[pd.DataFrame, Floats]:
        table, parser = self.table, self.table.number_parser()
        columns = [i for i in layout.columns if table.header[i] in ids]
        labels: dict[int, list[str]] = {i: [] for i in self._id_columns(layout)}
        symbols, first = table.find(*SYMBOL, "prgenesymbol", "description"), next(iter(labels))
        frames, blocks, lines = [], [], []
        for rows in table.blocks():
            lines += [number for number, _ in rows]
            for i, cells in labels.items():
                cells += cells_of(rows, i)
            frames.append(gene_frame(table, rows, first, symbols))
            blocks.append(parse_block(table, parser, rows, columns))
            check_matrix_size(table.file, len(lines), len(columns))
        # A table of transcripts names each one's gene too, and that column repeats.
        usable = (i for i, cells in labels.items() if len(set(cells) - {""}) == len(cells))
        chosen = next((i for i in usable if i == first or not counts_rows(table, i)), first)
        if "" in labels[chosen]:
            number = lines[labels[chosen].index("")]
            raise table.error(number, "the row has no gene ID", "Name it, or remove it.")
        if chosen != first:
            detail = f"Its rows were named by {table.header[chosen]!r}, as "
            note(table.file, "row_names", detail + f"{table.header[first]!r} has repeats or gaps.")
        genes = pd.concat(frames, ignore_index=True).assign(gene=labels[chosen])
        if self.is_bed:
            genes["start"] = np.fmin(genes["start"] + 1, genes["end"])  # BED counts from zero
        return genes, np.concatenate(blocks)

    def _id_columns(self, layout: Layout) -> list[int]:
        found = feature_columns(self.table, layout, self.options, *GENE_ID)
        if self.options.id_column:
            return found
        if self.is_bed:
            return [(self.table.find(*CHROMOSOME) or 0) + 3]
        return [0] if self.first_sample and not counts_rows(self.table, 0) else found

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
