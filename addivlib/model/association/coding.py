"""The coding of markers: each one's centred basis functions.

A marker has states: a SNP's three genotypes, or the founders. Its basis is a few functions of the
state, and nothing after this module depends on which kind it is.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from addivlib.core.data import Bools, Coding, Data, Floats, Ints
from addivlib.model.association.blocks import unit
from addivlib.model.association.founder_functions import FounderFunctions
from addivlib.model.association.snp_functions import SnpFunctions
from addivlib.model.kinship.matrix import called_means, centre, chunks

# A line, a cubic, and a spline with four knots.
DEFAULT_SIZES = (1, 3, 7)
CHUNK_ENTRIES = 2**19  # Genotypes coded at a time.


@dataclass(frozen=True)
class Basis:
    """m functions of each of G instruments; function k of instrument g is column `k * G + g`."""

    values: Floats  # (n, m * G), centred, and 0 where the genotype is missing
    at_states: Floats  # (states, m * G) the same functions at 0, 1 and 2, or at each founder
    width: int  # m

    @cached_property
    def single(self) -> NDArray[np.float32]:
        """The values in single precision."""
        return self.values.astype(np.float32)


class Markers:
    """Some markers, from (n, G) values or (n, G, founders) probabilities.

    `continuous` marks those that get splines.
    """

    def __init__(self, genotypes: Floats, linear: bool, coding: Coding = "auto") -> None:
        self._n = len(genotypes)
        self._functions = (
            FounderFunctions(genotypes)
            if genotypes.ndim == 3
            else SnpFunctions(genotypes, linear, coding)
        )
        self.continuous: Bools = self._functions.continuous

    def width(self, size: int) -> int:
        """Return the columns per instrument when splines have `size` of them."""
        return self._functions.width(size)

    def basis(self, size: int) -> Basis:
        values = self._functions.evaluate(size)
        flat = values.reshape(len(values), -1)
        return Basis(flat[: self._n], flat[self._n :], self.width(size))

    def usable(self, size: int, left_out: Ints) -> Bools:
        """Mark the (m, G) functions that the remaining samples can support."""
        return self._functions.usable(size, left_out)


@dataclass(frozen=True)
class Terms:
    """Which functions a test takes: a SNP's count alone if `linear`, and splines of this `size`."""

    linear: bool = False
    size: int = 1

    def read(self, data: Data, snps: Ints) -> Floats:
        """Return (k, G, n) blocks. A function that too few samples support is zero."""
        if not len(snps):
            return np.zeros((1, 0, data.n_samples))
        markers = Markers(data.read_genotypes(snps), self.linear, data.coding)
        values = markers.basis(self.size).values.reshape(data.n_samples, -1, len(snps))
        values *= markers.usable(self.size, snps[:0])
        return values.transpose(1, 2, 0)


def interacted(blocks: Floats, covariates: Floats | None) -> Floats:
    """Return the blocks, followed by their products with each of (n, v) covariates."""
    if covariates is None:
        return blocks
    centred = covariates - covariates.mean(axis=0)
    return np.concatenate([blocks, *(blocks * column for column in centred.T)])


def linkage(data: Data, snps: Ints, others: Ints | None = None) -> Floats:
    """Return the absolute correlations of some markers with others, or among themselves.

    Missing calls are at the mean, and founder probabilities are pooled over the founders.
    """

    def standard(some: Ints) -> Floats:
        genotypes = data.read_genotypes(some)
        centred = np.moveaxis(centre(genotypes, called_means(genotypes)), 1, 0)
        return unit(centred.reshape(len(some), -1))

    first = standard(snps)
    if others is None:
        return np.abs(first @ first.T)
    parts = (np.abs(first @ standard(part).T) for part in chunks(others, data))
    return np.hstack([np.zeros((len(snps), 0)), *parts])
