"""The genome of an F2 intercross of mice."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from addivlib.core.data import Floats, Ints
from addivlib.simulation.genetics import split_evenly

N_CHROMOSOMES = 19
N_MARKERS = N_CHROMOSOMES * 48
# 48 markers to a chromosome then recombine at 0.016 between neighbours, by Haldane's function.
_MORGANS = -48 * np.log(1 - 2 * 0.016) / 2
_BASES_PER_MORGAN = 2e8


@dataclass(frozen=True)
class MarkerMap:
    """Where each marker lies: chromosome from 1, and distance along it."""

    chromosome: Ints
    morgans: Floats

    @property
    def position(self) -> Ints:
        return np.rint(self.morgans * _BASES_PER_MORGAN).astype(np.int64)

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame({"chromosome": self.chromosome, "position": self.position})


def marker_map(q: int) -> MarkerMap:
    """Space `q` markers evenly over the genome, whose length does not depend on `q`."""
    sizes = split_evenly(q, N_CHROMOSOMES)
    return MarkerMap(
        np.repeat(np.arange(1, len(sizes) + 1), sizes),
        np.concatenate([(np.arange(size) + 0.5) * _MORGANS / size for size in sizes]),
    )


def draw_cross(n: int, q: int, rng: np.random.Generator) -> Floats:
    """Return (n, q) allele counts: the sum of two gametes, with no crossover interference."""
    markers = marker_map(q)
    recombination = np.full(q, 0.5)
    linked = np.flatnonzero(np.diff(markers.chromosome) == 0) + 1
    recombination[linked] = -np.expm1(-2 * np.diff(markers.morgans)[linked - 1]) / 2
    genotypes = np.zeros((n, q))
    for _ in range(2):
        genotypes += np.logical_xor.accumulate(rng.random((n, q)) < recombination, axis=1)
    return genotypes
