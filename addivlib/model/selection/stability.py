"""Stability selection: how often half of the samples choose each gene."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from addivlib.core.data import Bools, Data, Floats, Ints
from addivlib.core.seeds import generator
from addivlib.model.exposures import Exposures, build_exposures
from addivlib.model.first_stage import FirstStage, fit_first_stage
from addivlib.model.selection.lasso import lasso_path
from addivlib.model.settings import Method

# Fractions of each half-sample's own largest penalty.
PENALTIES = np.logspace(0, -2, 41)[1:]


@dataclass(frozen=True)
class Selections:
    """One entry for each trait, subsample, gene and place in `PENALTIES` that selected it."""

    trait: Ints
    gene: Ints
    step: Ints

    @classmethod
    def concatenate(cls, parts: Sequence["Selections"]) -> "Selections":
        none = np.zeros(0, dtype=np.int64)
        return cls(
            *(np.concatenate([none, *(getattr(p, f.name) for p in parts)]) for f in fields(cls))
        )

    def of_trait(self, trait: int) -> "Selections":
        keep = self.trait == trait
        return Selections(self.trait[keep], self.gene[keep], self.step[keep])

    def probabilities(self, n_genes: int, subsamples: int) -> Floats:
        """Return one trait's (genes, penalties) shares of the subsamples."""
        size = len(PENALTIES)
        counts = np.bincount(self.gene * size + self.step, minlength=n_genes * size)
        return counts.reshape(n_genes, size) / subsamples


def select_in_subsamples(
    data: Data, first: FirstStage, traits: Floats, method: Method, seed: int, subsamples: range
) -> Selections:
    """Run the lasso path of each of the (n, t) traits on the numbered half-samples."""
    parts = []
    for subsample in subsamples:
        rows = half_sample(data.n_samples, subsample, method, seed)
        half = data.take(rows)
        if method.refit_subsamples:
            half_seed = int(generator(seed, "subsample folds", subsample).integers(2**31))
            half_first = fit_first_stage(half, method.in_subsample(), half_seed, instruments=False)
        else:
            half_first = replace(first, fitted=first.fitted[rows])
        for index, trait in enumerate(traits[rows].T):
            if np.count_nonzero(~np.isnan(trait)) > data.covariates.shape[1] + 2:
                gene, step = _select(build_exposures(half, half_first, trait, method), method)
                parts.append(Selections(np.full(len(gene), index), gene, step))
    return Selections.concatenate(parts)


def stable_genes(probability: Floats, exposures: Exposures, method: Method) -> Bools:
    """Return the genes selected often enough, among those with a usable instrument."""
    stable = np.zeros(len(probability), dtype=bool)
    stable[exposures.genes] = probability[exposures.genes] >= method.stability_threshold
    return stable


def half_sample(n: int, subsample: int, method: Method, seed: int) -> Ints:
    """Return n // 2 rows. With an error bound, subsamples 2i and 2i + 1 share no row."""
    draw, side = divmod(subsample, 2) if method.false_selections else (subsample, 0)
    order = generator(seed, "subsample", draw).permutation(n)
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


def _select(exposures: Exposures, method: Method) -> tuple[Ints, Ints]:
    """Return the (gene, step) pairs selected. The path stays where it used up its budget."""
    budget = selection_budget(len(exposures.genes), method)
    path = lasso_path(exposures.instruments, exposures.trait, steps=2 * budget + 2)
    entered = np.logical_or.accumulate(path.coefficients != 0, axis=1).sum(axis=0)
    last = path.knots[np.flatnonzero(entered <= budget)[-1]]
    exposure, step = np.nonzero(path.at(np.maximum(PENALTIES * path.knots[0], last)))
    return exposures.genes[exposure], step
