"""What every expression reader returns."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Protocol

import pandas as pd

from addivlib.core.data import Floats
from addivlib.io.tables.ids import Known


@dataclass(frozen=True)
class Expression:
    """`values` is (genes, samples), NaN where missing."""

    genes: pd.DataFrame
    samples: list[str]
    values: Floats


@dataclass(frozen=True)
class ExpressionSamples:
    """`ids` are all of a file's samples. `read` returns the values of those that were sought."""

    ids: list[str]
    read: Callable[[], Expression]


class ExpressionFile(Protocol):
    def possible_ids(self, nearby: Collection[str]) -> list[str]:
        """Return what may be sample IDs, for when no other file can name the samples."""
        ...

    def locate(self, known: Known) -> ExpressionSamples:
        """Find the known samples, without reading their values."""
        ...
