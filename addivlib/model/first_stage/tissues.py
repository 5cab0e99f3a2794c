"""The tissues of a cohort, each with its own genes and the samples in which it was measured."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Data, Ints


@dataclass(frozen=True)
class TissuePart:
    """A tissue's number, some of its genes, and its measured samples."""

    number: int
    genes: Ints
    samples: Ints

    def measured(self, data: Data) -> Data:
        """Return the data in the tissue's samples. The genes keep their numbers."""
        return data if len(self.samples) == data.n_samples else data.take(self.samples)


def by_tissue(data: Data, genes: Ints) -> Iterator[TissuePart]:
    """Divide some genes by tissue. A tissue with under two samples has nothing to fit."""
    numbers = np.zeros(len(genes), np.int64) if data.tissues is None else data.tissues[genes]
    for number in np.unique(numbers).tolist():
        samples = np.arange(data.n_samples)
        if data.measured is not None:
            samples = np.flatnonzero(data.measured[:, number])
        if len(samples) >= min(data.n_samples, 2):
            yield TissuePart(number, genes[numbers == number], samples)
