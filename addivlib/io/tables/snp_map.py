"""Tables that say where SNPs lie."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from addivlib.core.errors import InputError
from addivlib.io.files.r_data import is_r_file
from addivlib.io.files.source import suffix_of
from addivlib.io.notes import listed
from addivlib.io.options import TableOptions
from addivlib.io.tables import names
from addivlib.io.tables.lookup import find_rows
from addivlib.io.tables.numbers import is_text
from addivlib.io.tables.plink_text import open_variants
from addivlib.io.tables.positions import cells_of, chromosome_names, settle_unit, snp_positions
from addivlib.io.tables.r_map import read_r_map
from addivlib.io.tables.table import Table, open_table, require_unique


def is_plink_map(path: Path) -> bool:
    return suffix_of(path) in (".bim", ".map", ".pvar")


def read_snp_map(path: Path, snps: Sequence[str], encoding: str | None = None) -> pd.DataFrame:
    """Return snp, chromosome and position for those of the given SNPs that the file has."""
    if is_r_file(path):
        return read_r_map(path, snps)
    table = _open(path, encoding)
    chromosomes = table.find(*names.CHROMOSOME)
    if chromosomes is None:
        cause = f"it has no chromosome column, but {listed(table.header, 8)}"
        raise InputError(path, cause, "Name the columns snp, chromosome, position.")
    rows, column, ids = find_rows(table, snps, names.SNP_ID, "SNP")
    if column == chromosomes:
        cause = "its first column holds the SNPs, where PLINK's layout has the chromosome"
        raise InputError(path, cause, "Add a header: snp, chromosome, position.")
    places = pd.DataFrame(
        {
            "snp": [ids[name] for name in cells_of(rows, column)],
            "chromosome": chromosome_names(cells_of(rows, chromosomes)),
            "position": settle_unit(path, snp_positions(table, rows)),
        }
    ).drop_duplicates(ignore_index=True)
    require_unique(table.file, places["snp"], "SNP")
    return places


def _open(path: Path, encoding: str | None) -> Table:
    """PLINK's maps have no header. Nor has BIMBAM's, whose position precedes the chromosome."""
    options = TableOptions(encoding=encoding)
    if is_plink_map(path) and suffix_of(path) != ".map":
        return open_variants(path, encoding)
    table = open_table(path, options)
    if is_plink_map(path) and None in (table.find(*names.CHROMOSOME), table.find(*names.POSITION)):
        return open_variants(path, encoding)
    if len(table.header) not in (3, 4) or is_text(table.header[1]) or not table.header[1]:
        return table
    second, third = (len({row[i] for row in table.head}) for i in (1, 2))
    if second <= third:
        return table
    return open_table(path, options, ["snp", "position", "chromosome", "cM"][: len(table.header)])
