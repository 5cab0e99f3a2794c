"""A basis as one set of training samples sees it: adjusted, orthonormal and free of duplicates.

What a fold needs is found by taking its held-out samples out of sums over all samples, which
costs a fraction of a pass over the basis.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from addivlib.core.data import Bools, Floats, Ints
from addivlib.model.association.coding import Markers
from addivlib.model.first_stage.samples import Training
from addivlib.solvers.group_lasso.gram import (
    Rounded,
    direct_gram,
    full_gram,
    round_columns,
    whiten_columns,
    whiten_gram,
)
from addivlib.solvers.group_lasso.state import Solver
from addivlib.solvers.group_lasso.tuning import Responses
from addivlib.solvers.jit import kernel

# A direction is null if training keeps less than this share of its sum of squares.
_NULL = 1e-6


class Panel:
    """A basis with the sums over all samples that its folds share.

    `plain` is the basis in the samples, and `basis` the same in the coordinates of the fits.
    So many of a fit's solvers get a Gram matrix as `grams` says; the rest work on the basis itself.
    """

    def __init__(self, instruments: Markers, size: int, everyone: Training, grams: int = 0) -> None:
        self.instruments, self.size, self.everyone = instruments, size, everyone
        self.plain = instruments.basis(size)
        self.basis = everyone.transform_basis(self.plain)
        self.grams = grams
        self.moments = _block_moments(self.basis.values, self.basis.width)
        self.known = np.column_stack([everyone.covariates, everyone.probes])
        self.products = self.known.T @ self.basis.values

    @cached_property
    def raw_gram(self) -> Floats:
        return self.basis.values.T @ self.basis.values

    @cached_property
    def rounded(self) -> Rounded:
        return round_columns(self.basis.values)

    @cached_property
    def whole(self) -> "Design":
        """The design of all samples."""
        return Design(self, self.everyone)

    @cached_property
    def ranking(self) -> Ints:
        """An order of the blocks that depends only on what they span."""
        return kinds(self.whole.fingerprints)

    def design(self, training: Training) -> "Design":
        return self.whole if training is self.everyone else Design(self, training)


class Design:
    """Blocks U_j with U_j'U_j / n = I over the training rows, orthogonal to the covariates."""

    def __init__(self, panel: Panel, training: Training) -> None:
        self.basis, self.plain, self.training = panel.basis, panel.plain, training
        raw, out, width = panel.basis.values, training.n_outside, panel.basis.width
        self.removed = np.empty((out + training.rotation.shape[1], raw.shape[1]))
        training.outside(raw, out=self.removed[:out])
        products = panel.products - training.outside(panel.known).T @ self.removed[:out]
        self.projections = np.matmul(training.rotation.T, products[:-2], out=self.removed[out:])
        self.whitening, self.sizes = _whiten(
            panel.moments,
            _block_moments(self.removed, width),
            panel.instruments.usable(panel.size, training.left_out),
            training.n,
        )
        overlap = training.inside(training.probes).T @ training.inside(training.adjusters)
        self.fingerprints = self.lengths(self.whiten(products[-2:] - overlap @ self.projections))
        if not panel.grams:  # Only a Gram matrix needs the held-out rows again.
            self.removed = self.projections = self.projections.copy()

    def whiten(self, values: Floats) -> Floats:
        """Turn (r, M) values from the raw basis's coordinates to the blocks', in place."""
        whiten_columns(values, self.whitening)
        return values

    def lengths(self, values: Floats) -> Floats:
        """Return the (r, G) length of each block of (r, M) values."""
        blocks = values.reshape(len(values), self.basis.width, len(self.sizes))
        return np.sqrt(np.einsum("rkg,rkg->rg", blocks, blocks))

    def correlate(self, adjusted: Floats) -> Floats:
        """Return (b, M) values of U'x / n for (n, b) responses that are already adjusted."""
        weights = adjusted.T / self.training.n
        self.training.clear(weights)
        return self.whiten(weights @ self.basis.values)

    def responses(self, adjusted: Floats) -> Responses:
        training = self.training
        mean_square = (training.inside(adjusted) ** 2).sum(axis=0) / training.n
        return Responses(self.correlate(adjusted), mean_square, training.n, training.df)

    def blocks(self, part: Callable[[Floats], Floats]) -> Floats:
        """Return a part of the design itself, (rows, M), with the covariates adjusted out."""
        covariate_part = part(self.training.adjusters) @ self.projections
        return self.whiten(part(self.basis.values) - covariate_part)

    @cached_property
    def held_out(self) -> tuple[Floats, Floats]:
        """The held-out samples' design, (M, h), and their leverage in each block, (G, h)."""
        blocks = self.blocks(self.training.at_held)
        leverage = self.lengths(blocks) ** 2 / self.training.n
        return blocks.T.copy(), leverage.T.copy()

    def in_raw_terms(self, coefficients: Floats) -> Floats:
        """Return the raw basis's coefficients for (b, M) coefficients of the blocks."""
        blocks = coefficients.reshape(len(coefficients), self.basis.width, len(self.sizes))
        return np.einsum("jkg,bkg->bjg", self.whitening, blocks).reshape(coefficients.shape)

    def solver(self, panel: Panel, with_gram: bool) -> Solver:
        """Return a solver on the distinct blocks."""
        training, planes = self.training, np.arange(self.basis.width + 1) * len(self.sizes)
        layout = planes, self.sizes * self.kept(panel), self.whitening
        if not with_gram:
            columns = self.basis.values, panel.rounded
            return Solver(direct_gram(*layout, *columns, training.projection, training.n))
        matrix = self.removed.T @ self.removed
        whiten_gram(matrix, panel.raw_gram, self.whitening, 1 / training.n)
        return Solver(full_gram(*layout, matrix))

    def kept(self, panel: Panel) -> Bools:
        """Mark one of each set of blocks that are the same in the training rows.

        They may differ in the held-out rows, so the choice rests on their content, not their order.
        """
        return representatives(self.fingerprints, panel.ranking)


