"""LOD scores of traits along the genome, and the highest that each permutation reaches.

What is permuted is the trait's whitened residuals, within strata, and they are then given the
trait's covariance again (Abney, 2015). Among relatives a permuted trait is thus as heritable as the
real one, and runs in families as much, but has no locus that stands out. Among others this is
Freedman and Lane's permutation.

The covariance was fitted to the real trait, which therefore looks more typical of it than the
permuted ones do. So their scores lose the part that comes of looking more or less heritable.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Data, Floats, Ints
from addivlib.model.association.blocks import lod_of, unit
from addivlib.model.association.coding import CHUNK_ENTRIES, Terms, interacted
from addivlib.model.association.scan import Columns, scan
from addivlib.model.association.whitening import Whitening
from addivlib.model.kinship.matrix import chunks
from addivlib.model.outcomes import Outcome

# A likelihood costs a thousand times what least squares on its residuals does. So it is fitted at
# so many of the markers that those rank highest; and in a permutation, at the best marker of so
# many of the genome's segments.
_FITTED_SNPS, _FITTED_SEGMENTS, _SEGMENTS = 20_000, 4, 100


@dataclass(frozen=True)
class LodCurve:
    """One test at each of q SNPs: of `ranks` columns, beyond the covariates and `given` others.

    `null` has each permutation's highest score, rising. A SNP that was not tested has rank 0.
    """

    lod: Floats
    ranks: Ints
    given: Ints
    null: Floats

    def genome_p(self, lod: Floats | float) -> Floats:
        """Return the share of the permutations, the real order among them, that reach a score."""
        # A permutation can repeat the real score, but for rounding.
        below = np.searchsorted(self.null, np.asarray(lod) * (1 - 1e-9))
        return (1 + len(self.null) - below) / (1 + len(self.null))

    def threshold(self, level: float) -> float:
        """Return the score above which `genome_p` is at most this level."""
        return float(self.null[-int(level * (1 + len(self.null)) + 1e-9)] * (1 + 2e-9))


@dataclass(frozen=True)
class TraitCurves:
    """`full` has the plain scan, then each interaction's. `differences` set those against it."""

    whitening: Whitening
    full: list[LodCurve]
    differences: list[LodCurve]


def lod_curves(
    data: Data,
    outcomes: Sequence[Outcome],
    terms: Terms,
    interactions: Sequence[Floats] = (),
    orders: Ints | None = None,
    wanted: Ints | None = None,
) -> list[TraitCurves]:
    """Scan traits that have just the samples of `data`, and their (permutations, n) `orders`.

    Among relatives, a binary or survival trait stands as its residuals in a linear mixed model.
    """
    orders = np.zeros((0, data.n_samples), np.int64) if orders is None else orders
    whitenings = [Whitening.of(outcome.adjusted, data.adjustment) for outcome in outcomes]
    groups = [
        Columns(np.vstack([y, each.colour(each.whiten(y)[orders].T).T]), alike=True)
        for y, each in zip((outcome.adjusted for outcome in outcomes), whitenings, strict=True)
    ]
    designs: list[Floats | None] = [None, *interactions]
    full, differences = (
        [[_Track(data.genotypes.n_snps, len(orders)) for _ in kinds] for _ in outcomes]
        for kinds in (designs, interactions)
    )
    for tests in scan(data, groups, terms, wanted, interactions):
        full[tests.group][tests.design].add(tests.snps, tests.shares, tests.ranks, 0)
        if not tests.design:
            plain = tests
            continue
        gained = (tests.shares - plain.shares) / np.maximum(1 - plain.shares, 1e-14)
        track = differences[tests.group][tests.design - 1]
        track.add(tests.snps, gained.clip(0), tests.ranks - plain.ranks, plain.ranks)

    found = []
    for i, (outcome, whitening) in enumerate(zip(outcomes, whitenings, strict=True)):
        exact = None if outcome.model.is_linear or whitening else _Exact(data, outcome, terms)
        evidence = whitening.evidence(groups[i].values.T) if whitening and len(orders) else None
        curves, gain_curves = (
            [
                track.curve(data.n_samples, orders, exact, by, evidence)
                for track, by in zip(tracks, kinds, strict=True)
            ]
            for tracks, kinds in ((full[i], designs), (differences[i], interactions))
        )
        found.append(TraitCurves(whitening, curves, gain_curves))
    return found


