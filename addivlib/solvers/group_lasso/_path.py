"""Follow one response's group-lasso solution as the penalty falls.

The path is nearly straight between the points where groups enter. So its last direction predicts
the next coefficients, the groups about to enter, and often that no other group can, which spares
the optimality check over the whole design.
"""

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.solvers.group_lasso._descent import WorkingSet, descend, length
from addivlib.solvers.group_lasso._direct import check
from addivlib.solvers.group_lasso._membership import admit, release
from addivlib.solvers.group_lasso.gram import Gram, add_rows, list_above
from addivlib.solvers.group_lasso.state import Path
from addivlib.solvers.jit import inner

CONVERGED, NOT_CONVERGED, OUT_OF_ROOM = 0, 1, 2
_NOW, _BEFORE, _ANCHOR = 0, 1, 2


@inner
def begin(gram: Gram, path: Path, correlation: Floats) -> float:
    """Start the path of a response with these U'x / n, and return its largest penalty."""
    path.work.held[0] = 0
    for c in range(len(correlation)):
        path.correlation[c] = correlation[c]
    for c in range(len(path.gradient)):
        path.anchor_gradient[0, c], path.anchor_gradient[1, c] = correlation[c], 0.0
    for g in range(len(gram.sizes)):
        path.outside[g] = gram.sizes[g] > 0
    _score(gram.planes, path.correlation, path.outside, path.scores)
    for g in range(len(path.reach)):
        path.reach[g] = np.sqrt(path.scores[g]) if gram.sizes[g] else -np.inf
    for s in range(path.fit.shape[1]):
        path.fit[0, s] = 0.0
    path.travelled[0] = largest = 0.0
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
    for i in range(work.starts[work.held[0]]):
        path.guess[i] = anchor[0, i] + distance * anchor[1, i]
    _predict(path, penalty)

    converged, exact, direct = True, False, len(gram.matrix) == 0
    while True:
        held = work.held[0]
        if direct:
            count = check(gram, path, b if exact else path.guess, penalty + tolerance)
        else:
            _score(gram.planes, gradient, path.outside, path.scores)
            count = list_above(path.scores, (penalty + tolerance) ** 2, path.candidates)
        if not admit(gram, path, count):
            return OUT_OF_ROOM
        if exact and work.held[0] == held:
            break
        _refresh_gradient(path)
        converged = descend(work, penalty, tolerance)
        # A candidate that is still waiting does not stay out.
        waiting = count > work.held[0] - held
        if not (exact or waiting) and _rest_stay_out(gram, path, distance, penalty):
            return CONVERGED if converged else NOT_CONVERGED
        if not direct:
            _compute_gradient(gram.matrix, path)
        exact = True

    inverse = 1 / distance
    for c in range(len(gradient)):
        anchor_gradient[1, c] = (gradient[c] - anchor_gradient[0, c]) * inverse
    for c in range(len(gradient)):
        anchor_gradient[0, c] = gradient[c]
    for i in range(work.starts[work.held[0]]):
        anchor[1, i] = (b[i] - anchor[0, i]) * inverse
        anchor[0, i] = b[i]
    penalties[_ANCHOR] = penalty
    release(path)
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
    for j in range(work.held[0]):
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
def _refresh_gradient(path: Path) -> None:
    """Set the working set's gradient from its coefficients."""
    work, count = path.work, 0
    width = work.starts[work.held[0]]
    for i in range(width):
        work.gradient[i] = work.correlation[i]
        if work.coefficients[i] != 0:
            path.rows[count], path.weights[count] = i, -work.coefficients[i]
            count += 1
    add_rows(work.gradient[:width], work.gram, path.rows, path.weights, count)


@inner
def _compute_gradient(matrix: Floats, path: Path) -> None:
    """Set the whole design's gradient from the coefficients."""
    work, count, gradient, correlation = path.work, 0, path.gradient, path.correlation
    for i in range(work.starts[work.held[0]]):
        if work.coefficients[i] != 0:
            path.rows[count] = work.columns[i]
            path.weights[count] = -work.coefficients[i]
            count += 1
    for c in range(len(gradient)):
        gradient[c] = correlation[c]
    add_rows(gradient, matrix, path.rows, path.weights, count)


@inner
def _rest_stay_out(gram: Gram, path: Path, distance: float, penalty: float) -> bool:
    """Return whether the predicted gradient proves that no other group enters.

    An orthonormal block's gradient is off its prediction by at most the fit's own root mean
    square error of prediction.
    """
    work, square, direct = path.work, 0.0, len(gram.matrix) == 0
    width = work.starts[work.held[0]]
    for i in range(width):
        miss = work.coefficients[i] - path.anchor[0, i] - distance * path.anchor[1, i]
        predicted = work.correlation[i] if direct else path.gradient[work.columns[i]]
        for j in range(width if direct else 0):
            predicted -= work.gram[i, j] * path.guess[j]
        square += miss * (predicted - work.gradient[i])
    slack = penalty - np.sqrt(abs(square))
    if not slack > 0:
        return False
    if direct:
        return check(gram, path, path.guess, slack) == 0
    exceeding = 0
    for g in range(len(path.scores)):
        exceeding += path.scores[g] > slack * slack
    return exceeding == 0


@inner
def describe(work: WorkingSet, penalty: float) -> tuple[float, float, int]:
    """Return the mean square explained, the degrees of freedom and the number of active groups.

    A group of m columns has Yuan and Lin's 1 + (m - 1) * shrinkage degrees of freedom.
    """
    explained, df, active = 0.0, 0.0, 0
    b, starts = work.coefficients, work.starts
    for j in range(work.held[0]):
        norm = length(b, starts[j], starts[j + 1])
        if norm > 0:
            df += 1 + (starts[j + 1] - starts[j] - 1) * norm / (norm + penalty)
            active += 1
    for i in range(starts[work.held[0]]):
        explained += b[i] * (work.correlation[i] + work.gradient[i])
    return explained, df, active
