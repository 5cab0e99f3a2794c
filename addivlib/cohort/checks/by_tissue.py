"""Cleaned expression, split so that a check sees no value that stands in for an absent one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Bools, Floats, Ints


@dataclass(frozen=True)
class TissueValues:
    """`values` is (its `genes` among all, its `measured` samples)."""

    name: str
    genes: slice
    measured: Bools
    values: Floats

    @classmethod
    def whole(cls, expression: Floats) -> "TissueValues":
        """Return the only tissue of a cohort."""
        return cls("", slice(None), np.ones(expression.shape[1], bool), expression)

    @property
    def label(self) -> str:
        return f"{self.name} expression".lstrip()


def by_tissue(
    names: Sequence[str], expression: Floats, tissues: Ints, measured: Bools
) -> Iterator[TissueValues]:
    """`expression` is (genes, samples). `tissues` and `measured` are as in `Data`."""
    for number, (name, rows) in enumerate(zip(names, measured.T, strict=True)):
        genes = slice(*np.searchsorted(tissues, [number, number + 1]))
        values = expression[genes]
        yield TissueValues(name, genes, rows, values if rows.all() else values[:, rows])
