"""Least squares on the blocks of many markers at once."""

import numpy as np
from scipy import special

from addivlib.core.data import Floats, Ints
from addivlib.model.kinship.thresholds import NULL_SHARE
from addivlib.model.thresholds import LOCUS_SPAN

# An exact fit keeps this share, so that its LOD score is finite.
_LEAST_LEFT = 1e-14


def squares(values: Floats) -> Floats:
    """Return sums of squares along the last axis."""
    return np.einsum("...n,...n->...", values, values)


def unit(values: Floats) -> Floats:
    """Scale to length one along the last axis. Zeros stay zeros."""
    length = np.sqrt(squares(values))[..., None]
    return values / np.where(length > 0, length, 1)


def orthonormalise(blocks: Floats, whole: Floats) -> Floats:
    """Make each block orthonormal in place, and return the (k, G) share left to each column.

    `whole` holds the columns' sums of squares before any adjustment. One that adds nothing to
    those before it becomes zero.
    """
    kept = np.zeros(whole.shape)
    for k, column in enumerate(blocks):
        for earlier in blocks[:k]:
            column -= earlier * np.einsum("gn,gn->g", earlier, column)[:, None]
        left = squares(column)
        real = left > NULL_SHARE * whole[k]
        np.divide(left, whole[k], out=kept[k], where=real)
        column *= (1 / np.sqrt(np.where(real, left, np.inf)))[:, None]
    return kept


def explained(
    blocks: Floats, responses: Floats, roots: Floats | None = None, given: Floats | None = None
) -> Floats:
    """Return the (b, G) share of each of (b, m) unit responses that each orthonormal block fits.

    Parameters
    ----------
    roots : (b, m) or (1, m)
        The roots of the weights of each response's fit, by which it has been multiplied.
    given : (d, b, m)
        Orthonormal directions, likewise multiplied, that were taken out of each response. A block
        that is linked to them explains nothing, as it would only mend their tagging of a variant.
    """
    k, count, m = blocks.shape
    flat = blocks.reshape(k * count, m).T

    def products(rows: Floats) -> Floats:
        weighted = rows if roots is None else rows * roots
        return (weighted @ flat).reshape(len(rows), k, count).swapaxes(0, 1)

    solved = products(responses)
    if roots is None and given is None:
        return np.einsum("kbg,kbg->bg", solved, solved)
    taken = [products(direction) for direction in (() if given is None else given)]
    # Cholesky's method, on all pairs of a response and a block at once.
    lower, linked = list[list[Floats]](), np.zeros((1, count))
    for i in range(k):
        lower.append(row := list[Floats]())
        for j in range(i + 1):
            if roots is None:
                gram = squares(blocks[i]) * (i == j)
            else:
                gram = roots**2 @ (blocks[i] * blocks[j]).T
            shared = sum(each[i] * each[j] for each in taken)
            left = gram - shared - sum(row[c] * lower[j][c] for c in range(j))
            if j < i:
                row.append(left / lower[j][j])
            else:
                row.append(np.sqrt(np.where(left > NULL_SHARE * gram, left, np.inf)))
                linked = linked + shared / np.where(gram > 0, gram, np.inf)
        solved[i] = (solved[i] - sum(row[j] * solved[j] for j in range(i))) / row[i]
    return np.einsum("kbg,kbg->bg", solved, solved) * (linked < LOCUS_SPAN**2)


def lod_of(shares: Floats, n: int) -> Floats:
    """Return the LOD score of explaining these shares of a normal response in n samples."""
    return -n / 2 * np.log10(np.maximum(1 - shares, _LEAST_LEFT))


def share_of(lod: Floats | float, n: int) -> Floats:
    return -np.expm1(-2 / n * np.log(10) * np.asarray(lod))


def f_test(shares: Floats, ranks: Ints | int, dof: Ints | int) -> Floats:
    """Return the p-values of shares that so many of `dof` dimensions explain; 1 without a test."""
    tested, left = (ranks > 0) & (ranks < dof), np.clip(1 - shares, _LEAST_LEFT, 1)
    return np.where(tested, special.betainc((dof - ranks) / 2, ranks / 2, left), 1.0)
