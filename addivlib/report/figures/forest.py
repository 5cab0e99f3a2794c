"""The top genes' estimates under each method, and without instruments."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtri

from addivlib.report.answer import top_genes
from addivlib.report.run import Run, TraitReport
from addivlib.results.plots import canvas
from addivlib.results.plots.canvas import COLOURS, GREY, INK, Drawing, NothingToDraw
from addivlib.results.text import label, number, percent

_MOST_GENES = 16
_PLAIN = "without instruments"
_UNTESTED = {
    "indistinguishable": "shared instrument",
    "weak_instrument": "weak instrument",
    "no_instrument": "no instrument",
}
_INTERVAL = ["estimate", "ci_low", "ci_high"]


def draw(run: Run, outcome: TraitReport) -> Drawing:
    groups = top_genes(outcome, _MOST_GENES)
    if not groups:
        raise NothingToDraw("No gene was tested or selected.")
    rows: dict[str, int] = {}
    headings: dict[str, int] = {}
    for reason, members in groups.items():
        headings[reason] = len(rows) + len(headings)
        for gene in members:
            rows[gene] = len(rows) + len(headings)
    genes, n_rows = list(rows), len(rows) + len(headings)
    tables = _tables(outcome, genes, run.config["confidence"])
    reach = _reach(list(tables.values()))

    figure, panels = canvas.panels(1, len(tables), 1.3 + 0.24 * n_rows, sharex=True, sharey=True)
    subtitles = {a.method: a.beside_shuffles(a.picks[1]) for a in outcome.analyses}
    for axes, (name, table) in zip(panels, tables.items(), strict=True):
        colour, marker = (INK, "|") if name == _PLAIN else (COLOURS[name], "o")
        for y in list(rows.values())[::2]:
            axes.axhspan(y - 0.5, y + 0.5, color="#f4f5f7", linewidth=0, zorder=0)
        axes.axvline(0, color=GREY, linewidth=0.8, zorder=1)
        for gene, row in table.iterrows():
            _interval(axes, rows[gene], row, colour, marker, reach)
        subtitle = subtitles.get(name, "one gene at a time; open to confounding")
        size = 9 if len(tables) <= 3 else 7
        axes.set_title(f"{name}\n" + subtitle.replace("; ", "\n"), color=colour, fontsize=size)
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
    first = panels[0]
    first.set(xlim=(-reach, reach), ylim=(n_rows - 0.4, -0.6))
    first.xaxis.set_major_locator(MaxNLocator(4, symmetric=True))
    names = outcome.labels(genes, 28)
    first.set_yticks([*headings.values(), *rows.values()], [*headings, *names])
    for heading in first.get_yticklabels()[: len(headings)]:
        heading.set_fontweight("bold")
    if outcome.ratio:
        first.xaxis.set_major_formatter(lambda effect, _: number(outcome.shown(effect), 2))
    what = f"{outcome.effect} for" if outcome.ratio else "Change in"
    figure.supxlabel(f"{what} {label(outcome.name, 40)} per SD of expression", size=9, x=0.6)
    return Drawing(
        figure,
        f"Estimates with {percent(run.config['confidence'])} intervals, per standard deviation of "
        "expression given the covariates, so that genes can be compared. A filled circle has "
        f"q < {outcome.main.fdr:g} under its method; an arrow runs off the scale. The last panel "
        "is the plain regression of the trait on each gene: where it differs from a sound "
        "instrumented estimate, the association is confounded or runs from trait to gene. These "
        "genes were chosen for standing out, so their effects tend to be overstated.",
    )


def _tables(outcome: TraitReport, genes: list[str], confidence: float) -> dict[str, pd.DataFrame]:
    tables = {}
    for analysis in outcome.analyses:
        effects = analysis.effects.loc[genes]
        tables[analysis.method] = effects.assign(filled=effects["q_value"] < analysis.fdr)
    plain = outcome.main.effects.loc[genes]
    estimate, reach = plain["ols_estimate"], plain["ols_se"] * ndtri((1 + confidence) / 2)
    tables[_PLAIN] = plain.assign(
        estimate=estimate, ci_low=estimate - reach, ci_high=estimate + reach, filled=True
    )
    sd = pd.Series(outcome.expression_sd(genes), genes)
    return {
        name: table.assign(**{column: table[column] * sd for column in _INTERVAL})
        for name, table in tables.items()
    }


def _reach(tables: list[pd.DataFrame]) -> float:
    """Return half the axis. One wild interval must not squeeze the others into a line."""
    ends = [table[["ci_low", "ci_high"]].abs().max(axis=1).dropna().to_numpy() for table in tables]
    limit = 2.5 * max((np.median(panel) for panel in ends if len(panel)), default=0)
    return 1.08 * min(limit, np.concatenate(ends).max(initial=0)) or 1.0


def _interval(axes: Axes, y: int, row: pd.Series, colour: str, marker: str, reach: float) -> None:
    if np.isnan(row["estimate"]):
        box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
        why = f"untested: {_UNTESTED.get(row['status'], 'no estimate')}"
        axes.text(0, y, why, ha="center", va="center", size=7, color="#666666", bbox=box)
        return
    edge = 0.97 * reach
    low, high = np.clip([row["ci_low"], row["ci_high"]], -edge, edge)
    axes.plot([low, high], [y, y], color=colour, linewidth=1.4, solid_capstyle="butt")
    for beyond, at, arrow in (
        (row["ci_low"] < -edge, -edge, "<"),
        (row["ci_high"] > edge, edge, ">"),
    ):
        if beyond:
            canvas.dots(axes, [at], [y], colour, 5, marker=arrow)
    face = colour if row["filled"] else "white"
    canvas.dots(
        axes, [row["estimate"]], [y], colour, 5.5, marker=marker, markeredgewidth=1.3, mfc=face
    )
