"""Fine-mapping from start to end."""

import numpy as np
from threadpoolctl import threadpool_limits

from addivlib.core.data import Data, Floats
from addivlib.core.positions import Positions
from addivlib.core.seeds import generator
from addivlib.model.finemap.eqtl import split_expression
from addivlib.model.finemap.factors import hidden_factors
from addivlib.model.finemap.result import FineMap, tabulate
from addivlib.model.finemap.search import search
from addivlib.model.finemap.settings import FineMapSettings
from addivlib.model.finemap.signals import weigh_signals
from addivlib.model.finemap.thresholds import NEGLIGIBLE, NULL_GENES
from addivlib.model.finemap.view import TraitView
from addivlib.model.outcomes import Outcome
from addivlib.model.thresholds import MIN_SAMPLES

__all__ = ["FineMap", "fine_map"]


def fine_map(
    data: Data,
    traits: Floats,
    positions: Positions,
    settings: FineMapSettings,
    seed: int,
    confidence: float,
) -> list[FineMap]:
    """Fine-map each of (n, t) traits, NaN where missing. No result depends on the other traits."""
    # One thread, as the last bits of a matrix product can depend on their number.
    with threadpool_limits(1):
        split = split_expression(data, positions)
        # Distant eQTL stay in, so that a factor shows plainly which loci move it.
        shared = np.where(split.local[:, None], split.rest, split.expression)
        factors = hidden_factors(shared, data.adjustment.dof)
        del shared
        varying = np.flatnonzero(split.rest.any(axis=1))
        null_genes = np.sort(generator(seed, "finemap").permutation(varying)[:NULL_GENES])
        results = []
        for values in traits.T:
            outcome = Outcome.of(np.ascontiguousarray(values), data.adjustment)
            view = TraitView.of(data, positions, split, factors, outcome)
            signals = []
            left = np.linalg.norm(view.trait) > NEGLIGIBLE**2 * np.linalg.norm(values[view.samples])
            if left and split.varying.any() and view.dof > MIN_SAMPLES:
                found = search(view, settings.max_signals, null_genes)
                signals = weigh_signals(view, found, null_genes)
            results.append(tabulate(view, signals, settings.coverage, confidence))
        return results
