"""The `# nrow` and `# ncol` comments in which R/qtl2's tables state their own size."""

import re
from itertools import islice
from typing import Protocol

from addivlib.core.errors import InputError
from addivlib.io.files.source import File
from addivlib.io.files.text import read_lines
from addivlib.io.options import TableOptions

_SIZE = re.compile(r'"?[^\w\s"]+\s*(nrow|ncol)\s*([0-9]{1,15})[\s",;]*')
_MOST_LINES = 100


class _Sized(Protocol):
    file: File
    options: TableOptions
    header: list[str]
    header_line: int

    @property
    def n_rows(self) -> int: ...


def check_declared_size(table: _Sized, *, may_grow: bool) -> None:
    """Refuse a table that is smaller than it says, or larger unless it `may_grow`."""
    for number, line in islice(read_lines(table.file, table.options.encoding), _MOST_LINES):
        if number >= table.header_line:
            break
        if size := _SIZE.fullmatch(line):
            what, declared = "rows" if size[1] == "nrow" else "columns", int(size[2])
            found = table.n_rows if what == "rows" else len(table.header)
            if found < declared or (found > declared and not may_grow):
                raise InputError(
                    str(table.file),
                    f"it declares {declared:,} {what} but holds {found:,}",
                    "Copy or export it again. If it was changed on purpose, correct this line.",
                    f"line {number}",
                )
