"""The one place where bytes become lines of text."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator

from addivlib.core.errors import InputError
from addivlib.io import limits
from addivlib.io.files.source import File, open_bytes
from addivlib.io.notes import note

Line = tuple[int, str]

# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")
_R_POWER = re.compile(r"[1-9](\.\d{0,9}[1-9])?e\+(0[5-9]|1[0-5])")
_INVISIBLE = {
    **dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060")),
    **dict.fromkeys(map(ord, "\xa0\u2009\u202f"), " "),
}


def normalise(text: str) -> str:
    """Return text with the differences that a reader cannot see removed."""
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_INVISIBLE))


def in_full(cell: str) -> str:
    """Return 100000 for 1e+05, as R writes a round number even if it is an ID. Nothing is lost."""
    if _R_POWER.fullmatch(cell) and (number := float(cell)).is_integer():
        return f"{number:.0f}"
    return cell


def read_lines(file: File, encoding: str | None = None) -> Iterator[Line]:
    """Yield each line with its number. Whatever ended it has become one newline character."""
    with open_bytes(file) as stream:
        declared = _marked_encoding(stream.peek(512)[:512]) or encoding
        errors = "strict" if declared else "surrogateescape"
        text = io.TextIOWrapper(stream, declared or "utf-8", errors)
        number = 0
        try:
            while line := text.readline(limits.MAX_LINE_LENGTH + 1):
                number += 1
                _check_line(file, number, line)
                if not line.isascii():
                    line = normalise(_from_code_page(file, number, line))
                # DOS tools end a file with Ctrl-Z.
                yield number, line.removesuffix("\x1a")
        except UnicodeError:
            raise InputError(
                str(file),
                f"it is not valid {declared} text, or it is cut short",
                "Save it again as UTF-8, or correct `encoding` in the config.",
            ) from None


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) <= len(start) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _check_line(file: File, number: int, line: str) -> None:
    if len(line) > limits.MAX_LINE_LENGTH:
        cause = f"the line is longer than the limit of {limits.MAX_LINE_LENGTH:,} characters"
        raise InputError(str(file), cause, "Split the table, or turn it round.", f"line {number}")
    if "\0" in line:
        cause = "it holds binary data where text was expected"
        remedy = "Check the path and `format`, or export the file again."
        raise InputError(str(file), cause, remedy, f"line {number}")


def _from_code_page(file: File, number: int, line: str) -> str:
    if not _UNDECODED.search(line):
        return line
    remedy = "If names look wrong, set `encoding` in the config, or save the file as UTF-8."
    try:
        # Byte by byte, as a line that two programs have edited can hold UTF-8 as well.
        line = _UNDECODED.sub(
            lambda byte: byte[0].encode("utf-8", "surrogateescape").decode("cp1252"), line
        )
    except UnicodeError:
        cause = "the text is neither UTF-8 nor Windows-1252"
        raise InputError(str(file), cause, remedy, f"line {number}") from None
    note(file, "code_page", f"Line {number} is not UTF-8 and was read as Windows-1252. {remedy}")
    return line
