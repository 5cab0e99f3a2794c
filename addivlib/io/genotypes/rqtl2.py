"""Genotypes in an R/qtl2 bundle."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib.io.genotypes.codes import Decoder
from addivlib.io.genotypes.letters import RQTL_CODES
from addivlib.io.genotypes.matrix import by_sample, by_snp
from addivlib.io.genotypes.source import GenotypeFile, snp_frame
from addivlib.io.notes import listed, note
from addivlib.io.options import GenotypeOptions
from addivlib.io.tables.bundle import Bundle, read_bundle
from addivlib.io.tables.delimited import Row
from addivlib.io.tables.positions import base_pairs, cells_of
from addivlib.io.tables.table import require_unique

# R/qtl2's genotype numbers as allele counts. 4 and 5 mean "not BB" and "not AA".
_WITH_HETEROZYGOTES = {"1": 0.0, "2": 1.0, "3": 2.0, "4": np.nan, "5": np.nan}
_INBRED = {"1": 0.0, "2": 2.0}
_CROSS_TYPES = {
    **dict.fromkeys(("f2", "bc", "ail"), _WITH_HETEROZYGOTES),
    **dict.fromkeys(("riself", "risib", "dh", "haploid"), _INBRED),
}


def open_bundle(path: Path, options: GenotypeOptions) -> list[GenotypeFile]:
    """Return a reader for each genotype table. The second founder's allele is counted."""
    bundle = read_bundle(path)
    cross_type = "".join(bundle.text("crosstype")).lower()
    if cross_type not in _CROSS_TYPES:
        remedy = f"The crosses of two founders are read: {', '.join(_CROSS_TYPES)}."
        raise bundle.error(f"the cross type {cross_type!r} is not supported", remedy)
    counts = _CROSS_TYPES[cross_type]
    numbers = bundle.mapping("genotypes")
    if not set(numbers.values()) <= set(_WITH_HETEROZYGOTES):
        raise bundle.error("`genotypes` should map each code to a number from 1 to 5")
    if not set(numbers.values()) <= set(counts):
        counts = _WITH_HETEROZYGOTES
    codes = {code: counts[number] for code, number in numbers.items()} or counts | RQTL_CODES
    alleles = bundle.text("alleles") or ["A", "B"]
    if len(alleles) != 2 or not bundle.text("geno"):
        raise bundle.error("it should name two `alleles` and at least one `geno` table")
    describe = _marker_map(bundle, options)
    readers = []
    for table in bundle.tables("geno", options):
        decoder, columns = Decoder(table, options, codes, alleles), range(1, len(table.header))
        if bundle.is_transposed("geno"):
            readers.append(by_snp(table, decoder, columns, lambda r: describe(cells_of(r, 0))))
        else:
            snps = describe(table.header[1:])
            readers.append(by_sample(table, decoder, columns, snps, table.columns(0)[0]))
    return readers


def _marker_map(
    bundle: Bundle, options: GenotypeOptions
) -> Callable[[Sequence[str]], pd.DataFrame]:
    """Chromosomes come from either map, and positions from the physical one, in megabases."""
    x_names = set(filter(None, bundle.text("x_chr")))
    places: dict[str, tuple[str, float]] = {}
    for key in ("gmap", "pmap"):
        for table in bundle.tables(key, options):
            table = table.turned() if bundle.is_transposed(key) else table
            if len(table.header) < 3:
                raise bundle.error(f"its `{key}` needs the columns marker, chr and pos")
            rows: list[Row] = list(table.rows())
            require_unique(table.file, cells_of(rows, 0), "marker")
            positions = base_pairs(table, rows, 2 if key == "pmap" else None, 10**6)
            for (_, row), position in zip(rows, positions, strict=True):
                places[row[0]] = ("X" if row[1] in x_names else row[1], position)

    def describe(markers: Sequence[str]) -> pd.DataFrame:
        if places and (absent := [marker for marker in markers if marker not in places]):
            detail = f"Its maps lack {listed(absent)}, which therefore have no chromosome."
            note(bundle.file, "unmapped_markers", detail)
        found = [places.get(marker, ("", np.nan)) for marker in markers]
        return snp_frame(markers, [place[0] for place in found], [place[1] for place in found])

    return describe
