"""Block coordinate descent for the group lasso on a small working set of groups.

The problem is `min b'Hb / 2 - c'b + penalty * sum_j |b_j|`, where H has identity blocks on its
diagonal. `gradient` is c - Hb throughout: the correlation of each column with the residual.
"""

from typing import NamedTuple

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.solvers.jit import inner, kernel

MAX_SWEEPS = 20_000
_MEMORY = 4  # Sweeps between extrapolations.
# Striding magnifies rounding error, so it waits this many sweeps, and never serves a tolerance so
# far below the penalty that it only polishes.
_PATIENCE, _FINEST_STRIDE = 500, 1e-8
_LANES = 16  # Updates run over a multiple of this many columns, to stay in vector code.


class WorkingSet(NamedTuple):
    """The groups in or near the model, in order of arrival; w columns in all."""

    held: Ints  # (1,) number of groups
    groups: Ints
    starts: Ints  # where each group's columns begin
    columns: Ints  # each column's place in the design
    gram: Floats  # H
    correlation: Floats  # c
    coefficients: Floats  # b
    gradient: Floats
    history: Floats  # (2, _MEMORY + 2, w) recent coefficients and gradients
    system: Floats  # (_MEMORY, _MEMORY + 1) scratch for the extrapolation
    step: Floats  # scratch for one group


def _padded(rows: int, columns: int) -> Floats:
    """Return zeros whose rows start on cache lines, an odd number of lines apart."""
    columns = -(-columns // _LANES) * _LANES + 8
    memory = np.zeros(rows * columns + 8)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + rows * columns].reshape(rows, columns)


def empty_working_set(capacity: int) -> WorkingSet:
    return WorkingSet(
        held=np.zeros(1, np.int64),
        groups=np.empty(capacity, np.int64),
        starts=np.zeros(capacity + 1, np.int64),
        columns=np.empty(capacity, np.int64),
        gram=_padded(capacity, capacity),
        correlation=np.empty(capacity),
        coefficients=np.empty(capacity),
        gradient=_padded(1, capacity)[0],
        history=np.empty((2, _MEMORY + 2, capacity)),
        system=np.empty((_MEMORY, _MEMORY + 1)),
        step=np.empty(capacity),
    )


@inner
def descend(work: WorkingSet, penalty: float, tolerance: float) -> bool:
    """Improve the coefficients until no group's optimality violation exceeds the tolerance."""
    count, starts, history = work.held[0], work.starts, work.history
    b, gradient = work.coefficients, work.gradient
    width = starts[count]
    for sweep in range(MAX_SWEEPS):
        change = _sweep(work.gram, starts, count, b, gradient, work.step, penalty)
        if change <= 2 * tolerance and _violation(starts, count, b, gradient, penalty) <= tolerance:
            return True
        age = sweep % (_MEMORY + 1)
        for i in range(width):
            history[0, age, i] = b[i]
        for i in range(width):
            history[1, age, i] = gradient[i]
        if age == _MEMORY:
            _extrapolate(work, penalty)
            if sweep > _PATIENCE and tolerance > _FINEST_STRIDE * penalty:
                _stride(work, penalty)
    return False


@inner
def _sweep(
    gram: Floats,
    starts: Ints,
    count: int,
    b: Floats,
    gradient: Floats,
    step: Floats,
    penalty: float,
) -> float:
    """Update each group in turn, and return the length of the longest step."""
    width, longest = (starts[count] + _LANES - 1) & -_LANES, 0.0
    for j in range(count):
        first, size = starts[j], starts[j + 1] - starts[j]
        if size == 2:  # A SNP. Loops of length two would cost more than the arithmetic.
            z0 = b[first] + gradient[first]
            z1 = b[first + 1] + gradient[first + 1]
            square = z0 * z0 + z1 * z1
            keep = 1 - penalty / np.sqrt(square) if square > penalty * penalty else 0.0
            s0, s1 = keep * z0 - b[first], keep * z1 - b[first + 1]
            moved = s0 * s0 + s1 * s1
            if moved > 0:
                b[first], b[first + 1] = keep * z0, keep * z1
                for i in range(width):
                    gradient[i] -= s0 * gram[first, i] + s1 * gram[first + 1, i]
        else:
            square = moved = 0.0
            for k in range(size):
                step[k] = b[first + k] + gradient[first + k]
                square += step[k] ** 2
            keep = 1 - penalty / np.sqrt(square) if square > penalty * penalty else 0.0
            for k in range(size):
                s0 = keep * step[k] - b[first + k]
                if s0 != 0:
                    b[first + k] = keep * step[k]
                    moved += s0 * s0
                    for i in range(width):
                        gradient[i] -= s0 * gram[first + k, i]
        longest = max(longest, moved)
    return np.sqrt(longest)