def kinds(fingerprints: Floats) -> Ints:
    """Number the distinct blocks in order of their (2, G) fingerprints."""
    order = np.argsort(fingerprints[0])
    ordered = fingerprints[:, order]
    differs = (np.abs(np.diff(ordered, axis=1)) > 1e-9 * ordered[:, 1:].sum(axis=0)).any(axis=0)
    numbers = np.zeros(len(order), np.int64)
    numbers[order[1:]] = np.cumsum(differs)
    return numbers


def representatives(fingerprints: Floats, ranking: Ints | None = None) -> Bools:
    """Mark the best-ranked, and then the first, of each set of equal blocks that are not null."""
    numbers = kinds(fingerprints)
    order = np.lexsort((numbers,) if ranking is None else (ranking, numbers))
    chosen = np.zeros(len(order), bool)
    chosen[order[np.diff(numbers[order], prepend=-1) > 0]] = True
    return chosen & (fingerprints[0] > 0)


@kernel
def _block_moments(values: Floats, width: int) -> Floats:
    """Return the upper triangles of each block's sums of products, as (m, m, G)."""
    count = values.shape[1] // width
    moments = np.zeros((width, width, count))
    for i in range(len(values)):
        for k in range(width):
            right = values[i, k * count : (k + 1) * count]
            for j in range(k + 1):
                left, total = values[i, j * count : (j + 1) * count], moments[j, k]
                for g in range(count):
                    total[g] += left[g] * right[g]
    return moments


@kernel
def _whiten(moments: Floats, removed: Floats, usable: Bools, n: int) -> tuple[Floats, Ints]:
    """Orthonormalise each block by Gram-Schmidt; return (m, m, G) matrices and the ranks.

    The matrices are upper triangular, with a column of zeros for each null direction.
    """
    width, _, count = moments.shape
    whitening, ranks = np.zeros((width, width, count)), np.zeros(count, np.int64)
    overlap = np.empty(width)
    for g in range(count):
        for k in range(width):
            if not usable[k, g]:
                continue
            rest = (moments[k, k, g] - removed[k, k, g]) / n
            for c in range(k):
                overlap[c] = 0.0
                for j in range(c + 1):
                    overlap[c] += whitening[j, c, g] * (moments[j, k, g] - removed[j, k, g]) / n
                rest -= overlap[c] ** 2
            if rest > _NULL * moments[k, k, g] / n:
                whitening[k, k, g] = 1 / np.sqrt(rest)
                for c in range(k):
                    for j in range(c + 1):
                        whitening[j, k, g] -= overlap[c] * whitening[j, c, g] * whitening[k, k, g]
                ranks[g] += 1
    return whitening, ranks
