"""Splitting lines of text into cells, and telling which separator a file uses."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain

from addivlib.core.errors import InputError
from addivlib.io.files.source import File
from addivlib.io.files.text import Line, in_full
from addivlib.io.limits import MAX_SKIPPED_LINES

Row = tuple[int, list[str]]

SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
_R_EXPONENT = re.compile(r"e\+(0[5-9]|1)")
_QUOTED = re.compile(r'"[^"]*"')
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_SAMPLE_LINES, _SAMPLE_LENGTH = 100, 2**20


def split_rows(file: File, lines: Iterable[Line], separator: str) -> Iterator[Row]:
    """Yield the trimmed cells of each row that has any. A space stands for any run of blanks."""
    lines, skipped = iter(lines), 0
    for number, line in lines:
        cells = _split(file, number, line, lines, separator)
        if "e+" in line and _R_EXPONENT.search(line):
            cells = list(map(in_full, cells))
        filled = any(cells)
        skipped = skipped + 1 if not filled or cells[0].startswith("#") else 0
        if skipped > MAX_SKIPPED_LINES:
            cause = f"it passes the limit of {MAX_SKIPPED_LINES:,} empty or comment lines in a row"
            raise InputError(str(file), cause, "Remove them.", f"line {number}")
        if filled and not (number == 1 and _EXCEL_HINT.fullmatch(line)):
            yield number, cells


def _split(file: File, number: int, line: str, rest: Iterator[Line], separator: str) -> list[str]:
    if separator == " ":
        if '"' not in line:
            return line.split()
        return [bare or quoted.replace('""', '"').strip() for quoted, bare in _WORD.findall(line)]
    if '"' not in line or (line.startswith("#") and line.count('"') % 2):
        cells = line.rstrip("\n").split(separator)
        padded = " " in line or (separator != "\t" and "\t" in line)
        return [cell.strip() for cell in cells] if padded else cells
    # Only an open quote reaches into further lines, and then strictly, lest it swallow rows.
    is_open = bool(line.count('"') % 2)
    source = chain([line], (text for _, text in rest)) if is_open else [line]
    try:
        cells = next(csv.reader(source, delimiter=separator, skipinitialspace=True, strict=is_open))
    except csv.Error:
        cause = "a quotation mark is not closed"
        raise InputError(str(file), cause, "Close or remove it.", f"line {number}") from None
    # ="02003" is how exports stop a spreadsheet from dropping the zero.
    return [c[2:-1] if c.startswith('="') and c.endswith('"') else c.strip() for c in cells]


def detect_separator(file: File, lines: Iterable[Line]) -> str:
    """Return the separator that splits the first lines into the most rows of one width."""
    sample: list[Line] = []
    length = 0
    for count, (number, line) in enumerate(lines):
        if number == 1 and (hint := _EXCEL_HINT.fullmatch(line)):
            return hint[1]
        if line.strip(' \t\n,;"') and not line.startswith("#"):
            sample.append((number, line))
            length += len(line)
        enough = len(sample) >= _SAMPLE_LINES or (length > _SAMPLE_LENGTH and len(sample) >= 8)
        if enough or count > MAX_SKIPPED_LINES:
            break
    bare = [_QUOTED.sub("x", line) for _, line in sample]
    scores = {
        mark: _regular_rows(file, sample, mark) if any(mark in line for line in bare) else 0
        for mark in SEPARATORS.values()
    }
    if scores["\t"] > len(sample) / 2:
        return "\t"
    if max(scores[","], scores[";"]) > 1:
        # Spaces beside commas or semicolons are padding, or belong to names and titles.
        words = [word for word in bare[len(bare) // 2].split() if "," in word or ";" in word]
        if not all(map(_DECIMAL_COMMA.fullmatch, words)):
            del scores[" "]
    return max(scores, key=scores.__getitem__)


def _regular_rows(file: File, sample: list[Line], separator: str) -> int:
    widths: list[int] = []
    with suppress(InputError):
        for _, cells in split_rows(file, sample, separator):
            widths.append(len(cells))
    counts = Counter(width for width in widths if width > 1)
    if not counts:
        return 0
    # Neighbouring widths count too: R's short header, or a header with a trailing separator.
    usual = counts.most_common(1)[0][0]
    first = widths.index(usual)
    header = first > 0 and widths[first - 1] > 1 and abs(widths[first - 1] - usual) == 1
    return counts[usual] + header
