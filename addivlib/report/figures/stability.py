"""How often half of the samples select each gene, along the lasso's path."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from addivlib.report.analysis import Analysis
from addivlib.report.run import Run, TraitReport
from addivlib.results.plots import canvas
from addivlib.results.plots.canvas import COLOURS, GREY, INK, Drawing, NothingToDraw

_MOST_PATHS = 300
_MOST_LABELS = 12


def draw(run: Run, outcome: TraitReport) -> Drawing:
    analyses = [analysis for analysis in outcome.analyses if analysis.settings.subsamples]
    if not analyses:
        raise NothingToDraw("Stability selection was not run (subsamples: 0).")
    if all(analysis.stability.empty for analysis in analyses):
        raise NothingToDraw("No half-sample selected any gene.")
    columns, rows = min(len(analyses), 2), (len(analyses) + 1) // 2
    figure, panels = canvas.panels(rows, columns, 0.3 + 3 * rows)
    for axes, analysis in zip(panels, analyses, strict=False):
        counts = analysis.beside_shuffles(analysis.tallies["n_stable"])
        axes.set_title(f"{analysis.method}\n{counts}", color=COLOURS[analysis.method])
        axes.set(ylim=(0, 1.03), xlabel="Penalty, as a share of the largest")
        axes.set_ylabel("Share of half-samples")
        if analysis.stability.empty:
            axes.set_xticks([])
            axes.text(0.5, 0.5, "no gene was selected", ha="center", color=GREY)
        else:
            _paths(axes, outcome, analysis)
    for unused in panels[len(analyses) :]:
        unused.remove()
    canvas.name_trait(figure, outcome.name)
    return Drawing(
        figure,
        "Each line is a gene: the share of random half-samples in which the lasso selects it, as "
        "the penalty eases from left to right. The lines level off because each half-sample may "
        "select only so many genes. A gene with a usable instrument that reaches the "
        "dashed line is stable, and is coloured. Genes that share an instrument split the "
        "selections between them, so a real locus may have no stable gene. If the first stage is "
        "not refitted in each half-sample, as in the published recipe, instruments that were "
        "found by chance look stable too.",
    )


def _paths(axes: Axes, outcome: TraitReport, analysis: Analysis) -> None:
    paths = analysis.stability.pivot(index="gene", columns="penalty", values="probability")
    # Each half-sample stops at its budget of genes, after which the paths are flat.
    flat = int(paths.eq(paths.iloc[:, 0], axis=0).all().cummin().sum())
    paths = paths.iloc[:, max(min(flat - 3, paths.shape[1] - 8), 0) :]
    highest = paths.max(axis=1).sort_values(ascending=False, kind="stable").index
    stable, penalties = analysis.stable.index, paths.columns.to_numpy(float)
    others = highest[~highest.isin(stable)][:_MOST_PATHS]
    colour = COLOURS[analysis.method]
    for genes, style in ((others, (GREY, 0.6, 0.45)), (stable, (colour, 1.4, 0.9))):
        lines = [np.column_stack([penalties, path]) for path in paths.loc[genes].to_numpy()]
        axes.add_collection(LineCollection(lines, colors=style[0], lw=style[1], alpha=style[2]))
    axes.axhline(analysis.settings.stability_threshold, color=INK, lw=0.8, linestyle="--")
    axes.set(xscale="log", xlim=(1, penalties.min()))
    axes.set_xticks([tick for tick in (1, 0.5, 0.3, 0.1, 0.03, 0.01) if tick >= penalties.min()])
    canvas.plain_ticks(axes.xaxis)

    named = stable[:_MOST_LABELS] if len(stable) else others[:3]
    ends = paths.loc[named, penalties.min()].to_numpy()
    places = canvas.spread_out(ends, 0.065, 0.03, 1.0)
    for name, end, place in zip(outcome.labels(named, 18), ends, places, strict=True):
        axes.annotate(
            name,
            (1, end),
            (1.05, place),
            xycoords=axes.get_yaxis_transform(),
            va="center",
            size=8,
            color=colour if len(stable) else "#666666",
            arrowprops={"arrowstyle": "-", "color": canvas.PALE, "lw": 0.6, "relpos": (0, 0.5)},
        )
