"""The record of everything dropped, merged, imputed or flagged."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd

from addivlib.io.notes import Note

COLUMNS = ["kind", "id", "action", "reason", "detail"]
KINDS = ("file", "sample", "covariate", "trait", "gwas", "gene", "snp")

Kind = Literal["file", "sample", "covariate", "trait", "gwas", "gene", "snp"]
Action = Literal["dropped", "merged", "imputed", "flipped", "flagged"]


class Log:
    def __init__(self) -> None:
        self._parts: list[np.ndarray] = []

    def add(
        self,
        kind: Kind,
        ids: Iterable[str],
        action: Action,
        reason: str,
        detail: str | Iterable[str] = "",
    ) -> None:
        """Record one row for each ID, with one detail for all or one for each."""
        if len(names := _column(ids)):
            cells = np.empty((len(COLUMNS), len(names)), object)
            details = detail if isinstance(detail, str) else _column(detail)
            for row, value in zip(cells, (kind, names, action, reason, details), strict=True):
                row[:] = np.asarray(value, object)
            self._parts.append(cells)

    def add_notes(self, notes: Iterable[Note]) -> None:
        for note in notes:
            self.add("file", [note.file], "flagged", note.reason, note.detail)

    def extend(self, other: "Log", tissue: str | None = None) -> None:
        """Take over another log's rows. If they concern a named tissue, their details say so."""
        for part in other._parts:
            self._parts.append(np.vstack([part[:-1], f"{tissue}: " + part[-1]]) if tissue else part)

    def frame(self) -> pd.DataFrame:
        if not self._parts:
            return pd.DataFrame(columns=COLUMNS, dtype="string").astype(object)
        parts = sorted(self._parts, key=lambda part: KINDS.index(part[0, 0]))
        return pd.DataFrame(np.hstack(parts).T, columns=COLUMNS, dtype=object, copy=False)


def _column(cells: Iterable[str]) -> np.ndarray:
    return np.asarray(cells if isinstance(cells, np.ndarray) else list(cells), object)
