"""Remarks about a file that was readable, gathered for the quality-control table."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple, Protocol


class Named(Protocol):
    @property
    def name(self) -> str: ...


class Note(NamedTuple):
    file: str
    reason: str
    detail: str


_NOTES: ContextVar[list[Note]] = ContextVar("notes")


@contextmanager
def collect_notes() -> Iterator[list[Note]]:
    """Yield a list that gains the notes made within the block."""
    notes: list[Note] = []
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)


def note(file: Named, reason: str, detail: str) -> None:
    """Record a remark, once for each file and reason, however often the file is read."""
    notes = _NOTES.get([])
    if not any(old[:2] == (file.name, reason) for old in notes):
        notes.append(Note(file.name, reason, detail))


def listed(items: Iterable[object], most: int = 5) -> str:
    """Return a short, quoted list for a message."""
    items = list(items)
    shown = ", ".join(repr(str(item)[:60]) for item in items[:most])
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")
