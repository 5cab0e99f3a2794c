"""Follow one response's group-lasso solution as the penalty falls.

The path is nearly straight between the points where groups enter. So its last direction predicts
the next coefficients, the groups about to enter, and often that no other group can, which spares
the optimality check over the whole design.
"""

from typing import NamedTuple

import numpy as np

from addivlib.data import Floats, Ints
from addivlib.solvers.descent import WorkingSet, descend, empty_working_set, length
from addivlib.solvers.gram import Gram, RowCache, add_rows, empty_cache, fetch
from addivlib.solvers.jit import inner

CONVERGED, NOT_CONVERGED, OUT_OF_ROOM = 0, 1, 2
_NOW, _BEFORE, _ANCHOR = 0, 1, 2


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


class Solver:
    """A design's Gram matrix and the room to follow paths on it, which grows on demand."""

    def __init__(self, gram: Gram) -> None:
        self.gram = gram
        self._allocate(128)

    def grow(self) -> None:
        """Make more room after a kernel has run out of it. No result depends on the room."""
        self._allocate(2 * len(self.path.before))

    def _allocate(self, capacity: int) -> None:
        n_columns, n_groups = int(self.gram.planes[-1]), len(self.gram.sizes)
        capacity = min(capacity, n_columns)
        # A group takes its full width in the cache, however few of its columns are in use.
        slots = min(capacity * (len(self.gram.planes) - 1), n_columns)
        if len(self.gram.rows.values) < slots:
            self.gram = self.gram._replace(rows=empty_cache(slots, n_columns))
        self.path = Path(
            work=empty_working_set(capacity),
            penalties=np.empty(3),
            before=np.empty(capacity),
            anchor=np.empty((2, capacity)),
            correlation=np.empty(n_columns),
            anchor_gradient=np.empty((2, n_columns)),
            gradient=np.empty(n_columns),
            outside=np.empty(n_groups),
            scores=np.empty(n_groups),
            candidates=np.empty(n_groups, np.int64),
            rows=np.empty(capacity, np.int64),
            weights=np.empty(capacity),
        )


@inner
def begin(gram: Gram, path: Path, correlation: Floats) -> float:
    """Start the path of a response with these U'x / n, and return its largest penalty."""
    path.work.count[0] = 0
    for c in range(len(correlation)):
        path.correlation[c] = path.anchor_gradient[0, c] = correlation[c]
        path.anchor_gradient[1, c] = 0.0
    for g in range(len(gram.sizes)):
        path.outside[g] = gram.sizes[g] > 0
    _score(gram.planes, path.correlation, path.outside, path.scores)
    largest = 0.0
    for score in path.scores:
        largest = max(largest, score)
    largest = np.sqrt(largest)
    path.penalties[_NOW] = path.penalties[_BEFORE] = path.penalties[_ANCHOR] = largest
    return largest


@inner
def advance(gram: Gram, path: Path, penalty: float, tolerance: float) -> int:
    """Solve at the next penalty, leaving the result in `path.work`, and return how that went."""
    work, penalties, gradient = path.work, path.penalties, path.gradient
    if penalty >= penalties[_NOW]:
        return CONVERGED
    anchor, anchor_gradient, b = path.anchor, path.anchor_gradient, work.coefficients
    distance = penalty - penalties[_ANCHOR]
    for c in range(len(gradient)):
        gradient[c] = anchor_gradient[0, c] + distance * anchor_gradient[1, c]
    _predict(path, penalty)

    converged, exact = True, False
    while True:
        held = work.count[0]
        _score(gram.planes, gradient, path.outside, path.scores)
        if not _admit(gram, path, penalty, tolerance):
            return OUT_OF_ROOM
        if exact and work.count[0] == held:
            break
        _refresh_gradient(path)
        converged = descend(work, penalty, tolerance)
        if not exact and _rest_stay_out(path, distance, penalty):
            return CONVERGED if converged else NOT_CONVERGED
        _compute_gradient(gram.rows, path)
        exact = True

    inverse = 1 / distance
    for c in range(len(gradient)):
        anchor_gradient[1, c] = (gradient[c] - anchor_gradient[0, c]) * inverse
    for c in range(len(gradient)):
        anchor_gradient[0, c] = gradient[c]
    for i in range(work.starts[work.count[0]]):
        anchor[1, i] = (b[i] - anchor[0, i]) * inverse
        anchor[0, i] = b[i]
    penalties[_ANCHOR] = penalty
    _release(path)
    return CONVERGED if converged else NOT_CONVERGED


@inner
def _score(planes: Ints, gradient: Floats, outside: Floats, scores: Floats) -> None:
    for g in range(len(scores)):
        scores[g] = outside[g] * gradient[g] ** 2
    for k in range(1, len(planes) - 1):
        plane = gradient[planes[k] : planes[k + 1]]
        for g in range(len(plane)):
            scores[g] += outside[g] * plane[g] ** 2


@inner
def _predict(path: Path, penalty: float) -> None:
    """Continue the coefficients along their last step, stopping a group at zero."""
    work, penalties, before = path.work, path.penalties, path.before
    b, starts = work.coefficients, work.starts
    last_step = penalties[_NOW] - penalties[_BEFORE]
    reach = min((penalty - penalties[_NOW]) / last_step, 2.0) if last_step < 0 else 0.0
    for j in range(work.count[0]):
        agreement = 0.0
        for i in range(starts[j], starts[j + 1]):
            now = b[i]
            b[i] += reach * (now - before[i])
            before[i] = now
            agreement += now * b[i]
        if agreement <= 0:
            for i in range(starts[j], starts[j + 1]):
                b[i] = 0.0
    penalties[_BEFORE], penalties[_NOW] = penalties[_NOW], penalty


