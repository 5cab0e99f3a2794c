"""Numbers and names as the page, the figures and the terminal print them."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

MISSING = "\N{EN DASH}"
MINUS = "\N{MINUS SIGN}"


def number(value: float, digits: int = 3) -> str:
    """Return a value to so many significant digits, with an exponent only where it is shorter."""
    if pd.isna(value):
        return MISSING
    if math.isinf(value):
        text = "∞" if value > 0 else "-∞"
    elif value == 0:
        text = "0"
    else:
        mantissa, _, power = f"{value:.{digits - 1}e}".partition("e")
        exponent = int(power)
        if -4 < exponent < 6:
            text = f"{value:,.{max(digits - 1 - exponent, 0)}f}"
        else:
            text = f"{mantissa}e{exponent}"
    return text.replace("-", MINUS)


def probability(value: float) -> str:
    """Return a p- or q-value. One that underflowed is not printed as zero."""
    return f"<1e{MINUS}300" if value < 1e-300 else number(value, 2)


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def count(n: int, singular: str, plural: str = "") -> str:
    return f"{n:,} {singular if n == 1 else plural or singular + 's'}"


def listed(names: Iterable[str], most: int = 8) -> str:
    """Return "a, b and c", or the first few and how many more there are."""
    shown = list(names)
    if len(shown) > most:
        shown = [*shown[:most], f"{len(shown) - most:,} more"]
    return " and ".join([", ".join(shown[:-1]), shown[-1]] if len(shown) > 1 else shown)


def region(chromosome: str, start: float, end: float) -> str:
    """Return a stretch of the genome in megabases, or as much of that as is known."""
    if pd.isna(chromosome) or not chromosome:
        return ""
    if pd.isna(start):
        return f"chr {chromosome}"
    ends = [position / 1e6 for position in (start, end) if pd.notna(position)]
    digits = 3 if 0 < ends[-1] - ends[0] < 0.5 or ends[-1] < 2 else 1
    shown = dict.fromkeys(f"{position:.{digits}f}" for position in ends)
    return f"chr {chromosome}: {MISSING.join(shown)} Mb"


def label(name: str, most: int = 28) -> str:
    """Return a name that fits on one line of a figure. Both ends stay, as either may tell."""
    name = printable(name)
    kept = (most - 1) // 2
    return name if len(name) <= most else f"{name[:kept]}…{name[-kept:]}"


def file_stems(names: Sequence[str]) -> list[str]:
    """Return distinct stems that are safe in a shell, a URL and a file system that ignores case."""
    stems = [re.sub(r"[^A-Za-z0-9_]+", "_", name)[:40] for name in names]
    uses = Counter(stem.lower() for stem in stems)
    return [
        stem if uses[stem.lower()] == 1 else f"{stem}-{place}"
        for place, stem in enumerate(stems, start=1)
    ]


def place(row: Any, snp: str = "lead_snp") -> str:
    """Return where a row with an interval and a lead SNP lies, as exactly as is known."""
    if pd.isna(row.start):
        return f"near {getattr(row, snp)}"
    return region(row.chromosome, row.start, row.end)


def places(table: pd.DataFrame, snp: str = "lead_snp") -> list[str]:
    return [place(row, snp) for row in table.itertuples()]


def printable(name: object) -> str:
    """Return a name without the characters that would break a line, or command a terminal."""
    return "".join(character if character.isprintable() else " " for character in str(name))
