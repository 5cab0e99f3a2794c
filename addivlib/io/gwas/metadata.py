"""What a GWAS says of itself outside its rows: in a VCF's header, or in GWAS-SSF's YAML file."""

import re
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from addivlib.core.errors import InputError
from addivlib.io.files.source import File
from addivlib.io.files.text import read_lines
from addivlib.io.files.yaml import read_mapping
from addivlib.io.gwas.options import sidecar_of


@dataclass(frozen=True)
class GwasMetadata:
    n: float | None = None
    binary: bool = False
    build: str = ""
    zero_based: bool = False


def read_sidecar(path: Path) -> GwasMetadata:
    if not (sidecar := sidecar_of(path)):
        return GwasMetadata()
    given = read_mapping(sidecar)
    try:
        samples = given.get("samples") or []
        sizes = [sample.get("sample_size") for sample in samples]
        n = sum(map(float, sizes)) if sizes and all(sizes) else None
        binary = any(str(x.get("case_control_study")).lower() == "true" for x in samples)
    except (AttributeError, TypeError, ValueError):
        cause = "`samples` is not a list, each with a number as its `sample_size`"
        raise InputError(sidecar, cause, "Correct the file, or remove it.") from None
    build = str(given.get("genome_assembly") or "")
    return GwasMetadata(n, binary, build, given.get("coordinate_system") == "0-based")


def read_vcf_header(file: File, study: str, encoding: str | None) -> tuple[GwasMetadata, set[str]]:
    """Return what the header says of one study, and the FORMAT fields that it declares."""
    every = (line for _, line in read_lines(file, encoding))
    own, fields, build = dict[str, str](), set(), ""
    for line in takewhile(lambda line: not line.startswith("#CHROM"), every):
        pairs = dict(re.findall(r"[<,](\w+)=([^,>]*)", line))
        build = build or pairs.get("assembly", "")
        if line.startswith("##FORMAT="):
            fields.add(pairs.get("ID", ""))
        elif line.startswith("##SAMPLE=") and pairs.get("ID") == study:
            own = pairs
    cases, controls = (
        float(text) if re.fullmatch(r"\d+(\.\d*)?", text := own.get(key, "")) else 0.0
        for key in ("TotalCases", "TotalControls")
    )
    binary = own.get("StudyType") == "CaseControl"
    whole = controls and (cases or not binary)
    return GwasMetadata(cases + controls if whole else None, binary, build), fields
