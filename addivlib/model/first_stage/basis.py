"""Each instrument's centred basis functions, before a fold orthonormalises them.

A marker has states: a SNP's three genotypes, or the founders. Its basis is a few functions of the
state, and nothing after this module depends on which kind it is.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from addivlib.core.data import Bools, Coding, Floats, Ints
from addivlib.model.first_stage.founder_functions import FounderFunctions
from addivlib.model.first_stage.snp_functions import SnpFunctions

# A line, a cubic, and a spline with four knots.
DEFAULT_SIZES = (1, 3, 7)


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
