"""Move groups into and out of a path's working set."""

import numpy as np

from addivlib.solvers.group_lasso._descent import length
from addivlib.solvers.group_lasso._direct import take_columns
from addivlib.solvers.group_lasso.gram import Gram
from addivlib.solvers.group_lasso.state import Path
from addivlib.solvers.jit import inner


@inner
def admit(gram: Gram, path: Path, count: int) -> bool:
    """Add some of the first `count` candidates; return False if there is no room.

    The strongest go first, so the order of the design's groups does not steer the descent.
    """
    scores, candidates, work = path.scores, path.candidates, path.work
    # After a long step most candidates merely echo the strongest few.
    for _ in range(min(count, 2 + work.held[0])):
        best = candidates[0]
        for i in range(count):
            if scores[candidates[i]] > scores[best]:
                best = candidates[i]
        if work.starts[work.held[0]] + gram.sizes[best] > len(work.columns):
            return False
        _append(gram, path, best)
    return True


@inner
def _append(gram: Gram, path: Path, group: int) -> None:
    work, matrix = path.work, gram.matrix
    count, columns, block = work.held[0], work.columns, work.gram
    first = work.starts[count]
    last = first + gram.sizes[group]
    work.groups[count], work.starts[count + 1], work.held[0] = group, last, count + 1
    path.outside[group] = path.scores[group] = 0.0
    k = 0
    for i in range(first, last):
        while len(gram.whitening) and gram.whitening[k, k, group] == 0:
            k += 1
        columns[i] = gram.planes[k] + group
        k += 1
        work.correlation[i] = path.correlation[columns[i]]
        work.coefficients[i] = path.before[i] = path.anchor[0, i] = path.anchor[1, i] = 0.0
        # From the earlier rows, which the processor has just read.
        for j in range(i + 1 if len(matrix) else 0):
            block[i, j] = block[j, i] = matrix[columns[j], columns[i]]
    if not len(matrix):
        path.reach[group] = -np.inf
        for i in range(first, last):
            path.guess[i] = 0.0
        take_columns(gram, path, group, first, last)


@inner
def release(path: Path) -> None:
    """Let idle groups go, as each one lengthens every update. Call it only at an anchor."""
    work, anchor, source = path.work, path.anchor, path.rows
    starts, held, width, first = work.starts, 0, 0, 0
    for j in range(work.held[0]):
        last = starts[j + 1]
        if length(work.coefficients, first, last) == 0 and length(anchor[1], first, last) == 0:
            path.outside[work.groups[j]] = 1.0
            if len(path.reach):
                path.reach[work.groups[j]] = np.inf
        else:
            for i in range(first, last):
                source[width] = i
                width += 1
            work.groups[held], starts[held + 1] = work.groups[j], width
            held += 1
        first = last
    if held == work.held[0]:
        return
    work.held[0] = held
    for i in range(width):
        old = source[i]
        work.columns[i], work.correlation[i] = work.columns[old], work.correlation[old]
        work.coefficients[i], work.gradient[i] = work.coefficients[old], work.gradient[old]
        anchor[0, i], anchor[1, i] = anchor[0, old], anchor[1, old]
        path.before[i] = path.before[old]
        for k in range(width):
            work.gram[i, k] = work.gram[old, np.uint64(source[k])]
        if old != i:
            for s in range(path.vectors.shape[1]):
                path.vectors[i, s] = path.vectors[old, s]