@inner
def _admit(gram: Gram, path: Path, penalty: float, tolerance: float) -> bool:
    """Add groups whose gradient exceeds the penalty; return False if there is no room.

    The strongest go first, so the order of the design's groups does not steer the descent.
    """
    scores, candidates, work = path.scores, path.candidates, path.work
    bound, count = (penalty + tolerance) ** 2, 0
    for g in range(len(scores)):
        if scores[g] > bound:
            candidates[count] = g
            count += 1
    # After a long step most candidates merely echo the strongest few.
    for _ in range(min(count, 2 + work.count[0])):
        best = candidates[0]
        for i in range(count):
            if scores[candidates[i]] > scores[best]:
                best = candidates[i]
        if work.starts[work.count[0]] + gram.sizes[best] > len(work.columns):
            return False
        _append(gram, path, best)
    return True


@inner
def _append(gram: Gram, path: Path, group: int) -> None:
    work, cache = path.work, gram.rows
    count, columns, block = work.count[0], work.columns, work.gram
    first = work.starts[count]
    last = first + gram.sizes[group]
    work.groups[count], work.starts[count + 1], work.count[0] = group, last, count + 1
    path.outside[group] = path.scores[group] = 0.0
    if cache.slot[group] < 0:
        fetch(gram, group)
        j = 0
        while j <= count:  # Put back whatever that evicted.
            if cache.slot[work.groups[j]] < 0:
                fetch(gram, work.groups[j])
                j = 0
            else:
                j += 1
    k = 0
    for i in range(first, last):
        while len(gram.whitening) and gram.whitening[k, k, group] == 0:
            k += 1
        columns[i] = gram.planes[k] + group
        k += 1
        work.correlation[i] = path.correlation[columns[i]]
        work.coefficients[i] = path.before[i] = path.anchor[0, i] = path.anchor[1, i] = 0.0
        for j in range(i + 1):  # From the earlier rows, which the processor has just read.
            block[i, j] = block[j, i] = cache.values[cache.slot[columns[j]], columns[i]]


@inner
def _release(path: Path) -> None:
    """Let idle groups go, as each one lengthens every update. Call it only at an anchor."""
    work, anchor, source = path.work, path.anchor, path.rows
    starts, held, width, first = work.starts, 0, 0, 0
    for j in range(work.count[0]):
        last = starts[j + 1]
        if length(work.coefficients, first, last) == 0 and length(anchor[1], first, last) == 0:
            path.outside[work.groups[j]] = 1.0
        else:
            for i in range(first, last):
                source[width] = i
                width += 1
            work.groups[held], starts[held + 1] = work.groups[j], width
            held += 1
        first = last
    if held == work.count[0]:
        return
    work.count[0] = held
    for i in range(width):
        old = source[i]
        work.columns[i], work.correlation[i] = work.columns[old], work.correlation[old]
        work.coefficients[i], work.gradient[i] = work.coefficients[old], work.gradient[old]
        anchor[0, i], anchor[1, i] = anchor[0, old], anchor[1, old]
        path.before[i] = path.before[old]
        for k in range(width):
            work.gram[i, k] = work.gram[old, np.uint64(source[k])]


@inner
def _refresh_gradient(path: Path) -> None:
    """Set the working set's gradient from its coefficients."""
    work, count = path.work, np.int64(0)
    width = work.starts[work.count[0]]
    for i in range(width):
        work.gradient[i] = work.correlation[i]
        if work.coefficients[i] != 0:
            path.rows[count], path.weights[count] = i, -work.coefficients[i]
            count += 1
    add_rows(work.gradient[:width], work.gram, path.rows, path.weights, count)


@inner
def _compute_gradient(cache: RowCache, path: Path) -> None:
    """Set the whole design's gradient from the coefficients."""
    work, count, gradient, correlation = path.work, np.int64(0), path.gradient, path.correlation
    for i in range(work.starts[work.count[0]]):
        if work.coefficients[i] != 0:
            path.rows[count] = cache.slot[work.columns[i]]
            path.weights[count] = -work.coefficients[i]
            count += 1
    for c in range(len(gradient)):
        gradient[c] = correlation[c]
    add_rows(gradient, cache.values, path.rows, path.weights, count)


@inner
def _rest_stay_out(path: Path, distance: float, penalty: float) -> bool:
    """Return whether the predicted gradient proves that no other group enters.

    An orthonormal block's gradient is off its prediction by at most the fit's own root mean
    square error of prediction.
    """
    work, square = path.work, 0.0
    for i in range(work.starts[work.count[0]]):
        miss = work.coefficients[i] - path.anchor[0, i] - distance * path.anchor[1, i]
        square += miss * (path.gradient[work.columns[i]] - work.gradient[i])
    slack = penalty - np.sqrt(abs(square))
    exceeding = 0
    for g in range(len(path.scores)):
        exceeding += path.scores[g] > slack * slack
    return slack > 0 and exceeding == 0


@inner
def describe(work: WorkingSet, penalty: float) -> tuple[float, float, int]:
    """Return the mean square explained, the degrees of freedom and the number of active groups.

    A group of m columns has Yuan and Lin's 1 + (m - 1) * shrinkage degrees of freedom.
    """
    explained, df, active = 0.0, 0.0, 0
    b, starts = work.coefficients, work.starts
    for j in range(work.count[0]):
        norm = length(b, starts[j], starts[j + 1])
        if norm > 0:
            df += 1 + (starts[j + 1] - starts[j] - 1) * norm / (norm + penalty)
            active += 1
    for i in range(starts[work.count[0]]):
        explained += b[i] * (work.correlation[i] + work.gradient[i])
    return explained, df, active
