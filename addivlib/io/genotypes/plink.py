"""PLINK 1 bed/bim/fam and PLINK 2 pgen/pvar/psam."""

import os
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from addivlib.core.data import Ints
from addivlib.core.errors import InputError
from addivlib.io.files.source import damaged, reader_errors
from addivlib.io.files.text import read_lines
from addivlib.io.formats import companions
from addivlib.io.genotypes import packed
from addivlib.io.genotypes.bim import read_bim
from addivlib.io.genotypes.records import declared_autosomes, passes, split_record
from addivlib.io.genotypes.source import Calls, Chunk, GenotypeFile, chunk_length, snp_frame
from addivlib.io.options import GenotypeOptions
from addivlib.io.tables.delimited import Row
from addivlib.io.tables.plink_text import (
    open_pedigree,
    open_variants,
    pedigree_ids,
    variant_columns,
)
from addivlib.io.tables.positions import base_pairs, cells_of
from addivlib.io.tables.table import Table

_BED_MAGIC = b"\x6c\x1b\x01"
_SAME_EXPORT = "The files must be whole, and come from the same export."


def _reader(path: Path, pedigree: Table, samples: list[str], chunks: Any) -> GenotypeFile:
    sex = None if (column := pedigree.find("sex")) is None else pedigree.columns(column)[0]
    return GenotypeFile(path, samples, chunks, sex, plink_codes=True)


def _in_steps(table: Table, step: int) -> Iterator[tuple[int, list[Row]]]:
    rows, start = table.rows(), 0
    while block := list(islice(rows, step)):
        yield start, block
        start += len(block)


def open_bed(path: Path) -> GenotypeFile:
    """The first allele of the .bim file is the counted one, as in PLINK's own exports."""
    bim, fam = companions(path, "bed")
    pedigree, variants = open_pedigree(fam), open_variants(bim)
    samples = pedigree_ids(pedigree)
    n, width = len(samples), (len(samples) + 3) // 4

    def chunks(wanted: Ints) -> Iterator[Calls]:
        snps = read_bim(bim, variants)
        _check_bed(path, n, len(snps))

        def blocks() -> Iterator[packed.Packed]:
            with reader_errors(path), open(path, "rb") as bed:
                bed.seek(len(_BED_MAGIC))
                while data := bed.read(width * chunk_length(4 * n)):
                    rows = np.frombuffer(data, np.uint8).reshape(-1, width)
                    yield packed.take_samples(packed.from_bed(rows, n), n, wanted)

        if len(snps):
            yield Calls(snps, len(wanted), blocks)

    return _reader(path, pedigree, samples, chunks)


def _check_bed(path: Path, n_samples: int, n_snps: int) -> None:
    width = (n_samples + 3) // 4
    with reader_errors(path), open(path, "rb") as bed:
        magic, start = bed.read(3), bed.read(width * min(n_snps, 2000))
    if magic != _BED_MAGIC:
        cause = "it does not start as a SNP-major PLINK .bed file does"
        raise InputError(path, cause, "Write it again with `plink --make-bed`.")
    size, expected = path.stat().st_size, 3 + width * n_snps
    if size != expected:
        cause = f"it has {size:,} bytes, but {n_samples:,} samples in the .fam file and "
        raise InputError(
            path, cause + f"{n_snps:,} SNPs in the .bim need {expected:,}", _SAME_EXPORT
        )
    # Four samples share a byte, so the size alone misses up to three lines lost from the .fam.
    padding = np.frombuffer(start, np.uint8)[width - 1 :: width or 1] >> 2 * (n_samples % 4)
    if n_samples % 4 and len(np.unique(padding)) > 1:
        cause = f"it holds more samples than the {n_samples:,} in the .fam file"
        raise InputError(path, cause, _SAME_EXPORT)


def open_pgen(path: Path, options: GenotypeOptions) -> GenotypeFile:
    """Each alternate allele is counted, with dosages where the file has them."""
    import pgenlib

    pvar, psam = companions(path, "pgen")
    pedigree = open_pedigree(psam)
    samples = pedigree_ids(pedigree)
    variants = open_variants(pvar)
    chrom, pos, name, ref, alt = variant_columns(variants)

    def chunks(wanted: Ints) -> Iterator[Chunk]:
        counts = [2 + row[alt].count(",") for _, row in variants.rows()]
        offsets = np.cumsum([0, *counts]).astype(np.uintp)
        _check_pgen(path, len(samples), len(counts))
        with reader_errors(path):
            pgen = pgenlib.PgenReader(
                os.fsencode(path), len(samples), len(counts), allele_idx_offsets=offsets
            )
        with pgen:
            for start, rows in _in_steps(variants, chunk_length(len(samples))):
                position = base_pairs(variants, rows, pos)
                filters = cells_of(rows, variants.find("filter"))
                columns = (cells_of(rows, i) for i in (name, chrom, ref, alt))
                records = [
                    split_record(snp, where, at, [a, *b.split(",")], passes(flag, options))
                    for snp, where, a, b, at, flag in zip(*columns, position, filters, strict=True)
                ]
                with reader_errors(path):
                    values = _read_alleles(pgen, start, list(map(len, records)), len(samples))
                flat = [snp for record in records for snp in record]
                yield Chunk(snp_frame(*map(list, zip(*flat, strict=True))), values[:, wanted])

    n_autosomes = declared_autosomes(line for _, line in read_lines(pvar))
    return replace(_reader(path, pedigree, samples, chunks), n_autosomes=n_autosomes)


def _check_pgen(path: Path, n_samples: int, n_variants: int) -> None:
    with reader_errors(path), open(path, "rb") as pgen:
        start = pgen.read(12)
    if start[:3] == _BED_MAGIC:
        return _check_bed(path, n_samples, n_variants)
    if len(start) < 12 or start[:2] != _BED_MAGIC[:2]:
        raise damaged(path, "it does not start as a .pgen file does")
    variants, samples = np.frombuffer(start[3:11], "<u4").tolist()
    if (variants, samples) != (n_variants, n_samples):
        cause = (
            f"it has {variants:,} variants and {samples:,} samples, but the .pvar file has "
            f"{n_variants:,} and the .psam file {n_samples:,}"
        )
        raise InputError(path, cause, _SAME_EXPORT)


def _read_alleles(pgen: Any, start: int, n_alternates: list[int], n_samples: int) -> np.ndarray:
    values = np.empty((sum(n_alternates), n_samples), np.float32)
    calls, rows = np.empty(n_samples, np.int8), iter(values)
    for variant, count in enumerate(n_alternates, start):
        if count == 1:
            pgen.read_dosages(variant, next(rows))
            continue
        for allele in range(1, count + 1):
            pgen.read(variant, calls, allele)
            next(rows)[:] = calls
    values[values == -9] = np.nan
    return values
