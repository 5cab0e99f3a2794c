"""BIMBAM mean genotypes, whose samples are named in a list of their own."""

from collections.abc import Iterator
from pathlib import Path

from addivlib.core.errors import InputError
from addivlib.io.files.source import suffix_of
from addivlib.io.files.text import Line, read_lines
from addivlib.io.genotypes.codes import Decoder
from addivlib.io.genotypes.matrix import NAME_THE_SAMPLES, by_snp, describe_snps
from addivlib.io.genotypes.source import GenotypeFile
from addivlib.io.notes import note
from addivlib.io.options import GenotypeOptions, TableOptions
from addivlib.io.tables.delimited import detect_separator, split_rows
from addivlib.io.tables.header import is_remark
from addivlib.io.tables.names import INDIVIDUAL, name_key
from addivlib.io.tables.plink_text import open_pedigree, pedigree_ids
from addivlib.io.tables.table import open_table, require_unique

_COLUMNS = ["snp", "counted_allele", "other_allele"]


def open_bimbam(path: Path, options: GenotypeOptions) -> GenotypeFile:
    """Each row has a SNP, its counted allele, its other allele, and a dosage for each sample."""
    if options.sample_list is None:
        raise InputError(path, "a BIMBAM file has no row of sample IDs", NAME_THE_SAMPLES)
    samples = _read_list(options.sample_list, options.encoding)
    require_unique(options.sample_list, samples, "sample")

    def spaced(lines: Iterator[Line]) -> Iterator[Line]:
        """Commas, spaces and tabs all separate, even within one line."""
        return ((number, line.replace(",", " ")) for number, line in lines)

    separator = detect_separator(path, read_lines(path, options.encoding))
    rows = split_rows(path, read_lines(path, options.encoding), separator)
    number, first = next((row for row in rows if not row[1][0].startswith("#")), (1, []))
    header = _COLUMNS + samples
    if len(first) >= len(header) and not any(first[len(header) :]):
        table = open_table(path, options, header)
    elif (found := len(" ".join(first).replace(",", " ").split())) == len(header):
        table = open_table(path, options.model_copy(update={"delimiter": "space"}), header, spaced)
    else:
        cause = (
            f"it has {max(found - len(_COLUMNS), 0):,} genotypes after the SNP and its two "
            f"alleles, but {options.sample_list.name} lists {len(samples):,} samples"
        )
        raise InputError(path, cause, "List every sample, in order.", f"line {number}")
    if first[len(_COLUMNS) : len(header)] == samples:
        raise InputError(path, "it names its own samples", "Remove `sample_list` and `format`.")
    detail = f"Its columns were named in the order of {options.sample_list.name}, which nothing in "
    note(path, "listed_ids", detail + "the file can confirm.")
    columns = range(len(_COLUMNS), len(header))
    table.hide(columns)
    return by_snp(table, Decoder(table, options), columns, describe_snps(table, 0))


def _read_list(path: Path, encoding: str | None) -> list[str]:
    """Read one ID a line, under a heading or none, or else a .fam or .psam file."""
    if suffix_of(path) in (".fam", ".psam"):
        return pedigree_ids(open_pedigree(path, TableOptions(encoding=encoding)))
    separator = detect_separator(path, read_lines(path, encoding))
    ids: list[str] = []
    for number, cells in split_rows(path, read_lines(path, encoding), separator):
        if is_remark(cells, 1):
            continue
        if len(names := set(filter(None, cells))) > 1:
            cause = f"the line has {len(names)} fields, and any could be the sample's ID"
            remedy = "Give one ID a line, in quotes if it has spaces, or give a .fam file."
            raise InputError(path, cause, remedy, f"line {number}")
        if ids or not INDIVIDUAL.fullmatch(name_key(min(names))):
            ids += names
    return ids
