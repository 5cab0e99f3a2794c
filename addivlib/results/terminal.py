"""Paragraphs and tables for a terminal."""

from collections.abc import Iterable, Iterator, Mapping
from textwrap import TextWrapper

import pandas as pd

from addivlib.results.text import printable

_WIDTH = 100


def paragraph(words: str, indent: int = 0) -> list[str]:
    wrapper = TextWrapper(_WIDTH, " " * indent, " " * indent)
    wrapper.break_on_hyphens = wrapper.break_long_words = False
    return wrapper.wrap(printable(words))


def table(title: str, columns: Mapping[str, Iterable[object]], indent: int = 2) -> Iterator[str]:
    """Yield aligned lines, under any title. Empty columns are left out, as is an empty table."""
    cells = {
        heading: ["" if pd.isna(cell) else printable(cell) for cell in column]
        for heading, column in columns.items()
    }
    shown = [[heading, *column] for heading, column in cells.items() if any(column)]
    if shown and title:
        yield from ("", printable(title))
    widths = [max(map(len, column)) for column in shown]
    for row in zip(*shown, strict=True):
        yield (" " * indent + "  ".join(map(str.ljust, row, widths))).rstrip()
