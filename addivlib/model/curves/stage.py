"""One trait's curves: those of the genes that were found, and of any that only a bend reveals."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from addivlib.core.data import Data, Ints
from addivlib.core.threads import one_thread
from addivlib.model.curves.control_function import ControlFunction, Curve
from addivlib.model.curves.shortlist import shortlist
from addivlib.model.curves.splines import TAIL
from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import FirstStage
from addivlib.model.genes import by_tissue
from addivlib.model.iv.given import critical_value
from addivlib.model.methods import Method
from addivlib.model.multiplicity import q_values
from addivlib.model.outcomes import Outcome
from addivlib.model.thresholds import MIN_SAMPLES

CURVE_TYPES = {
    "gene": "int64",
    "expression": "float64",
    "effect": "float64",
    "ci_low": "float64",
    "ci_high": "float64",
    "p_nonlinear": "float64",
}
GRID_POINTS = 41


def fit_curves(
    data: Data,
    first: FirstStage,
    outcome: Outcome,
    method: Method,
    found: Sequence[int] | Ints,
    confidence: float,
    fdr: float,
    selected: Sequence[int] | Ints = (),
) -> pd.DataFrame:
    """Return a grid of points for each gene, in the order of the genes' numbers.

    `effect` is the change in the trait, or in its log odds or log hazard, from the gene's median
    expression. The band is pointwise, and NaN where another gene has the same instrument.

    Parameters
    ----------
    found
        The genes to draw. One that has no prediction gets no curve.
    fdr
        The rate at which any other gene with a usable instrument is added for being curved.
    selected
        Further genes that the fits should allow for, such as the second stage's.
    """
    if not method.recipe.is_causal:
        raise ValueError(f"curves need out-of-fold instruments, which {method.name} does not have")
    held = dict.fromkeys(_numbers([*found, *selected]), False)
    animals, data = data, outcome.pooled(data)
    with one_thread():
        screened = _numbers([*found, *build_exposures(animals, first, outcome, method).genes])
        fitters, likely = dict[int, ControlFunction](), list[int]()
        for fitter, genes in _fitters(data, first, outcome, screened, list(held)):
            fitters |= dict.fromkeys(genes.tolist(), fitter)
            likely += shortlist(fitter, genes, list(held)).tolist()
        curved = _screen(fitters, likely, held, fdr)
        held |= dict.fromkeys(curved, True)
        tables = [
            _on_grid(gene, curve, fitters[gene], confidence)
            for gene in _numbers([*found, *curved])
            if gene in fitters and (curve := fitters[gene].fit(gene, held))
        ]
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=[*CURVE_TYPES])
    return table.astype(CURVE_TYPES)


def _numbers(genes: Iterable[int]) -> list[int]:
    return sorted({int(gene) for gene in genes})


def _fitters(
    data: Data, first: FirstStage, outcome: Outcome, genes: list[int], held: list[int]
) -> Iterator[tuple[ControlFunction, Ints]]:
    """Yield each tissue's fitter, which has the samples with it and the trait, and its genes."""
    for tissue in by_tissue(data, np.array(genes, np.int64)):
        rows = np.intersect1d(tissue.samples, outcome.samples)
        if len(rows) < MIN_SAMPLES:
            continue
        if own := outcome.within(rows, data.adjustment.independent().take(rows)):
            yield ControlFunction(data, first, own, rows, held), tissue.genes


def _screen(
    fitters: dict[int, ControlFunction], likely: list[int], held: dict[int, bool], fdr: float
) -> list[int]:
    """Return the genes that are curved, clearest first, each given the curves of those before it.

    A gene's curve shows faintly in the genes that share its eQTL and some of its noise. Those
    that are not `likely` count among the tests, with a p-value of 1.
    """
    genes = list(fitters)
    waiting, curved = np.flatnonzero(np.isin(genes, likely)), list[int]()
    p_values = np.ones(len(genes))
    p_values[waiting] = np.nan
    while len(waiting):
        given = held | dict.fromkeys(curved, True)
        for place in waiting:
            curve = fitters[genes[place]].fit(genes[place], given)
            p_values[place] = np.fmax(p_values[place], curve.p_nonlinear) if curve else np.nan
        waiting = waiting[q_values(p_values)[waiting] < fdr]
        waiting = waiting[np.argsort(p_values[waiting], kind="stable")]
        curved += [genes[place] for place in waiting[:1]]
        waiting = waiting[1:]
    return curved


def _on_grid(gene: int, curve: Curve, fitter: ControlFunction, confidence: float) -> pd.DataFrame:
    low, high = np.quantile(fitter.data.expression[fitter.rows, gene], [TAIL, 1 - TAIL])
    grid = np.linspace(low, high, GRID_POINTS)
    effect, se = curve.at(grid)
    reach = se * critical_value(confidence, curve.dof)
    columns = (gene, grid, effect, effect - reach, effect + reach, curve.p_nonlinear)
    return pd.DataFrame(dict(zip(CURVE_TYPES, columns, strict=True)))
