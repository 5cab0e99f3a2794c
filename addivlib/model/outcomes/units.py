"""Replicate animals that carry their strain's value, and so are one observation of a trait."""

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.core.relatives import renumber

# A mixed model cannot weigh so little variance within strains: see `MOST_RATIO`.
_NO_VARIANCE = 1e-4
# Ties within strains are copies if they would come about by chance no more often than this,
_CHANCE = 1e-3
# or if half of the replicates have them, while samples of two strains are seldom tied.
_MOST, _SELDOM = 0.5, 0.05


def find_units(values: Floats, event: Floats | None, genomes: Ints) -> Ints:
    """Number the independent observations among (m,) values.

    The unit is the strain if nothing varies within any. A mean for each sex or diet of a strain
    shows as ties in a quantity that otherwise has none.
    """
    m, genomes = len(values), renumber(genomes)
    if not (spare := m - genomes.max() - 1) or not genomes.max():
        return np.arange(m)
    columns = np.column_stack([values] if event is None else [values, event])
    levels = np.unique(columns, axis=0, return_inverse=True)[1].ravel()
    cells = renumber(genomes * m + levels)
    same_level, same_genome, both = (_pairs(labels) for labels in (levels, genomes, cells))
    tied = (same_level - both) / (m * (m - 1) - same_genome)
    sizes = np.bincount(genomes)
    means = np.array([np.bincount(genomes, column) / sizes for column in columns.T]).T
    within = np.sum((columns - means[genomes]) ** 2, axis=0) / spare
    if np.all(within <= _NO_VARIANCE * columns.var(axis=0)) and max(tied, 1 / m) ** spare < _CHANCE:
        return genomes
    copies = m - cells.max() - 1
    if copies >= _MOST * spare and tied < _SELDOM and max(tied, 1 / m) ** copies < _CHANCE:
        return cells
    return np.arange(m)


def _pairs(labels: Ints) -> int:
    sizes = np.bincount(labels)
    return int(sizes @ (sizes - 1))
