"""The memory in which a group-lasso path is followed. The kernels allocate none of their own."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from addivlib.core.data import Floats, Ints
from addivlib.solvers.group_lasso._descent import WorkingSet, empty_working_set
from addivlib.solvers.group_lasso.gram import Gram


class Path(NamedTuple):
    """One path's state. The anchor is the last solution that was checked against every group."""

    work: WorkingSet
    penalties: Floats  # (3,) now, a step before, and at the anchor
    before: Floats  # (w,) coefficients a step before
    anchor: Floats  # (2, w) coefficients at the anchor, and their slope in the penalty
    correlation: Floats  # (M,)
    anchor_gradient: Floats  # (2, M) likewise
    gradient: Floats  # (M,) predicted or exact
    outside: Floats  # (G,) 1 for a group that may yet join the working set, else 0
    scores: Floats  # (G,) squared gradient lengths of those groups
    candidates: Ints  # (G,) scratch
    rows: Ints  # (w,) scratch
    weights: Floats  # (w,) scratch
    # The rest serve a design that has no Gram matrix, and the two gradients one that has.
    vectors: Floats  # (w, n) the working set's columns
    guess: Floats  # (w,) coefficients that the anchor predicts
    fit: Floats  # (2, n) at the last check, and scratch
    rounded_fit: NDArray[np.int16]
    travelled: Floats  # (1,) the length of the fit's path through all checks
    reach: Floats  # (G,) with that, a bound on the length of each outside group's gradient
    products: Floats  # (G, m) scratch


class Solver:
    """A design and the room to follow paths on it, which grows on demand."""

    def __init__(self, gram: Gram) -> None:
        self.gram = gram
        self._allocate(128)

    def grow(self) -> None:
        """Make more room after a kernel has run out of it. No result depends on the room."""
        self._allocate(2 * len(self.path.before))

    def _allocate(self, capacity: int) -> None:
        n_columns, n_groups = int(self.gram.planes[-1]), len(self.gram.sizes)
        capacity = min(capacity, n_columns)
        design, n_gradients = self.gram.design, len(self.gram.matrix)
        self.path = Path(
            work=empty_working_set(capacity),
            penalties=np.empty(3),
            before=np.empty(capacity),
            anchor=np.empty((2, capacity)),
            correlation=np.empty(n_columns),
            anchor_gradient=np.empty((2, n_gradients)),
            gradient=np.empty(n_gradients),
            outside=np.empty(n_groups),
            scores=np.empty(n_groups),
            candidates=np.empty(n_groups, np.int64),
            rows=np.empty(capacity, np.int64),
            weights=np.empty(capacity),
            vectors=np.empty((capacity, len(design.raw))),
            guess=np.empty(capacity),
            fit=np.zeros((2, len(design.raw))),
            rounded_fit=np.zeros(design.rounded.shape[1], np.int16),
            travelled=np.zeros(1),
            reach=np.empty(len(design.gain)),
            products=np.empty((len(design.gain), len(self.gram.planes) - 1)),
        )
