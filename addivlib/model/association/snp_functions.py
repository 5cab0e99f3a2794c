"""The basis functions of SNPs, dosages and continuous instruments."""

from functools import cached_property

import numpy as np

from addivlib.core.data import Bools, Coding, Floats, Ints
from addivlib.solvers.jit import kernel

# The fewest samples with a genotype that earn it an effect of its own. Fewer would fit outliers.
MIN_CLASS = 3

# Knots leave out this share at each end, so that no piece of a spline rests on a few samples.
_TAIL = 0.025


class SnpFunctions:
    """Some columns of the genotype matrix, sorted into SNPs and continuous instruments.

    A SNP's basis is quadratic, which for hard calls is additive plus dominance. That spans any
    column of three distinct values too. Where the `coding` is not known, dosages are taken to be
    the values within 0 to 2 that gather near the whole numbers.
    """

    def __init__(self, genotypes: Floats, linear: bool, coding: Coding = "auto") -> None:
        self.genotypes = np.require(genotypes, np.float64, ["C", "W"])
        self.linear = linear
        self.count = genotypes.shape[1]
        low, high, inner_low, inner_high, off_whole = _survey(self.genotypes)
        varying = high > low
        low, high = np.where(varying, low, 0.0), np.where(varying, high, 0.0)
        called = inner_low >= inner_high
        dosage = np.full(self.count, coding == "alleles")
        if coding == "auto":
            dosage = (low >= 0) & (high <= 2) & (high - low > 0.5) & (off_whole < 0.2)
        self.continuous: Bools = varying & ~called & ~dosage & (not linear)
        self._varying, self._range = varying, np.array([low, high])
        # The outer classes reach a quarter of the way in, and a little, so that no dosage ties.
        reach = np.where(called, 0.0, 0.250001 * (high - low))
        self._cuts = np.array([low + reach, high - reach])

    def width(self, size: int) -> int:
        if self.linear:
            return 1
        if not self.continuous.any():
            return 2
        return max(size, 2) if (self._varying & ~self.continuous).any() else size

    def evaluate(self, size: int) -> Floats:
        """Return the (n + 3, m, G) functions at the samples, and then at 0, 1 and 2."""
        n, width = len(self.genotypes), self.width(size)
        values = np.zeros((n + 3, width, self.count))
        _polynomials(self.genotypes, self._range, min(width, 2), values)
        if size > 2 and self.continuous.any():
            which = np.flatnonzero(self.continuous)
            for part in np.array_split(which, -(-len(which) // 32)):
                splines = [_splines(self.genotypes[:, g], size) for g in part]
                values[:, :, part] = np.stack(splines, axis=2)
        return values

    def usable(self, size: int, left_out: Ints) -> Bools:
        if self.linear:
            return self._varying[None]
        counts = self._class_counts - _count_classes(self.genotypes, left_out, self._cuts)
        additive = counts.sum(axis=0) - counts.max(axis=0) >= MIN_CLASS
        dominance = counts.min(axis=0) >= MIN_CLASS
        count = np.where(self.continuous, size, self._varying * (additive.astype(int) + dominance))
        return np.arange(self.width(size))[:, None] < count

    @cached_property
    def _class_counts(self) -> Ints:
        return _count_classes(self.genotypes, np.arange(len(self.genotypes)), self._cuts)


def _splines(values: Floats, size: int) -> Floats:
    """Return `size` centred cubic B-splines at the n values, and then at 0, 1 and 2."""
    from scipy.interpolate import BSpline  # Slow to import, and SNPs never need it.

    present = ~np.isnan(values)
    known = np.sort(values[present])
    low, high = known[0], known[-1]
    outer = int(_TAIL * len(known))
    first, last = (known[outer], known[-1 - outer])
    if first == last:
        first, last = low, high
    knots = np.concatenate([[low] * 4, np.linspace(first, last, size - 1)[1:-1], [high] * 4])
    points = np.concatenate([np.where(present, values, low), np.clip([0, 1, 2], low, high)])
    # The B-splines sum to one, so one of them is redundant once they are centred.
    basis = BSpline.construct_fast(knots, np.eye(size + 1)[:, 1:].copy(), 3)(points)
    basis -= present @ basis[:-3] / len(known)
    basis[:-3][~present] = 0.0
    return basis


@kernel
def _survey(genotypes: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Return each column's range, the range of the values strictly inside it, and their mean
    distance from a whole number. NaN fails every comparison, and so is skipped."""
    n, count = genotypes.shape
    low, high = np.full(count, np.inf), np.full(count, -np.inf)
    inner_low, inner_high = np.full(count, np.inf), np.full(count, -np.inf)
    distance, present = np.zeros(count), np.zeros(count)
    for i in range(n):
        for g in range(count):
            z = genotypes[i, g]
            low[g] = z if z < low[g] else low[g]
            high[g] = z if z > high[g] else high[g]
            distance[g] += abs(z - np.rint(z)) if z == z else 0.0
            present[g] += 1.0 if z == z else 0.0
    for i in range(n):
        for g in range(count):
            z = genotypes[i, g]
            inner_low[g] = z if (z > low[g]) & (z < inner_low[g]) else inner_low[g]
            inner_high[g] = z if (z < high[g]) & (z > inner_high[g]) else inner_high[g]
    for g in range(count):
        distance[g] /= present[g]
    return low, high, inner_low, inner_high, distance


@kernel
def _polynomials(genotypes: Floats, limits: Floats, degree: int, out: Floats) -> None:
    """Fill (n + 3, m, G) with centred powers of the values, scaled to -1 to 1, and of 0, 1, 2."""
    n, count = genotypes.shape
    middle, scale = np.zeros(count), np.zeros(count)
    for g in range(count):
        if limits[1, g] > limits[0, g]:
            middle[g] = (limits[0, g] + limits[1, g]) / 2
            scale[g] = 2 / (limits[1, g] - limits[0, g])
    means, present = np.zeros((2, count)), np.zeros(count)
    for i in range(n):
        for g in range(count):
            z = genotypes[i, g]
            t = (z - middle[g]) * scale[g] if z == z else 0.0
            means[0, g] += t
            means[1, g] += t * t
            present[g] += 1.0 if z == z else 0.0
    for k in range(degree):
        for g in range(count):
            means[k, g] /= max(present[g], 1.0)
    for i in range(n + 3):
        row = genotypes[i] if i < n else np.full(count, float(i - n))
        for k in range(degree):
            for g in range(count):
                t = (row[g] - middle[g]) * scale[g]
                out[i, k, g] = (t * t if k else t) - means[k, g] if t == t else 0.0


@kernel
def _count_classes(genotypes: Floats, rows: Ints, cuts: Floats) -> Ints:
    """Return (3, G) counts of the low, middle and high genotypes among some rows."""
    counts = np.zeros((3, genotypes.shape[1]), np.int64)
    low, middle, high = counts[0], counts[1], counts[2]
    for i in rows:
        for g in range(genotypes.shape[1]):
            z = genotypes[i, g]
            low[g] += z <= cuts[0, g]
            middle[g] += (z > cuts[0, g]) & (z < cuts[1, g])
            high[g] += z >= cuts[1, g]
    return counts
