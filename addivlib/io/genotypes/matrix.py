"""Genotypes in a table: delimited text, Parquet, a workbook, PLINK .raw and R/qtl files."""

import os
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from addivlib.core.data import Ints
from addivlib.core.errors import InputError
from addivlib.io.genotypes.codes import Decoder
from addivlib.io.genotypes.source import Chunk, GenotypeFile, chunk_length, snp_frame
from addivlib.io.options import GenotypeOptions
from addivlib.io.tables import names
from addivlib.io.tables.cross import Cross
from addivlib.io.tables.delimited import Row
from addivlib.io.tables.ids import Expected, Known
from addivlib.io.tables.layout import feature_columns, locate_samples
from addivlib.io.tables.numbers import is_missing
from addivlib.io.tables.plink_text import pedigree_ids
from addivlib.io.tables.positions import cells_of, snp_positions
from addivlib.io.tables.table import Table, block_cells, block_place, require_unique

NAME_THE_SAMPLES = "List them in the order of its columns, in a file given as `sample_list`."
_RAW_COLUMNS = ["iid", "pat", "mat", "sex", "phenotype"]
_TRAW_COLUMNS = ["chr", "snp", "(c)m", "pos", "counted", "alt"]
_ALLELE = re.compile(r"[A-Za-z]+|[-*.0-4]")
_DOSAGE = re.compile(r"[012]([.,]\d*)?|[\d.]+e-\d+|\?\?")
_RAW_NAME = re.compile(r"(.+)_([^_()]+)(?:\(/([^()]+)\))?")


def by_snp(
    table: Table,
    decoder: Decoder,
    columns: Sequence[int],
    describe: Callable[[list[Row]], pd.DataFrame],
    rows: Callable[[], Iterable[Row]] | None = None,
    samples: list[str] | None = None,
) -> GenotypeFile:
    """Return the reader of a table with a row for each SNP, and its samples in `columns`."""

    def chunks(wanted: Ints) -> Iterator[Chunk]:
        chosen = [columns[i] for i in wanted]
        for block in table.blocks(rows() if rows else None):
            values = decoder.decode(block_cells(block, chosen), block_place(table, block, chosen))
            yield decoder.finish(describe(block), values.reshape(len(block), len(chosen)))

    samples = samples or [table.header[i] for i in columns]
    require_unique(table.file, samples, "sample")
    return GenotypeFile(table.file, samples, chunks)


def by_sample(
    table: Table,
    decoder: Decoder,
    columns: Sequence[int],
    snps: pd.DataFrame,
    samples: list[str],
    rows: Callable[[], Iterable[Row]] | None = None,
) -> GenotypeFile:
    """Return the reader of a table with a row for each sample, and its SNPs in `columns`.

    The matrix is turned round through a temporary file, as it may not fit in memory.
    """
    if not columns:
        raise InputError(str(table.file), "it holds no SNPs", "Check that it is the right file.")
    dtype = np.dtype(np.float64 if decoder.continuous else np.float32)
    named = [i for i, name in enumerate(samples) if name]

    def chunks(wanted: Ints) -> Iterator[Chunk]:
        chosen = [named[i] for i in wanted]
        slots = {row: slot for slot, row in enumerate(sorted(chosen))}
        kept = (row for i, row in enumerate(rows() if rows else table.rows()) if i in slots)
        with tempfile.TemporaryFile() as spool:
            for block in table.blocks(kept):
                cells, place = block_cells(block, columns), block_place(table, block, columns)
                spool.write(decoder.decode(cells, place).astype(dtype).tobytes())
            spool.flush()
            step = chunk_length(len(chosen))
            for start in range(0, len(columns), step):
                part = snps.iloc[start : start + step]
                offsets = [(slots[row] * len(columns) + start) * dtype.itemsize for row in chosen]
                size = len(part) * dtype.itemsize
                data = b"".join(os.pread(spool.fileno(), size, offset) for offset in offsets)
                values = np.frombuffer(data, dtype).reshape(len(chosen), len(part))
                yield decoder.finish(part, np.ascontiguousarray(values.T))

    require_unique(table.file, filter(None, samples), "sample")
    return GenotypeFile(table.file, [samples[i] for i in named], chunks)


