"""A cohort's genes: by tissue, with the samples in which it was measured, and in blocks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Data, Floats, Ints

# Genes are multiplied in blocks, and BLAS rounds a gene differently among other neighbours.
GENE_BLOCK = 64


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


def gene_blocks(genes: Ints) -> list[Ints]:
    """Divide rising gene numbers by the block that they belong to."""
    return np.split(genes, np.flatnonzero(np.diff(genes // GENE_BLOCK)) + 1) if len(genes) else []


def expression_of(data: Data, genes: Ints) -> Floats:
    """Return (n, genes) in one layout, as the layout decides the order of sums."""
    return np.ascontiguousarray(data.expression[:, genes], np.float64)
