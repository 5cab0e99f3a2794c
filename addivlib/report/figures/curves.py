"""Dose-response curves: what the trait does as each gene's expression leaves its median."""

import math
from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from addivlib.model.outcomes import Kind
from addivlib.report.run import Run, TraitReport
from addivlib.results.plots import canvas
from addivlib.results.plots.canvas import COLOURS, GREY, Drawing, NothingToDraw
from addivlib.results.signals import RATIOS
from addivlib.results.text import count, label, percent, probability

_COLUMNS, _MOST_GENES = 4, 12


def draw(run: Run, outcome: TraitReport) -> Drawing:
    curves, confidence = outcome.curves, run.config["confidence"]
    genes = list(curves["gene"].unique())
    names = dict(zip(genes, outcome.labels(genes, 22), strict=True))
    return draw_curves(curves, names, outcome.name, outcome.trait.kind, confidence)


def draw_curves(
    curves: pd.DataFrame, names: Mapping[object, str], trait: str, kind: Kind, confidence: float
) -> Drawing:
    """Draw a panel for each value of `gene`, the most clearly curved first."""
    if curves.empty:
        raise NothingToDraw("No gene was found, so there is no curve to draw.")
    ranked = curves.sort_values("p_nonlinear", kind="stable").groupby("gene", sort=False)
    shown = list(ranked)[:_MOST_GENES]
    columns = min(len(shown), _COLUMNS)
    rows = math.ceil(len(shown) / columns)
    figure, panels = canvas.panels(rows, columns, 0.4 + 2.1 * rows)
    figure.set_figwidth(min(canvas.WIDTH, 1.2 + 2.4 * columns))
    for axes, (gene, points) in zip(panels, shown, strict=False):
        _panel(axes, points.sort_values("expression"), names[gene])
    for axes in panels[len(shown) :]:
        axes.remove()
    for axes in panels[::columns]:
        axes.set_ylabel(
            f"Log {RATIOS[kind]}" if kind in RATIOS else f"Change in {label(trait, 18)}"
        )
    canvas.name_trait(figure, trait)
    caption = (
        "The effect of each gene's expression, against having its median, with a pointwise "
        f"{percent(confidence)} band, over the middle 95% of its values. The p-value is for a "
        "straight line, and is not corrected for the number of genes. A bend can also come from "
        "a genotype that changes how widely expression varies."
    )
    if curves["ci_low"].isna().any():
        caption += " A dashed curve has no band: its instrument is too weak to tell its slope."
    if left_out := ranked.ngroups - len(shown):
        caption += f" curves.tsv has {count(left_out, 'more gene')}."
    return Drawing(figure, caption)


def _panel(axes: Axes, points: pd.DataFrame, name: str) -> None:
    colour, x = COLOURS["crossfit"], points["expression"]
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.fill_between(x, points["ci_low"], points["ci_high"], color=colour, alpha=0.2, linewidth=0)
    style = "--" if points["ci_low"].isna().all() else "-"
    axes.plot(x, points["effect"], color=colour, linewidth=1.5, linestyle=style)
    axes.set_title(f"{name}\nstraight line: p {_equals(points['p_nonlinear'].iloc[0])}")
    axes.set_xlabel("Expression", size=8)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.yaxis.set_major_locator(MaxNLocator(4))


def _equals(p_value: float) -> str:
    text = probability(p_value)
    return text if text.startswith("<") else f"= {text}"
