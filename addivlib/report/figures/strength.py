"""How well genotypes predict expression, and how much of that is each gene's own."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.ticker import MaxNLocator

from addivlib.report.analysis import Analysis
from addivlib.report.run import Run, TraitReport
from addivlib.results.plots import canvas
from addivlib.results.plots.canvas import COLOURS, INK, PALE, Drawing, NothingToDraw

_SHADES = {"tested": 1.0, "indistinguishable": 0.4}
# Genes beyond these are drawn at them.
_LOWEST, _HIGHEST = 0.1, 1e6
_BARS_PER_DECADE = 7


def draw(run: Run, outcome: TraitReport) -> Drawing:
    statuses = (*_SHADES, "weak_instrument")
    analyses = [a for a in outcome.analyses if a.instrumented and a.n_with(*statuses)]
    if not analyses:
        raise NothingToDraw("No gene has an instrument.")
    conditional = analyses[0].is_causal and analyses[0].n_with(*_SHADES) > 0
    figure, panels = canvas.panels(1, len(analyses) + conditional, 3.3)
    figure.set_figwidth(min(canvas.WIDTH, 4.5 * len(panels)))
    caption = (
        "The F statistic measures how well a gene's predicted expression follows the observed. "
        f"Values below {_LOWEST} are drawn at {_LOWEST}, and genes with no instrument not at all."
    )
    if conditional:
        _conditional(panels.pop(1), analyses[0])
        caption += (
            " Under crossfit the prediction is made without the sample itself, and the dashed "
            "line is the least F accepted. Conditional F is the strength left once the competing "
            "genes are in the fit: a gene far below the diagonal shares its instrument with them, "
            "and a pale one has too little left to be tested."
        )
    for axes, analysis in zip(panels, analyses, strict=True):
        _histogram(axes, analysis)
    if not analyses[-1].is_causal:
        caption += " An in-sample F is inflated, since the SNPs were chosen on the same samples."
    return Drawing(figure, caption)


def _histogram(axes: Axes, analysis: Analysis) -> None:
    effects, colour = analysis.effects, COLOURS[analysis.method]
    f = effects["first_stage_f"].clip(_LOWEST, _HIGHEST)
    shown = f[effects["status"].isin([*_SHADES, "weak_instrument"])]
    # One edge falls on the threshold, so that no bar straddles it.
    anchor = analysis.settings.min_f or 10
    low, high = _BARS_PER_DECADE * np.log10(np.array([min(shown.min(), 1), shown.max()]) / anchor)
    edges = anchor * 10 ** (np.arange(np.ceil(low) - 1, max(high, 0) + 2) / _BARS_PER_DECADE)
    base = np.zeros(len(edges) - 1)
    for status in (*_SHADES, "weak_instrument"):
        counts = np.histogram(f[effects["status"] == status], edges)[0]
        if counts.any():
            axes.stairs(
                base + counts,
                edges,
                baseline=base,
                fill=True,
                color=colour if status in _SHADES else PALE,
                alpha=_SHADES.get(status, 1),
                linewidth=0,
                label=f"{status.replace('_', ' ')} ({counts.sum():,})",
            )
        base = base + counts
    if min_f := analysis.settings.min_f:
        axes.axvline(min_f, ymax=0.72, color=INK, linewidth=0.8, linestyle="--")
    where = "Out-of-fold" if analysis.is_causal else "In-sample"
    axes.set(xscale="log", xlabel=f"{where} F", ylabel="Genes", ylim=(0, 1.45 * base.max()))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set_title(analysis.method, color=colour)
    axes.legend(loc="upper left", handlelength=1)
    canvas.plain_ticks(axes.xaxis)


def _conditional(axes: Axes, analysis: Analysis) -> None:
    colour = COLOURS[analysis.method]
    f = analysis.effects[["first_stage_f", "conditional_f"]].dropna().clip(_LOWEST, _HIGHEST)
    status = analysis.effects.loc[f.index, "status"]
    for name, shade in _SHADES.items():
        x, y = f[status == name].to_numpy().T
        # Opaque, as translucent marks would pile up into the shade of another status.
        tint = to_hex(1 - shade * (1 - np.array(to_rgb(colour))))
        canvas.dots(axes, x, y, tint, 3.5)
    if len(analysis.significant):
        x, y = f.loc[analysis.significant.index].to_numpy().T
        canvas.dots(axes, x, y, INK, 7, mfc="none", markeredgewidth=1, label="significant")
        axes.legend(loc="upper left", handlelength=1)
    ends = (min(f["first_stage_f"].min(), 10) / 1.3, max(f["first_stage_f"].max(), 100) * 1.3)
    axes.plot(ends, ends, color=PALE, linewidth=0.8, zorder=0)
    axes.set(xscale="log", yscale="log", xlabel="Out-of-fold F", ylabel="Conditional F", xlim=ends)
    axes.set_title(f"{analysis.method}, given other genes", color=colour)
    canvas.plain_ticks(axes.xaxis)
    canvas.plain_ticks(axes.yaxis)
