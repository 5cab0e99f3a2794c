"""What every expression reader returns."""

from dataclasses import dataclass
from typing import Protocol

import pandas as pd

from addivlib.core.data import Floats
from addivlib.io.tables.ids import Known


@dataclass(frozen=True)
class Expression:
    """`values` is (genes, samples), NaN where missing. `unread` are the file's other samples."""

    genes: pd.DataFrame
    samples: list[str]
    values: Floats
    unread: list[str]


class ExpressionFile(Protocol):
    def possible_ids(self) -> list[str]:
        """Return what may be sample IDs, for when no other file can name the samples."""
        ...

    def read(self, known: Known) -> Expression:
        """Return the expression of the known samples."""
        ...
