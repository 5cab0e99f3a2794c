"""Gradients and Gram entries from the design's own columns, where no Gram matrix is held.

A block is orthonormal, so its gradient moves no further than the fit does. A block whose gradient
was far below the penalty is therefore passed over until the fit has travelled that far. The others
are checked on columns rounded to 16 bits, and exactly only where that rounding leaves a doubt.
Each block is then read a few times along a whole path.
"""

import numpy as np
from numpy.typing import NDArray

from addivlib.core.data import Floats, Ints
from addivlib.solvers._algebra import dot
from addivlib.solvers.group_lasso.gram import (
    ROUNDED_LENGTH,
    Gram,
    RawDesign,
    add_rows,
    list_above,
    rounding_error,
)
from addivlib.solvers.group_lasso.state import Path
from addivlib.solvers.jit import inner, kernel


@inner
def take_columns(gram: Gram, path: Path, group: int, first: int, last: int) -> None:
    """Write out the working set's columns `first` to `last`, and their Gram entries."""
    design, vectors, work = gram.design, path.vectors, path.work
    raw, whitening, planes = design.raw, gram.whitening, gram.planes
    for i in range(first, last):
        vector, k = vectors[i], 0
        while planes[k] + group != work.columns[i]:
            k += 1
        for s in range(len(vector)):
            vector[s] = 0.0
        for j in range(k + 1):
            weight = whitening[j, k, group] if len(whitening) else 1.0 * (j == k)
            if weight != 0:
                column = planes[j] + group
                for s in range(len(vector)):
                    vector[s] += weight * design.inside[s] * raw[s, column]
        for r in range(len(design.removed)):
            direction = design.removed[r]
            overlap = dot(direction, vector, len(vector))
            for s in range(len(vector)):
                vector[s] -= overlap * direction[s]
        for j in range(i + 1):
            work.gram[i, j] = work.gram[j, i] = design.scale * dot(vector, vectors[j], len(vector))


@inner
def check(gram: Gram, path: Path, coefficients: Floats, bound: float) -> int:
    """List and score the outside groups whose gradient is longer than `bound`; return how many."""
    design, candidates, reach = gram.design, path.candidates, path.reach
    unit = _update_fit(path, coefficients, design.scale)
    doubt = unit * ROUNDED_LENGTH * design.scale * rounding_error(len(design.raw))
    travelled, count = path.travelled[0], 0
    awake = list_above(reach, bound - travelled, candidates)
    _rounded_products(design, gram.planes, path.rounded_fit, unit, candidates, awake, path.products)
    for i in range(awake):
        g = candidates[i]
        length, error = _length(gram, path, g, i), doubt * design.gain[g]
        if abs(length - bound) <= error:
            _exact_products(design.raw, gram.planes, path.fit[0], g, path.products[i])
            length, error = _length(gram, path, g, i), 0.0
        reach[g] = length + error - travelled
        if length > bound:
            candidates[count], path.scores[g] = g, length**2
            count += 1
    return count


@inner
def _rounded_products(
    design: RawDesign,
    planes: Ints,
    fit: NDArray[np.int16],
    unit: float,
    groups: Ints,
    count: int,
    out: Floats,
) -> None:
    """Set `out[i]` to the products of the fit with the raw columns of the i-th group."""
    rounded, units = design.rounded, design.units
    for k in range(len(planes) - 1):
        for i in range(count):
            column = np.uint64(planes[k] + groups[i])
            if groups[i] < planes[k + 1] - planes[k]:
                total = np.int32(0)  # Unlike floats, integers sum alike in any order.
                for s in range(len(fit)):
                    total = np.int32(total + rounded[column, s] * fit[s])
                out[i, k] = total * unit * units[column]


@inner
def _exact_products(raw: Floats, planes: Ints, fit: Floats, group: int, out: Floats) -> None:
    for k in range(len(planes) - 1):
        if group < planes[k + 1] - planes[k]:
            total = 0.0
            for s in range(len(fit)):
                total += raw[s, planes[k] + group] * fit[s]
            out[k] = total


@kernel(inline="always")
def _length(gram: Gram, path: Path, group: int, i: int) -> float:
    """Return the length of a group's gradient, from the i-th products."""
    square, whitened = 0.0, len(gram.whitening) > 0
    for k in range(len(gram.whitening) if whitened else gram.sizes[group]):
        value = 0.0 if whitened else path.products[i, k]
        for j in range(k + 1 if whitened else 0):
            value += gram.whitening[j, k, group] * path.products[i, j]
        square += (path.correlation[gram.planes[k] + group] - gram.design.scale * value) ** 2
    return np.sqrt(square)


@inner
def _update_fit(path: Path, coefficients: Floats, scale: float) -> float:
    """Recompute the fit, add its move to the distance travelled, and return its rounding's unit."""
    work, count = path.work, 0
    fit, move = path.fit[0], path.fit[1]
    for i in range(work.starts[work.held[0]]):
        if coefficients[i] != 0:
            path.rows[count], path.weights[count] = i, coefficients[i]
            count += 1
    for s in range(len(fit)):
        move[s], fit[s] = fit[s], 0.0
    add_rows(fit, path.vectors, path.rows, path.weights, count)
    for s in range(len(fit)):
        move[s] -= fit[s]
    path.travelled[0] += np.sqrt(scale * dot(move, move, len(move)))
    unit = np.sqrt(dot(fit, fit, len(fit))) / ROUNDED_LENGTH
    inverse = 1 / unit if unit > 0 else 0.0
    for s in range(len(fit)):
        path.rounded_fit[s] = np.rint(fit[s] * inverse)
    return unit
