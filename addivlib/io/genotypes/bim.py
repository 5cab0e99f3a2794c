"""The SNPs of a .bim file, parsed by Arrow if the file is as plain as PLINK writes it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from addivlib.io.files.source import reader_errors
from addivlib.io.genotypes.source import snp_frame
from addivlib.io.tables.plink_text import variant_columns
from addivlib.io.tables.positions import base_pairs, cells_of, chromosome_names
from addivlib.io.tables.table import Table

_PLAIN = bytes(set(range(ord("!"), ord("~") + 1)) - set(b'"#')) + b" \t\n"


def read_bim(path: Path, table: Table) -> pd.DataFrame:
    snps = _read_plain(path, table)
    snps = _read_rows(table) if snps is None else snps
    snps.loc[snps["position"] < 0, "problem"] = "failed_filter"
    return snps


def _read_rows(table: Table) -> pd.DataFrame:
    chrom, pos, name, ref, alt = variant_columns(table)
    frames = []
    for rows in table.blocks():
        snp, chromosome, counted, other = (cells_of(rows, i) for i in (name, chrom, alt, ref))
        frames.append(snp_frame(snp, chromosome, base_pairs(table, rows, pos), counted, other))
    return pd.concat(frames, ignore_index=True) if frames else snp_frame([])


def _read_plain(path: Path, table: Table) -> pd.DataFrame | None:
    """Return None for anything that the general reader might read otherwise, or refuse."""
    with reader_errors(path):
        data = path.read_bytes()
    has_tabs = b"\t" in data
    if data.translate(None, _PLAIN) or not data.endswith(b"\n") or (has_tabs and b" " in data):
        return None
    try:
        cells = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(column_names=table.header, use_threads=False),
            csv.ParseOptions(delimiter="\t" if has_tabs else " "),
            csv.ConvertOptions(
                column_types=dict.fromkeys(table.header, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
        chromosomes, positions, names, other, counted = map(cells.column, variant_columns(table))
        position = pc.cast(positions, pa.int32()).to_numpy()
    except pa.ArrowInvalid:
        return None
    is_hexadecimal = any(pc.any(pc.starts_with(positions, x)).as_py() for x in ("0x", "0X"))
    if is_hexadecimal or any(column.null_count for column in cells.columns):
        return None
    places = chromosomes.combine_chunks().dictionary_encode()
    spelt = np.array(chromosome_names(places.dictionary.to_pylist()), object)
    snps = snp_frame(names.to_numpy(), None, position, counted.to_pandas(), other.to_pandas())
    snps["chromosome"] = spelt[places.indices.to_numpy()]
    return snps
