"""Fine-mapping from start to end."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, Floats, Ints
from addivlib.core.positions import Positions
from addivlib.core.seeds import generator
from addivlib.model.association.whitening import Whitening
from addivlib.model.components import hidden_factors
from addivlib.model.finemap import markers
from addivlib.model.finemap.eqtl import split_expression
from addivlib.model.finemap.result import FineMap, tabulate
from addivlib.model.finemap.search import Found, search
from addivlib.model.finemap.settings import FineMapSettings
from addivlib.model.finemap.signals import weigh_signals
from addivlib.model.finemap.thresholds import NEGLIGIBLE, NULL_GENES
from addivlib.model.finemap.view import TraitView
from addivlib.model.outcomes import Outcome
from addivlib.model.thresholds import MIN_SAMPLES

__all__ = ["FineMap", "fine_map"]


def fine_map(
    data: Data,
    outcomes: Sequence[Outcome],
    positions: Positions,
    settings: FineMapSettings,
    seed: int,
    confidence: float,
) -> list[FineMap]:
    """Fine-map each trait. No result depends on the other traits."""
    # One thread, as the last bits of a matrix product can depend on their number.
    with threadpool_limits(1):
        split = split_expression(data, positions)
        # Distant eQTL stay in, so that a factor shows plainly which loci move it.
        shared = np.where(split.local[:, None], split.rest, split.expression)
        unmeasured = 0 if data.measured is None else int(np.sum(~data.measured.any(axis=1)))
        factors = hidden_factors(shared, data.adjustment.dof - unmeasured)
        del shared
        varying = np.flatnonzero(split.rest.any(axis=1))
        null_genes = np.sort(generator(seed, "finemap").permutation(varying)[:NULL_GENES])
        results = []
        kinships: dict[bytes, Adjustment] = {}  # The latest samples', whose spectrum is costly.
        for outcome in outcomes:
            view = TraitView.of(data, positions, split, factors, outcome)
            size, signals = np.linalg.norm(outcome.adjusted), []
            left = np.linalg.norm(view.trait) > NEGLIGIBLE**2 * size and not outcome.is_explained
            if left and split.varying.any() and view.dof > MIN_SAMPLES:
                if data.adjustment.kinship:
                    if (key := view.samples.tobytes()) not in kinships:
                        kinships = {key: data.adjustment.take(view.samples)}
                    again = partial(_search, view, factors, settings.max_signals, null_genes)
                    view, found = _among_relatives(outcome.adjusted, kinships[key], again)
                else:
                    found = search(view, settings.max_signals, null_genes)
                signals = weigh_signals(view, found, null_genes)
            results.append(tabulate(view, signals, settings.coverage, confidence))
        return results


def _search(
    plain: TraitView, factors: Floats, count: int, null_genes: Ints, whitening: Whitening
) -> tuple[TraitView, Found]:
    view = TraitView.of(plain.data, plain.positions, plain.split, factors, plain.outcome, whitening)
    return view, search(view, count, null_genes)


def _among_relatives(
    trait: Floats, adjustment: Adjustment, search: Callable[[Whitening], tuple[TraitView, Found]]
) -> tuple[TraitView, Found]:
    """Search with the trait's covariance, and again with that of what the signals leave.

    A strong signal passes for heritability, and would be partly whitened away with it. A scan
    avoids that by leaving a chromosome out, but signals on several chromosomes need one covariance.
    """
    whitening = Whitening.of(trait, adjustment)
    view, found = search(whitening)
    if not len(found.leads):
        return view, found
    columns = markers.states(view.genomes, found.leads).reshape(-1, len(trait))
    slopes = np.linalg.lstsq(whitening.whiten(columns.T), view.trait, rcond=1e-6)[0]
    return search(whitening.fitted_to(trait - slopes @ columns))
