"""Saying why two files' sample IDs do not meet. A likely match is reported, never used."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

from addivlib.core.errors import InputError
from addivlib.io.files.source import File
from addivlib.io.files.text import in_full
from addivlib.io.notes import listed

USE_SHEET = "Spell them alike, or map them in a sample sheet (`samples` in the config)."


class Known(NamedTuple):
    """The sample IDs that a file is expected to hold, and the name of what gave them.

    `column` is the name that the IDs' column has there, if the format binds other files to it.
    """

    source: str
    ids: Sequence[str]
    column: str = ""


# Returns the IDs to look for in a table, given the names along that table's edges.
Expected = Callable[[Collection[str]], Known]


def hardly_repeats(cells: Sequence[str]) -> bool:
    """Whether cells vary as IDs do, with room for a few mistakes."""
    filled = list(filter(None, cells))
    return 10 * len(set(filled)) >= 9 * len(filled) > 0


def fits(cells: Sequence[str], ids: set[str]) -> bool:
    """Whether cells could be a list of these samples."""
    return 2 * len(ids.intersection(cells)) >= min(len(ids), len(cells)) and hardly_repeats(cells)


def _without_prefix(name: str) -> str:
    return re.sub(r"^X(?=[\d_.])", "", name)


def _dotted(name: str) -> str:
    return re.sub(r"\W", ".", name)


def _without_zeros(name: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)", "", name.removesuffix(".0"))


def _loosely(name: str) -> str:
    return re.sub(r"[\W_]", "", _without_zeros(_without_prefix(name))).casefold()


def _individual_parts(name: str) -> list[str]:
    return [name[mark.end() :] for mark in re.finditer("[_: ]", name)]


_RESPELLINGS: dict[str, Callable[[str], str]] = {
    "the X prefix that R puts before a digit": _without_prefix,
    "dots in place of dashes or spaces, as R writes names": _dotted,
    "R's X prefix, and dots in place of dashes": lambda name: _dotted(_without_prefix(name)),
    "leading zeros or a trailing .0, as when IDs are read as numbers": _without_zeros,
    "R's X prefix and powers of ten": lambda name: in_full(
        _without_prefix(name).replace("e.", "e+")
    ),
    "letter case": str.casefold,
    "punctuation, letter case or leading zeros": _loosely,
}
_FAMILY = "PLINK's family part, or another prefix"


def near_matches(ours: Iterable[str], theirs: Iterable[str]) -> dict[str, tuple[str, str]]:
    """Return, for each of our IDs that resembles one of theirs, that ID and how they differ."""
    ours, theirs = list(ours), list(theirs)
    found: dict[str, tuple[str, str]] = {}
    for difference, respell in _RESPELLINGS.items():
        spelt = {respell(name): name for name in theirs}
        for name in ours:
            if (key := respell(name)) and key in spelt:
                found.setdefault(name, (spelt[key], difference))
    whole = set(theirs)
    parts = {part: name for name in theirs for part in _individual_parts(name)}
    for name in ours:
        inner = next((part for part in _individual_parts(name) if part in whole), None)
        if other := inner or parts.get(name):
            found.setdefault(name, (other, _FAMILY))
    return found


def no_shared_samples(file: File, seen: dict[str, list[str]], known: Known) -> InputError:
    """Return the error for a file that has none of the known IDs in any of the places `seen`."""
    cause = f"it has no samples in common with {known.source}"
    near = max((near_matches(ids[:20_000], known.ids) for ids in seen.values()), key=len)
    if near:
        difference = next(iter(near.values()))[1]
        pairs = [f"{ours!r} here and {theirs!r} there" for ours, (theirs, _) in near.items()]
        cause += f". The IDs seem to differ by {difference}: {'; '.join(pairs[:3])}"
        return InputError(str(file), cause, USE_SHEET)
    here = ", ".join(f"{place} has {listed(ids, 3)}" for place, ids in seen.items() if ids)
    cause += f", which has {listed(known.ids, 3)}; here {here or 'there are none'}"
    return InputError(str(file), cause, f"{USE_SHEET} If the IDs are elsewhere, set `id_column`.")