@dataclass(frozen=True)
class _Exact:
    """Likelihood-ratio tests in a trait's own model."""

    data: Data
    outcome: Outcome
    terms: Terms

    def lods(
        self, snps: Ints, orders: Ints | None, by: Floats | None, beyond_marker: bool
    ) -> Iterator[float]:
        """Test each SNP, with the trait in the order that goes with it."""
        null = self.outcome.fit(np.zeros((self.data.n_samples, 0)), penalised=False)
        for places in chunks(np.arange(len(snps)), self.data, CHUNK_ENTRIES):
            plain = self.terms.read(self.data, snps[places])
            for place, block in zip(places, interacted(plain, by).transpose(1, 2, 0), strict=True):
                if orders is not None:
                    block = block[np.argsort(orders[place])]
                without = null
                if beyond_marker:
                    marker = block[:, : len(plain)]
                    without = self.outcome.fit(marker, start=null.predictor, penalised=False)
                fit = self.outcome.fit(block, start=null.predictor, penalised=False)
                yield max(fit.log_likelihood - without.log_likelihood, 0.0) / np.log(10)


class _Track:
    """A test's shares so far: the real trait's, and each permutation's best in each segment."""

    def __init__(self, n_snps: int, permutations: int) -> None:
        self.shares, (self.ranks, self.given) = np.zeros(n_snps), np.zeros((2, n_snps), np.int64)
        self.best = np.zeros((permutations, _SEGMENTS))
        self.best_snp = np.zeros(self.best.shape, np.int64)

    def add(self, snps: Ints, shares: Floats, ranks: Ints, given: Ints | int) -> None:
        self.shares[snps], self.ranks[snps], self.given[snps] = shares[0], ranks, given
        segments, starts = np.unique(snps * _SEGMENTS // len(self.shares), return_index=True)
        for segment, start, stop in zip(segments, starts, [*starts[1:], len(snps)], strict=True):
            top = start + shares[1:, start:stop].argmax(axis=1)
            most = shares[1 + np.arange(len(top)), top]
            better = most > self.best[:, segment]
            self.best[better, segment], self.best_snp[better, segment] = (
                most[better],
                snps[top[better]],
            )

    def curve(
        self, n: int, orders: Ints, exact: _Exact | None, by: Floats | None, evidence: Floats | None
    ) -> LodCurve:
        lod, null = lod_of(self.shares, n), lod_of(self.best.max(axis=1), n)
        if exact:
            beyond_marker = bool(self.given.any())
            snps = np.sort(np.argsort(-lod, kind="stable")[:_FITTED_SNPS])
            snps = snps[self.ranks[snps] > 0]
            lod[snps] = list(exact.lods(snps, None, by, beyond_marker))
            segments = np.argsort(-self.best, axis=1, kind="stable")[:, :_FITTED_SEGMENTS]
            tried = np.take_along_axis(self.best_snp, segments, axis=1).T
            null = np.max([list(exact.lods(s, orders, by, beyond_marker)) for s in tried], axis=0)
        if evidence is not None and null.all():
            null = _given_evidence(null, evidence[1:] - evidence[0])
        return LodCurve(lod + 0.0, self.ranks, self.given, np.sort(null))


def _given_evidence(null: Floats, evidence: Floats) -> Floats:
    """Return permutations' scores as if their `evidence` were 0, by regression of their logs."""
    design = np.column_stack([np.ones(len(null)), unit(evidence.T).T])
    slopes, _, rank, _ = np.linalg.lstsq(design, np.log(null))
    left = np.log(null) - design @ slopes
    # A fit leaves less than the errors that it was fitted to.
    return np.exp(slopes[0] + left * np.sqrt((len(null) - 1) / (len(null) - rank)))
