"""GTF and GFF3 files, as a table of their genes and transcripts."""

import re
from pathlib import Path
from urllib.parse import unquote

from addivlib.core.errors import InputError
from addivlib.io.files.source import COPY_AGAIN, suffix_of
from addivlib.io.files.text import read_lines
from addivlib.io.notes import note
from addivlib.io.options import TableOptions
from addivlib.io.tables.positions import chromosome_name, copies
from addivlib.io.tables.table import Table, container_of

_HEADER = ["gene_id", "transcript_id", "ID", "symbol", "chromosome", "start", "end"]
_RECORD = re.compile(r"([^\t]+\t){3}\d+\t\d+\t[^\t]+\t[-+.?]\t[012.]\t")
_GTF_ATTRIBUTE = re.compile(r'(\w+) +(?:"+([^"]*)"|([^\s;"]+))')
_PART = re.compile(r"exon|cds|intron|.*utr|.*_codon|selenocysteine", re.IGNORECASE)
_NO_GENE = ("region", "chromosome", "scaffold", "biological_region", "match", "cDNA_match")


def is_gff(path: Path, encoding: str | None) -> bool:
    if container_of(path, TableOptions()) != "text":
        return False
    if suffix_of(path) in (".gtf", ".gff", ".gff3"):
        return True
    first = next((line for _, line in read_lines(path, encoding) if _is_record(line)), "")
    return bool(_RECORD.match(first))


def open_gff(path: Path, encoding: str | None) -> Table:
    """A gene or transcript spans its records. Exons count only in a file that lists no genes."""
    spans: dict[tuple[str, ...], tuple[int, list[tuple[int, int]]]] = {}
    named: dict[str, str] = {}
    is_part: dict[str, bool] = {}
    has_genes, line = False, "\n"
    for number, line in read_lines(path, encoding):
        if has_genes and ("\texon\t" in line or "\tCDS\t" in line):
            continue  # most of the file
        if line.startswith(("##FASTA", ">")):
            break
        if not _is_record(line):
            continue
        fields = line.split("\t")
        if len(fields) < 9 or not (_is_place(fields[3]) and _is_place(fields[4])):
            cause = "a GTF or GFF3 record has 9 fields between tabs, with whole numbers as 4 and 5"
            raise InputError(path, cause, COPY_AGAIN, f"line {number}")
        kind = fields[2].strip()
        if kind not in is_part:
            is_part[kind] = bool(_PART.fullmatch(kind))
        has_genes = has_genes or kind == "gene"
        if kind == "region":
            named |= _chromosome_of(fields)
        if (has_genes and is_part[kind]) or kind in _NO_GENE:
            continue
        start, end = sorted((int(fields[3]), int(fields[4])))
        for names in _names(fields[8].strip(), kind):
            parts = spans.setdefault((*names, fields[0].strip()), (number, []))[1]
            parts[:] = copies([*parts, (start, end)])
    if not spans:
        cause = "it names no genes, as GTF does with gene_id and GFF3 with ID"
        raise InputError(path, cause, "Check that it is the right file.")
    if not line.endswith("\n"):
        detail = "The last line has no line ending. Check that the file was not cut short."
        note(path, "no_final_newline", detail)
    rows = [
        (number, [*names, named.get(sequence, sequence), str(start), str(end)])
        for (*names, sequence), (number, parts) in spans.items()
        for start, end in parts
    ]
    return Table(path, lambda: iter(rows), TableOptions(), _HEADER)


def accessions(path: Path, encoding: str | None) -> dict[str, str]:
    """Return the accession of each chromosome that `open_gff` has given its name."""
    regions = (line.split("\t") for _, line in read_lines(path, encoding) if "\tregion\t" in line)
    return {name: own for fields in regions for own, name in _chromosome_of(fields).items()}


def _chromosome_of(region: list[str]) -> dict[str, str]:
    """NCBI names a sequence by its accession. A scaffold has `chromosome` too, but is "genomic"."""
    found = _gff3_attributes(region[-1])
    genome = found.get("genome", "chromosome")
    name = {"chromosome": found.get("chromosome"), "mitochondrion": "MT"}.get(genome)
    return {region[0].strip(): chromosome_name(name)} if name else {}


def _gff3_attributes(text: str) -> dict[str, str]:
    pairs = (pair.strip().partition("=") for pair in text.split(";"))
    return {key: unquote(value) for key, _, value in pairs}


def _is_record(line: str) -> bool:
    return bool(line.strip()) and not line.startswith(("#", "track ", "browser "))


def _is_place(cell: str) -> bool:
    return cell.strip().isdecimal() and len(cell) < 16


def _names(attributes: str, kind: str) -> list[tuple[str, str, str, str]]:
    """Return the first four cells for the gene and the transcript that a record belongs to."""
    if re.match(r"[\w.-]+=", attributes):
        found = _gff3_attributes(attributes)
        if not (own := found.get("ID")):
            return []
        # Ensembl and NCBI put the kind of feature before its ID.
        bare = re.sub(r"(?i)^(gene|transcript|rna)[:-]", "", own)
        symbol = found.get("gene_name") or found.get("gene") or found.get("symbol", "")
        if "Parent" in found or not kind.endswith("gene"):
            gene = [] if "Parent" in found else [found.get("gene_id") or found.get("geneID")]
            transcript = ("", found.get("transcript_id", bare), own, symbol)
            return [transcript, *((name, "", "", symbol) for name in gene if name)]
        return [(found.get("gene_id", bare), "", own, symbol or found.get("Name", ""))]
    found = {key: quoted or bare for key, quoted, bare in _GTF_ATTRIBUTE.findall(attributes)}
    gene_id, transcript_id = found.get("gene_id", ""), found.get("transcript_id", "")
    symbol = found.get("gene_name") or found.get("gene", "")
    both = [(gene_id, "", "", symbol), ("", transcript_id, "", symbol)]
    return [names for names in both if any(names[:2])]