@kernel(inline="always")
def length(values: Floats, first: int, last: int) -> float:
    """Return the Euclidean length of `values[first:last]`."""
    if last - first == 2:
        return np.sqrt(values[first] ** 2 + values[first + 1] ** 2)
    square = 0.0
    for i in range(first, last):
        square += values[i] ** 2
    return np.sqrt(square)


@inner
def _violation(starts: Ints, count: int, b: Floats, gradient: Floats, penalty: float) -> float:
    """Return the largest distance of a group's gradient from the penalty's subdifferential."""
    worst = 0.0
    for j in range(count):
        first, last = starts[j], starts[j + 1]
        norm = length(b, first, last)
        if norm == 0:
            worst = max(worst, length(gradient, first, last) - penalty)
        else:
            square, pull = 0.0, penalty / norm
            for i in range(first, last):
                square += (gradient[i] - pull * b[i]) ** 2
            worst = max(worst, np.sqrt(square))
    return worst


@inner
def _extrapolate(work: WorkingSet, penalty: float) -> None:
    """Move to the Anderson extrapolation of the last sweeps, if that lowers the objective.

    Linked markers trade their effects slowly, along a few directions that this finds.
    """
    count, starts, system = work.held[0], work.starts, work.system
    past, past_gradient = work.history[0], work.history[1]
    width, trial = starts[count], _MEMORY + 1

    # The weights sum to one and make the shortest combination of the last steps.
    for r in range(_MEMORY):
        for s in range(r + 1):
            even = odd = 0.0  # Two sums, so that each addition need not wait for the last.
            for i in range(width):
                product = (past[r + 1, i] - past[r, i]) * (past[s + 1, i] - past[s, i])
                even, odd = odd, even + product
            system[r, s] = system[s, r] = even + odd
        system[r, r] *= 1 + 1e-7  # Keeps rounding error from steering the weights.
        system[r, _MEMORY] = 1.0
    for r in range(_MEMORY):
        for s in range(_MEMORY):
            if s != r:
                factor = system[s, r] / system[r, r]
                for t in range(r, _MEMORY + 1):
                    system[s, t] -= factor * system[r, t]
    total = 0.0
    for r in range(_MEMORY):
        total += system[r, _MEMORY] / system[r, r]

    b, gradient = past[trial], past_gradient[trial]
    for i in range(width):
        b[i] = gradient[i] = 0.0
    for r in range(_MEMORY):
        weight = system[r, _MEMORY] / system[r, r] / total
        for i in range(width):
            b[i] += weight * (past[r + 1, i] - past[_MEMORY, i])
            gradient[i] += weight * (past_gradient[r + 1, i] - past_gradient[_MEMORY, i])

    rise = 0.0
    for i in range(width):
        rise -= b[i] * (work.gradient[i] + gradient[i] / 2)
        b[i] += work.coefficients[i]
    for j in range(count):
        first, last = starts[j], starts[j + 1]
        rise += penalty * (length(b, first, last) - length(work.coefficients, first, last))
    if rise < 0:  # False for the NaN of a singular system.
        for i in range(width):
            work.coefficients[i] = b[i]
            work.gradient[i] += gradient[i]


@inner
def _stride(work: WorkingSet, penalty: float) -> None:
    """Go on along the last sweeps' direction, doubling the distance while the objective falls.

    Markers that are all but identical trade their effects at a steady crawl, until one is spent.
    Extrapolation sees no end to that.
    """
    count, starts, b = work.held[0], work.starts, work.coefficients
    past, past_gradient = work.history[0], work.history[1]
    width, trial = starts[count], past[_MEMORY + 1]
    best, lowest, distance = 0.0, 0.0, 1.0
    while distance < 1e6:  # Beyond this, rounding in the direction would spoil the gradient.
        rise = 0.0
        for i in range(width):
            move = distance * (past[_MEMORY, i] - past[0, i])
            pull = distance * (past_gradient[_MEMORY, i] - past_gradient[0, i])
            rise -= move * (work.gradient[i] + pull / 2)
            trial[i] = b[i] + move
        for j in range(count):
            first, last = starts[j], starts[j + 1]
            rise += penalty * (length(trial, first, last) - length(b, first, last))
        if not rise < lowest:
            break
        best, lowest, distance = distance, rise, 2 * distance
    for i in range(width):
        b[i] += best * (past[_MEMORY, i] - past[0, i])
        work.gradient[i] += best * (past_gradient[_MEMORY, i] - past_gradient[0, i])
