"""Telling a file's format from its name and first bytes, and naming its companions."""

import os
import re
from itertools import islice
from pathlib import Path

from addivlib.core.errors import InputError
from addivlib.io.files.r_data import EXPORT_FROM_R, R_SUFFIXES, is_r_file
from addivlib.io.files.source import ZIP_MAGIC, first_bytes, require_file, suffix_of, zip_members
from addivlib.io.files.text import read_lines
from addivlib.io.options import ExpressionOptions, GenotypeOptions, SampleTableOptions
from addivlib.io.tables.bundle import read_bundle

_PLINK_MAGIC = b"\x6c\x1b"
_BUNDLE_SUFFIXES = (".yaml", ".yml", ".json")
_CONTAINERS = ("parquet", "xlsx", "text")
_COMPANIONS = {
    "bed": ((".bim",), (".fam",)),
    "pgen": ((".pvar", ".pvar.zst", ".pvar.gz", ".bim"), (".psam", ".fam")),
}
_NOT_READ = {
    ".bim": "Give the .bed file.",
    ".fam": "Give the .bed file.",
    ".pvar": "Give the .pgen file.",
    ".psam": "Give the .pgen file.",
    **dict.fromkeys((".ped", ".tped", ".bgen", ".gen"), "Convert it with `plink2 --make-pgen`."),
}


def genotype_format(path: Path, options: GenotypeOptions) -> str:
    """Return a named format, or "table" for what only a look at the rows can tell."""
    for suffix in (".bed", ".pgen"):
        if os.path.isfile(f"{path}{suffix}"):
            require_file(path, f"Give the whole name, {path.name}{suffix}.")
    if options.sample_list and options.format in (None, "text"):
        return "bimbam"
    if options.format:
        return "table" if options.format in _CONTAINERS else options.format
    suffix, magic = suffix_of(path), first_bytes(path)
    if suffix in (".bed", ".pgen", ".raw", ".geno", ".vcf"):
        return suffix[1:]
    if magic.startswith(_PLINK_MAGIC):
        return "bed" if magic[2:3] in (b"\0", b"\1") else "pgen"
    if suffix == ".bcf" or magic.startswith((b"BCF", b"##fileformat=VCF")):
        return "vcf"
    if is_r_file(path):
        return "genoprobs"
    if suffix in _NOT_READ:
        raise InputError(path, f"genotypes are not read from {suffix} files", _NOT_READ[suffix])
    if _is_bundle(path):
        return "rqtl2"
    opening = _opening(path, options.encoding)
    if re.search(r'^"?@(mat|pat|type):', opening, re.MULTILINE | re.IGNORECASE):
        return "geno"
    return "table"


def expression_format(path: Path, options: ExpressionOptions) -> str:
    if options.format:
        return "table" if options.format in _CONTAINERS else options.format
    suffix = suffix_of(path)
    if suffix == ".h5ad" or first_bytes(path).startswith(b"\x89HDF"):
        return "h5ad"
    if suffix in R_SUFFIXES:
        raise InputError(path, f"expression is not read from {suffix} files", EXPORT_FROM_R)
    opening = _opening(path, options.encoding).lstrip()
    if re.match(r'"?#1[.,][23]\b', opening):
        return "gct"
    if opening.lstrip('"').lower().startswith(("!series_", "!sample_")):
        return "geo"
    is_bed = re.match(r"#chr(om)?\s+(chrom)?start\s", opening, re.IGNORECASE)
    return "bed" if is_bed or ".bed" in map(str.lower, path.suffixes[-2:]) else "table"


def sample_table_format(path: Path, options: SampleTableOptions) -> str:
    if options.format:
        return "table" if options.format in _CONTAINERS else options.format
    if suffix_of(path) in (".fam", ".psam"):
        return "pedigree"
    return "rqtl2" if _is_bundle(path) else "table"


def companions(path: Path, kind: str) -> list[Path]:
    """Return the variant and sample files that go with a PLINK file."""
    found = []
    for suffixes in _COMPANIONS[kind]:
        choices = [path.with_name(path.stem + s) for x in suffixes for s in (x, x.upper())]
        present = next((choice for choice in choices if choice.is_file()), choices[0])
        found.append(require_file(present, f"It has to stand beside {path.name}."))
    return found


def genotype_files(path: Path, options: GenotypeOptions) -> list[Path]:
    kind = genotype_format(path, options)
    if kind in _COMPANIONS:
        return [path, *companions(path, kind)]
    if kind == "bimbam" and options.sample_list:
        return [path, options.sample_list]
    return read_bundle(path).files() if kind == "rqtl2" else [path]


def sample_table_files(path: Path, options: SampleTableOptions) -> list[Path]:
    return read_bundle(path).files() if sample_table_format(path, options) == "rqtl2" else [path]


def _is_bundle(path: Path) -> bool:
    if first_bytes(path, 4) == ZIP_MAGIC:
        return any(name.lower().endswith(_BUNDLE_SUFFIXES) for name in zip_members(path))
    return suffix_of(path) in _BUNDLE_SUFFIXES


def _opening(path: Path, encoding: str | None) -> str:
    """Return the starts of a text file's first lines."""
    if first_bytes(path, 4) in (ZIP_MAGIC, b"PAR1", b"\xd0\xcf\x11\xe0"):
        return ""
    return "\n".join(line[:80].strip() for _, line in islice(read_lines(path, encoding), 30))
