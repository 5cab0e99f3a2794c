"""Group-lasso paths of many responses on one design."""

import warnings
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from addivlib.core.data import Floats, Ints
from addivlib.solvers.group_lasso._path import CONVERGED, OUT_OF_ROOM, advance, begin
from addivlib.solvers.group_lasso.gram import Gram, direct_gram, full_gram, round_columns
from addivlib.solvers.group_lasso.state import Path, Solver
from addivlib.solvers.jit import kernel

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_GRAM_ENTRIES = 2**26  # 512 MiB
_RESPONSES_AT_ONCE = 64
_MANY_BLOCKS = 40


def group_lasso_path(
    U: ArrayLike,
    X: ArrayLike,
    group_sizes: ArrayLike,
    ratios: ArrayLike,
    *,
    tolerance: float = 2e-3,
) -> list["csr_array"]:
    """Minimise `|x - U g|^2 / 2n + lam * sum_j |g_j|` for each column x of X, along a path.

    Parameters
    ----------
    U : (n, M)
        Consecutive blocks that are centred and orthonormal: `U_j'U_j / n = I`.
    X : (n, p) or (n,)
    group_sizes : (G,)
        The number of columns in each block.
    ratios : (L,)
        Penalties in any order, as fractions of the smallest at which a response's g is zero.
    tolerance
        The optimality violation allowed to any block, as a fraction of the penalty. Solutions
        with few active blocks cost little, and are taken up to a hundred times closer.

    Returns
    -------
    One sparse (L, M) array of coefficients per column of X.

    Warns
    -----
    ConvergenceWarning
        If any response missed the tolerance.
    """
    from scipy.sparse import csr_array  # Slow to import, and no job of the pipeline comes here.

    design, responses = np.asarray(U, float), np.asarray(X, float)
    responses = responses[:, None] if responses.ndim == 1 else responses
    sizes, fractions = np.asarray(group_sizes), np.array(ratios, float)
    _check(design, responses, sizes, fractions, tolerance)
    gram, raw, original = _in_planes(design, sizes.astype(np.int64), responses.shape[1])
    solver, order = Solver(gram), np.argsort(-fractions, kind="stable")
    falling, in_order = fractions[order], bool((np.diff(order) > 0).all())

    paths, failures = [], 0
    for first in range(0, responses.shape[1], _RESPONSES_AT_ONCE):
        block = responses[:, first : first + _RESPONSES_AT_ONCE]
        for correlation in block.T @ raw * (1 / len(raw)):
            while True:
                status, *parts = _follow(
                    solver.gram, solver.path, correlation, falling, tolerance, original
                )
                if status != OUT_OF_ROOM:
                    break
                solver.grow()
            failures += status != CONVERGED
            path = csr_array(tuple(parts), shape=(len(order), len(original)))
            paths.append(path if in_order else path[np.argsort(order)])
    if failures:
        from sklearn.exceptions import ConvergenceWarning  # Slow to import.

        message = f"The group lasso did not converge for {failures} of {len(paths)} responses."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return paths


def _check(
    design: Floats, responses: Floats, sizes: np.ndarray, ratios: Floats, tolerance: float
) -> None:
    if design.ndim != 2 or responses.ndim != 2 or len(design) != len(responses):
        raise ValueError(f"U {design.shape} and X {responses.shape} must be (n, M) and (n, p).")
    if not (np.isfinite(design).all() and np.isfinite(responses).all()):
        raise ValueError("U and X must be finite.")
    if sizes.ndim != 1 or not len(sizes) or (sizes < 1).any() or (sizes % 1).any():
        raise ValueError("group_sizes must be a list of positive whole numbers.")
    if sizes.sum() != design.shape[1]:
        raise ValueError(f"group_sizes add up to {sizes.sum()}; U has {design.shape[1]} columns.")
    if ratios.ndim != 1 or not (np.isfinite(ratios) & (ratios >= 0)).all():
        raise ValueError("ratios must be a list of finite numbers, none of them negative.")
    if not tolerance > 0:
        raise ValueError("tolerance must be positive.")
    for j, block in enumerate(np.split(design, np.cumsum(sizes[:-1]).astype(int), axis=1)):
        if np.abs(block.T @ block / len(block) - np.eye(block.shape[1])).max() > 1e-5:
            raise ValueError(f"Block {j} of U is not orthonormal: U_j'U_j / n must be I.")


def _in_planes(design: Floats, sizes: Ints, n_responses: int) -> tuple[Gram, Floats, Ints]:
    """Return the design in the kernels' layout, its columns, and the column of U behind each."""
    n, n_columns = design.shape
    widest_first = np.argsort(-sizes, kind="stable")
    starts, sizes = (np.cumsum(sizes) - sizes)[widest_first], sizes[widest_first]
    planes = [starts[sizes > k] + k for k in range(sizes[0])]
    original = np.concatenate(planes)
    raw = np.ascontiguousarray(design[:, original])
    layout = np.cumsum([0, *map(len, planes)]), sizes, np.empty((0, 0, 0))
    if n_columns**2 <= _GRAM_ENTRIES and 50 * n_responses >= len(sizes):
        matrix = raw.T @ raw
        matrix /= n
        return full_gram(*layout, matrix), raw, original
    every_sample = np.ones(n), np.empty((0, n))
    return direct_gram(*layout, raw, round_columns(raw), every_sample, n), raw, original


@kernel
def _follow(
    gram: Gram, path: Path, correlation: Floats, ratios: Floats, tolerance: float, original: Ints
) -> tuple[int, Floats, Ints, Ints]:
    """Return the worst status along one response's path, and the path in CSR form."""
    work, room = path.work, len(ratios) * len(path.work.columns)
    values, columns = np.empty(room), np.empty(room, np.int64)
    ends = np.zeros(len(ratios) + 1, np.int64)
    largest, worst, count = begin(gram, path, correlation), CONVERGED, 0
    for step, ratio in enumerate(ratios):
        closeness = min(max((work.held[0] / _MANY_BLOCKS) ** 2, 0.01), 1.0)
        allowed = closeness * tolerance * max(ratio, 1e-4) * largest
        status = advance(gram, path, ratio * largest, allowed)
        worst = max(worst, status)
        if status == OUT_OF_ROOM:
            break
        for i in range(work.starts[work.held[0]]):
            if work.coefficients[i] != 0:
                values[count], columns[count] = work.coefficients[i], original[work.columns[i]]
                count += 1
        ends[step + 1] = count
    return worst, values[:count].copy(), columns[:count].copy(), ends