def describe_snps(table: Table, id_column: int) -> Callable[[list[Row]], pd.DataFrame]:
    """Return a function that reads the annotation columns of rows of SNPs."""
    counted = table.find(*names.COUNTED)
    others = [table.find(alias) for alias in names.OTHER]
    other = next((column for column in others if column not in (None, counted)), None)
    return lambda rows: snp_frame(
        cells_of(rows, id_column),
        cells_of(rows, table.find(*names.CHROMOSOME)),
        snp_positions(table, rows),
        cells_of(rows, counted),
        cells_of(rows, other),
    )


def require_header(table: Table) -> None:
    """Refuse a table whose first row is genotypes too, which could pass for numbered samples."""
    cells = [cell for cell in table.header[3:1000] if not is_missing(cell)]
    are_codes = 2 * len(set(cells)) < len(cells) and set(cells) <= set(chain(*table.head))
    has_alleles = all(map(_ALLELE.fullmatch, table.header[1:3]))
    if len(cells) > 3 and (are_codes or (has_alleles and all(map(_DOSAGE.fullmatch, cells)))):
        cause = "it has no row of sample IDs, but starts with genotypes, as a BIMBAM file does"
        raise InputError(str(table.file), cause, f"{NAME_THE_SAMPLES} Or add a header.")


def is_raw(table: Table) -> bool:
    return [key for key in table.keys[:7] if key not in ("fid", "sid")][:5] == _RAW_COLUMNS


def open_matrix(table: Table, options: GenotypeOptions, known: Known) -> GenotypeFile:
    layout, decoder = locate_samples(table, options, known), Decoder(table, options)
    if layout.samples_in_rows:
        columns = [i for i in layout.columns if table.keys[i] not in (*names.SEX, "phenotype")]
        snps = snp_frame([table.header[i] for i in columns])
        return by_sample(table, decoder, columns, snps, layout.samples)
    id_column = feature_columns(table, layout, options, *names.SNP_ID)[0]
    found = by_snp(table, decoder, layout.columns, describe_snps(table, id_column))
    return replace(found, plink_codes=table.keys[:6] == _TRAW_COLUMNS)


def open_raw(table: Table, options: GenotypeOptions) -> GenotypeFile:
    """PLINK's export names each column after its SNP and the counted allele."""
    last = table.find("phenotype")
    if last is None or "iid" not in table.keys[:last]:
        cause = "a .raw file starts with the columns FID IID PAT MAT SEX PHENOTYPE"
        raise InputError(str(table.file), cause, "Restore them, or set `format: text`.")
    columns = [i for i in range(last + 1, len(table.header)) if table.header[i][-4:] != "_HET"]
    parts = [
        match.groups("") if (match := _RAW_NAME.fullmatch(name)) else (name, "", "")
        for name in (table.header[i] for i in columns)
    ]
    ids, counted, other = ([part[i] for part in parts] for i in range(3))
    snps = snp_frame(ids, None, np.nan, counted, other)
    found = by_sample(table, Decoder(table, options), columns, snps, pedigree_ids(table))
    sex = None if (column := table.find("sex")) is None else table.columns(column)[0]
    return replace(found, sex=sex, plink_codes=True)


def open_cross(cross: Cross, options: GenotypeOptions, expected: Expected) -> GenotypeFile:
    """R/qtl gives positions in centimorgans, which say nothing of base pairs and are not kept."""
    table, samples = cross.table, cross.samples(cross.id_name(options.id_column, expected))
    decoder = Decoder(table, options)
    if cross.rotated:
        return by_snp(
            table,
            decoder,
            range(1 + cross.skipped, len(table.header)),
            lambda rows: snp_frame(cells_of(rows, 0), cells_of(rows, 1)),
            cross.marker_rows,
            samples,
        )
    first = cross.n_phenotypes
    snps = snp_frame(table.header[first:], table.head[0][first:])
    columns = range(first, len(table.header))
    return by_sample(table, decoder, columns, snps, samples, cross.sample_rows)
