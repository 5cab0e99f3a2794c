"""Checking a VCF's lines, and rewriting what the standard allows but htslib does not read."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from addivlib.core.errors import InputError
from addivlib.io.files.source import COPY_AGAIN
from addivlib.io.files.text import Line, read_lines

_FIXED_COLUMNS = 9
_CONTIG = re.compile(r"[0-9A-Za-z!$%&+./:;?@^_|~-][0-9A-Za-z!#$%&*+./:;=?@^_|~-]*")
_LEADING_PHASE = re.compile(r"\t[|/](?=[\d.])")
_CALL = re.compile(r"(\d+|\.)([|/](\d+|\.))*")


def header_samples(path: Path, encoding: str | None) -> list[str]:
    for _, line in read_lines(path, encoding):
        if line.startswith("#CHROM"):
            if samples := line.strip().split("\t")[_FIXED_COLUMNS:]:
                return samples
            raise InputError(path, "its #CHROM line names no samples", "Tabs must separate them.")
        if line.strip() and not line.startswith("#"):
            break
    raise InputError(path, "it has no #CHROM header line, as a VCF file must", COPY_AGAIN)


def tidy_lines(path: Path, encoding: str | None) -> Iterator[Line]:
    tabs = None
    for number, line in read_lines(path, encoding):
        tidy = line.rstrip()
        if not tidy or (tidy.startswith("#") and tabs is not None):
            continue
        if tidy.startswith("#CHROM"):
            tabs = tidy.count("\t")
        elif tabs is not None:
            place = f"line {number}"
            if (found := tidy.count("\t")) != tabs:
                cause = f"the record has {found + 1} fields where {tabs + 1} were expected"
                raise InputError(path, cause, COPY_AGAIN, place)
            tidy = _tidy_record(path, tidy, place)
            # Cut within its last field, 0/1 would read as a haploid 0.
            if not line.endswith("\n") and not _ends_like_others(tidy):
                cause = "the last record has no line ending, so it may be cut short"
                raise InputError(path, cause, f"{COPY_AGAIN} If it is whole, end the line.", place)
        yield number, tidy + "\n"


def _tidy_record(path: Path, record: str, place: str) -> str:
    contig, position, rest = record.split("\t", 2)
    if contig.startswith("<") and contig.endswith(">"):
        contig = contig[1:-1]  # one of an assembly file's
    if not _CONTIG.fullmatch(contig):
        cause = f"{contig[:40]!r} is not a chromosome's name"
        raise InputError(path, cause, "Rename it, without spaces, commas or brackets.", place)
    if not (position.isascii() and position.isdigit()):
        cause = f"the position {position[:40]!r} is not written as a whole number"
        raise InputError(
            path, cause, "Write all its digits; in R, set options(scipen = 99).", place
        )
    # Since version 4.4, the first allele of a call may have a phase mark too.
    if "\t|" in rest or "\t/" in rest:
        rest = _LEADING_PHASE.sub("\t", rest)
    return f"{contig}\t{position}\t{rest}"


def _ends_like_others(record: str) -> bool:
    shapes = re.sub(r"[\d.]", "0", record.replace("|", "/")).split("\t")[_FIXED_COLUMNS:]
    return len(set(shapes)) == 1 < len(shapes)


def unreadable_record(path: Path, encoding: str | None, index: int) -> InputError:
    """Return the error for a record that htslib could not parse, which does not say why."""
    records = (line for line in tidy_lines(path, encoding) if not line[1].startswith("#"))
    number, record = next(islice(records, index, None), (0, ""))
    keys, *cells = record.rstrip().split("\t")[_FIXED_COLUMNS - 1 :] or [""]
    calls = (cell.partition(":")[0] for cell in cells if keys.startswith("GT"))
    cause = "a value does not fit its field's type, or FORMAT does not fit the samples' fields"
    if (wrong := next((call for call in calls if not _CALL.fullmatch(call)), None)) is not None:
        cause = f"{wrong[:40]!r} is not a call such as 0/1"
    place = f"line {number}" if number else ""
    return InputError(path, f"the record is damaged: {cause}", "Correct or remove it.", place)
