"""GeneNetwork's .geno files."""

import re
from collections.abc import Iterator
from pathlib import Path

from addivlib.core.errors import InputError
from addivlib.io.files.text import Line
from addivlib.io.genotypes.codes import Decoder
from addivlib.io.genotypes.matrix import by_snp, describe_snps
from addivlib.io.genotypes.source import GenotypeFile
from addivlib.io.options import GenotypeOptions
from addivlib.io.tables import names
from addivlib.io.tables.table import open_table

_SETTING = re.compile(r'\s*"?@(\w*)\s*:?\s*([^\s,;"]*)')
_MAP_COLUMN = re.compile(r"|(cm|mb)(mm\d+|bxd\w*)?")


def open_geno(path: Path, options: GenotypeOptions) -> GenotypeFile:
    """The paternal allele is the counted one."""
    settings = {"het": "H", "unk": "U"}

    def keep(lines: Iterator[Line]) -> Iterator[Line]:
        for line in lines:
            if setting := _SETTING.match(line[1]):
                settings[setting[1].lower()] = setting[2]
            else:
                yield line

    table = open_table(path, options, keep=keep)
    locus = table.find("locus")
    if locus is None or table.find(*names.CHROMOSOME) is None:
        cause = "a .geno file has the columns Chr, Locus, cM and optionally Mb, then the samples"
        raise InputError(path, cause, "Restore its header, or set `format: text`.")
    codes = [settings.get(key, "") for key in ("mat", "het", "pat")]
    if not options.codes and (not all(codes) or len(set(codes)) < 3):
        cause = "it does not give distinct codes in @mat: and @pat: lines"
        raise InputError(path, cause, "Add them, or set `codes` in the config.")
    missing = (*(options.missing or ()), settings["unk"])
    table.options = options.model_copy(update={"missing": missing})
    alleles = (settings.get("mat", ""), settings.get("pat", ""))
    decoder = Decoder(table, options, dict(zip(codes, (0.0, 1.0, 2.0), strict=True)), alleles)
    first = max(locus, table.find(*names.CHROMOSOME) or 0) + 1
    columns = [i for i in range(first, len(table.keys)) if not _MAP_COLUMN.fullmatch(table.keys[i])]
    table.hide(columns)
    return by_snp(table, decoder, columns, describe_snps(table, locus))
