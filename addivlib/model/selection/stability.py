"""Stability selection: how often half of the samples choose each gene."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Bools, Data, Floats, Ints
from addivlib.core.relatives import Relatives
from addivlib.core.seeds import generator
from addivlib.model.exposures import Exposures, build_exposures
from addivlib.model.first_stage import FirstStage, fit_first_stage
from addivlib.model.methods import Method
from addivlib.model.outcomes import Outcome
from addivlib.model.selection.lasso import lasso_path

# Fractions of each half-sample's own largest penalty.
PENALTIES = np.logspace(0, -2, 41)[1:]


@dataclass(frozen=True)
class Selections:
    """One trait's entry for each subsample, gene and place in `PENALTIES` that selected it.

    `stalled` counts the subsamples whose path was cut short before it used up its budget.
    """

    gene: Ints
    step: Ints
    stalled: int = 0

    @classmethod
    def concatenate(cls, parts: Sequence["Selections"]) -> "Selections":
        none = np.zeros(0, dtype=np.int64)
        gene = np.concatenate([none, *(part.gene for part in parts)])
        step = np.concatenate([none, *(part.step for part in parts)])
        return cls(gene, step, sum(part.stalled for part in parts))

    def counts(self, n_genes: int) -> Ints:
        """Return the (genes, penalties) numbers of subsamples."""
        size = len(PENALTIES)
        counts = np.bincount(self.gene * size + self.step, minlength=n_genes * size)
        return counts.reshape(n_genes, size)

    def probabilities(self, n_genes: int, subsamples: int) -> Floats:
        return self.counts(n_genes) / subsamples


def select_in_subsamples(
    data: Data,
    first: FirstStage,
    outcomes: Sequence[Outcome],
    method: Method,
    seed: int,
    subsamples: range,
) -> list[Selections]:
    """Run the lasso path of each trait on the numbered half-samples."""
    parts: list[list[Selections]] = [[] for _ in outcomes]
    data = method.view(data)
    for subsample in subsamples:
        rows = half_sample(data.n_samples, subsample, method, seed, data.adjustment.relatives)
        half = data.take(rows)
        if method.refit_subsamples:
            half_seed = int(generator(seed, "subsample folds", subsample).integers(2**31))
            half_first = fit_first_stage(
                half, method.in_subsample(), half_seed, instruments=False, discovered_only=True
            )
        else:
            half_first = first.take(rows)
        for found, outcome in zip(parts, outcomes, strict=True):
            if within := outcome.within(rows, half.adjustment):
                found.append(_select(build_exposures(half, half_first, within, method), method))
    return [Selections.concatenate(found) for found in parts]


def stable_genes(probability: Floats, usable: Ints, method: Method) -> Bools:
    """Mark the genes selected often enough, among those with a usable instrument."""
    stable = np.zeros(len(probability), dtype=bool)
    stable[usable] = probability[usable] >= method.stability_threshold
    return stable


def half_sample(
    n: int, subsample: int, method: Method, seed: int, relatives: Relatives | None = None
) -> Ints:
    """Return n // 2 rows, or about as many in whole families.

    With an error bound, subsamples 2i and 2i + 1 share no row.
    """
    draw, side = divmod(subsample, 2) if method.false_selections else (subsample, 0)
    rng = generator(seed, "subsample", draw)
    if relatives:
        # The first part always takes the largest family, so which is which is left to chance.
        return np.flatnonzero(relatives.split(2, rng) == (side + rng.integers(2)) % 2)
    order = rng.permutation(n)
    return np.sort(order[side * (n // 2) : (side + 1) * (n // 2)])


def selection_budget(candidates: int, method: Method) -> int:
    """Return how many of the candidate genes a half-sample may select along its path.

    With an error bound this is the largest q with C q^2 / p <= `false_selections`, where C is
    Shah and Samworth's (2013) constant for complementary pairs: their unimodal one where it
    applies, and otherwise 1 / (2 threshold - 1). Without a bound it is Meinshausen and
    Buehlmann's (2010) default, sqrt(0.8 p).
    """
    if method.false_selections is None:
        return int(np.ceil(np.sqrt(0.8 * candidates)))
    threshold, pairs = method.stability_threshold, max(method.subsamples // 2, 1)
    allowance = method.false_selections * candidates
    budget = int(np.sqrt(allowance * (2 * threshold - 1)))
    if threshold <= 0.75:
        inverse_constant = 2 * (2 * threshold - 1 - 1 / (2 * pairs))
    else:
        inverse_constant = (1 + 1 / pairs) / (4 * (1 - threshold + 1 / (2 * pairs)))
    for size in range(int(np.sqrt(allowance * max(inverse_constant, 0))), budget, -1):
        share = (size / candidates) ** 2
        if threshold > 0.5 + min(share, 1 / (2 * pairs) + 0.75 * share):
            return size
    return budget


def _select(exposures: Exposures, method: Method) -> Selections:
    """Return the (gene, step) pairs selected. The path stays where it used up its budget."""
    budget = selection_budget(len(exposures.genes), method)
    path = lasso_path(exposures.instruments, exposures.trait, steps=2 * budget + 2)
    entered = np.logical_or.accumulate(path.coefficients != 0, axis=1).sum(axis=0)
    last = path.knots[np.flatnonzero(entered <= budget)[-1]]
    exposure, step = np.nonzero(path.at(np.maximum(PENALTIES * path.knots[0], last)))
    stalled = path.stalled and entered[-1] <= budget and last > PENALTIES[-1] * path.knots[0]
    return Selections(exposures.genes[exposure], step, int(stalled))
