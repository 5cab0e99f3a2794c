"""The SNPs of a .bim file, parsed by Arrow if the file is as plain as PLINK writes it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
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
    mark, other_mark = (b"\t", b" ") if b"\t" in data else (b" ", b"\t")
    if data.translate(None, _PLAIN) or not data.endswith(b"\n") or other_mark in data:
        return None
    if any(x in data and mark + b"0" + x in data for x in (b"x", b"X")):  # hexadecimal, to Arrow
        return None
    chrom, pos, name, ref, alt = (table.header[i] for i in variant_columns(table))
    types = dict.fromkeys(table.header, pa.string()) | {pos: pa.int32()}
    types |= dict.fromkeys((chrom, ref, alt), pa.dictionary(pa.int32(), pa.string()))
    try:
        cells = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(column_names=table.header, use_threads=False),
            csv.ParseOptions(delimiter=mark.decode()),
            csv.ConvertOptions(column_types=types, null_values=[""], strings_can_be_null=True),
        )
    except pa.ArrowInvalid:
        return None
    if any(column.null_count for column in cells.columns):
        return None
    counted, other = (_expanded(cells[column], list) for column in (alt, ref))
    snps = snp_frame(cells[name].to_numpy(), None, cells[pos].to_numpy(), counted, other)
    snps["chromosome"] = _expanded(cells[chrom], chromosome_names)
    return snps


def _expanded(column: pa.ChunkedArray, respell: Callable[[list[str]], list[str]]) -> Any:
    """Return a column of few values, with each respelt and made a Python string just once."""
    coded = column.combine_chunks()
    return np.array(respell(coded.dictionary.to_pylist()), object)[coded.indices.to_numpy()]
