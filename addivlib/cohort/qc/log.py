"""The record of everything dropped, merged, imputed or flagged."""

from collections.abc import Iterable
from typing import Literal

import pandas as pd

from addivlib.io.notes import Note

COLUMNS = ["kind", "id", "action", "reason", "detail"]
KINDS = ("file", "sample", "covariate", "trait", "gene", "snp")

Kind = Literal["file", "sample", "covariate", "trait", "gene", "snp"]
Action = Literal["dropped", "merged", "imputed", "flagged"]


class Log:
    def __init__(self) -> None:
        self._parts: list[pd.DataFrame] = []

    def add(
        self,
        kind: Kind,
        ids: Iterable[str],
        action: Action,
        reason: str,
        detail: str | Iterable[str] = "",
    ) -> None:
        """Record one row for each ID, with one detail for all or one for each."""
        if ids := list(ids):
            details = detail if isinstance(detail, str) else list(detail)
            values = (kind, ids, action, reason, details)
            self._parts.append(pd.DataFrame(dict(zip(COLUMNS, values, strict=True))))

    def add_notes(self, notes: Iterable[Note]) -> None:
        for note in notes:
            self.add("file", [note.file], "flagged", note.reason, note.detail)

    def extend(self, other: "Log") -> None:
        self._parts += other._parts

    def frame(self) -> pd.DataFrame:
        if not self._parts:
            return pd.DataFrame(columns=COLUMNS, dtype="string").astype(object)
        parts = sorted(self._parts, key=lambda part: KINDS.index(part["kind"].iat[0]))
        return pd.concat(parts, ignore_index=True)
