"""The scan: how much of each column of values each marker explains, given the covariates.

Among relatives each test is a mixed model. Its variances are those of the model without the
marker, and its kinship leaves out the marker's chromosome where it can, as in R/qtl2.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Bools, Data, Floats, Ints
from addivlib.model.association.blocks import explained, f_test, orthonormalise, squares, unit
from addivlib.model.association.coding import CHUNK_ENTRIES, Terms, interacted
from addivlib.model.association.whitening import Whitening
from addivlib.model.kinship.matrix import chunks, spectra
from addivlib.model.kinship.thresholds import NULL_SHARE


@dataclass(frozen=True)
class Columns:
    """b columns that are multiplied together. No result depends on the columns of other groups.

    Attributes
    ----------
    values : (b, n)
    windows : (b, 2) or None
        Each column's SNPs, as a half-open range. None gives it all.
    given : (d, b, n) or None
        Further covariates of each column's own.
    alike
        Whether all take the variances of the first, as its permutations do.
    """

    values: Floats
    windows: Ints | None = None
    given: Floats | None = None
    alike: bool = False

    def take(self, rows: Ints) -> "Columns":
        windows = None if self.windows is None else self.windows[rows]
        given = None if self.given is None else self.given[:, rows]
        return Columns(self.values[rows], windows, given, self.alike)


@dataclass(frozen=True)
class Tests:
    """Some `rows` of the numbered `group` of columns, against some `snps`, in the numbered design.

    Attributes
    ----------
    shares, inside : (rows, snps)
        Of what the covariates leave. They are 0 unless the SNP is `inside` the column's window,
        which is None if there are no windows.
    ranks : (snps,)
        The columns that each marker adds to the covariates.
    ratios : (rows,)
        Of genetic to residual variance.
    """

    group: int
    design: int
    rows: Ints
    snps: Ints
    shares: Floats
    inside: Bools | None
    ranks: Ints
    ratios: Floats


def scan(
    data: Data,
    groups: Sequence[Columns],
    terms: Terms,
    wanted: Ints | None = None,
    interactions: Sequence[Floats] = (),
) -> Iterator[Tests]:
    """Test the `wanted` SNPs, or all of them, reading each once.

    Design 0 has the marker alone. Each of the (n, v) `interactions` makes another, in which the
    marker's effect may depend on those covariates. A group's designs follow one another.
    """
    if not groups:
        return
    wanted = np.arange(data.genotypes.n_snps) if wanted is None else wanted
    everywhere = np.array([[0, data.genotypes.n_snps]])
    windows = [everywhere if group.windows is None else group.windows for group in groups]
    owners = np.repeat(np.arange(len(groups)), list(map(len, windows)))
    starts, stops = np.vstack([everywhere[:0], *windows]).T
    edges = np.bincount(starts, minlength=everywhere.max() + 1)
    covered = np.cumsum(edges - np.bincount(stops, minlength=len(edges))) > 0
    for chromosome, spectrum in spectra(data, wanted[covered[wanted]]):
        whitening, ready = Whitening.at(data.adjustment, 0.0, spectrum), dict[int, _Rotated]()
        for snps in chunks(np.intersect1d(chromosome, wanted, True), data, CHUNK_ENTRIES):
            if not covered[snps].any():
                continue
            columns = terms.read(data, snps)
            designs = [whitening.blocks(interacted(columns, by)) for by in (None, *interactions)]
            for number in np.unique(owners[(starts <= snps[-1]) & (stops > snps[0])]).tolist():
                ready[number] = ready.get(number) or _Rotated(groups[number], whitening)
                for design, (blocks, ranks) in enumerate(designs):
                    rows, shares, inside, ratios = ready[number].test(blocks, snps)
                    yield Tests(number, design, rows, snps, shares, inside, ranks, ratios)


def within(windows: Ints, snps: Ints) -> Bools:
    """Mark the (windows, snps) pairs in which the half-open range holds the SNP."""
    return (windows[:, :1] <= snps) & (snps < windows[:, 1:])


class _Rotated:
    """A group of columns, as `explained` takes them."""

    def __init__(self, columns: Columns, whitening: Whitening) -> None:
        self.windows, self.given = columns.windows, None
        values = np.ascontiguousarray(whitening.rotate(columns.values.T).T)
        # What the covariates explain entirely leaves rounding error, which must not be fitted.
        values[squares(values) <= NULL_SHARE**4 * squares(columns.values)] = 0.0
        ratios, self.roots = whitening.weigh(values[: 1 if columns.alike else None])
        self.ratios, roots = (
            np.resize(ratios, len(values)),
            1.0 if self.roots is None else self.roots,
        )
        values *= roots
        if columns.given is not None and len(columns.given):
            self.given = np.array([whitening.rotate(each.T).T * roots for each in columns.given])
            orthonormalise(self.given, squares(self.given))
            values -= np.einsum("db,dbm->bm", np.sum(self.given * values, axis=2), self.given)
        self.values = unit(values)

    def test(self, blocks: Floats, snps: Ints) -> tuple[Ints, Floats, Bools | None, Floats]:
        if self.windows is None:
            shares = explained(blocks, self.values, self.roots, self.given)
            return np.arange(len(shares)), shares, None, self.ratios
        rows = np.flatnonzero((self.windows[:, 0] <= snps[-1]) & (self.windows[:, 1] > snps[0]))
        roots = None if self.roots is None else self.roots[rows]
        given = None if self.given is None else self.given[:, rows]
        shares = explained(blocks, self.values[rows], roots, given)
        inside = within(self.windows[rows], snps)
        return rows, shares * inside, inside, self.ratios[rows]


class Best:
    """Each column's most significant marker so far, or -1, and how many were `tried`."""

    def __init__(self, count: int, dof: int) -> None:
        self.dof, self.snp, self.tried = dof, np.full(count, -1), np.zeros(count, np.int64)
        self.p_value, self.share, self.ratio = np.ones(count), np.zeros(count), np.zeros(count)

    @property
    def corrected(self) -> Floats:
        """Bonferroni's p-values."""
        return np.minimum(self.p_value * np.maximum(self.tried, 1), 1.0)

    def update(self, places: Ints, tests: Tests, allowed: Bools | None = None) -> None:
        """Take in tests whose group of columns has these places, at the `allowed` pairs."""
        places, ranks = places[tests.rows], np.flatnonzero(np.bincount(tests.ranks)[1:]) + 1
        shares = tests.shares if allowed is None else tests.shares * allowed
        allowed, tested = tests.inside if allowed is None else allowed, tests.ranks > 0
        self.tried[places] += np.count_nonzero(tested if allowed is None else allowed & tested, -1)
        for rank in ranks.tolist():
            own = shares if len(ranks) == 1 else shares * (tests.ranks == rank)
            top = own.argmax(axis=1)
            most = own[np.arange(len(top)), top]
            p, before = f_test(most, rank, self.dof), self.p_value[places]
            # A p-value can underflow to 0.
            better = (p < before) | ((p == 0) & (most > self.share[places]))
            self.p_value[places[better]], self.share[places[better]] = p[better], most[better]
            self.snp[places[better]] = tests.snps[top[better]]
            self.ratio[places[better]] = tests.ratios[better]


def best_markers(
    data: Data, groups: Sequence[Columns], terms: Terms, wanted: Ints | None = None
) -> Best:
    """Return the best marker of each column, in the order of the groups."""
    ends = np.cumsum([0, *(len(group.values) for group in groups)])
    best = Best(ends[-1], data.adjustment.dof)
    for tests in scan(data, groups, terms, wanted):
        best.update(np.arange(ends[tests.group], ends[tests.group + 1]), tests)
    return best
