"""PLINK's tables of samples (.fam, .psam) and of variants (.bim, .map, .pvar)."""

from collections.abc import Callable
from pathlib import Path

from addivlib.core.errors import InputError
from addivlib.io.files.source import COPY_AGAIN, suffix_of
from addivlib.io.files.text import read_lines
from addivlib.io.options import TableOptions
from addivlib.io.tables.id_column import ids_in
from addivlib.io.tables.table import Table, open_table, require_unique

_FAM = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"]
_BIM = ["CHROM", "ID", "CM", "POS", "ALT", "REF"]


def open_pedigree(path: Path, options: TableOptions | None = None) -> Table:
    """Open a .fam or .psam file. A .fam may lack its trait, or have several, as for GEMMA."""

    def columns(width: int) -> list[str]:
        return [*_FAM, *(f"PHENO{i}" for i in range(2, width - 4))][: max(width, len(_FAM) - 1)]

    return _open(path, options or TableOptions(), ("#FID", "#IID"), columns)


def pedigree_ids(table: Table) -> list[str]:
    if (individual := table.find("iid")) is None:
        raise InputError(str(table.file), "it has no IID column", COPY_AGAIN)
    ids = ids_in(table, individual)
    require_unique(table.file, ids, "sample")
    return ids


def open_variants(path: Path, encoding: str | None = None) -> Table:
    """Open a .bim, .map or .pvar file. Centimorgans may be absent, and later columns are free."""
    full = _BIM[:4] if suffix_of(path) == ".map" else _BIM

    def columns(width: int) -> list[str]:
        if width == len(full) - 1:
            return [name for name in full if name != "CM"]
        return full + [f"column {i + 1}" for i in range(len(full), width)]

    table = _open(path, TableOptions(encoding=encoding), ("#CHROM",), columns)
    alt = table.find("alt")
    if alt == 3 and any(row[alt].isdigit() and len(row[alt]) > 2 for row in table.head):
        cause = "it has 5 columns, but the fourth holds positions, so an allele's column is lost"
        raise InputError(path, cause, COPY_AGAIN)
    return table


def _open(
    path: Path, options: TableOptions, marks: tuple[str, ...], columns: Callable[[int], list[str]]
) -> Table:
    """PLINK 2 files name their columns after a #; without that line, their width tells."""
    line = ""
    for _, line in read_lines(path, options.encoding):
        if line.startswith(marks) or (line.strip() and not line.startswith("#")):
            break
    is_named = line.startswith(marks)
    delimiter = "tab" if is_named and "\t" in line else "space"
    options = options.model_copy(update={"format": "text", "delimiter": delimiter})
    if not is_named:
        return open_table(path, options, columns(len(line.split())))
    return open_table(
        path,
        options,
        line[1:].split(),
        lambda lines: (line for line in lines if not line[1].startswith("#")),
    )


def variant_columns(table: Table) -> list[int]:
    """Return the columns of CHROM, POS, ID, REF and ALT."""
    found = [table.find(key) for key in ("chrom", "pos", "id", "ref", "alt")]
    if None in found:
        cause = "it lacks one of the columns CHROM, POS, ID, REF, ALT"
        raise InputError(str(table.file), cause, COPY_AGAIN)
    return [column for column in found if column is not None]
