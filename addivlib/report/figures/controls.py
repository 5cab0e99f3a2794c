"""What each method finds with the real genotypes, and with shuffled ones."""

import numpy as np
from matplotlib.lines import Line2D

from addivlib.report.run import Run, TraitReport
from addivlib.results.plots import canvas
from addivlib.results.plots.canvas import COLOURS, GREY, INK, Drawing, NothingToDraw
from addivlib.results.text import count, label

_TICKS = (0, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000, 50_000)


def draw(run: Run, outcome: TraitReport) -> Drawing:
    tallies = {
        analysis.method: [tally for tally in analysis.tallies.values() if len(tally.shuffled)]
        for analysis in outcome.analyses
    }
    tallies = {method: rows for method, rows in tallies.items() if rows}
    if not tallies:
        raise NothingToDraw("No method that uses genotypes was rerun on shuffled ones.")
    sizes = [len(rows) for rows in tallies.values()]
    height = 0.9 + 0.3 * sum(sizes) + 0.3 * len(sizes)
    figure, panels = canvas.panels(len(sizes), 1, height, sharex=True, height_ratios=sizes)
    largest = max(max(t.real, t.shuffled.max(), 4) for rows in tallies.values() for t in rows)
    for axes, (method, rows) in zip(panels, tallies.items(), strict=True):
        for y, tally in enumerate(rows):
            # Equal counts are fanned out, so that each shuffle can be seen.
            fan = np.linspace(-0.3, 0.3, len(tally.shuffled) + 2)[1:-1]
            axes.axhline(y, color="#eceef0", linewidth=0.8, zorder=0)
            canvas.dots(axes, [np.log1p(tally.real)], [y], COLOURS[method], 9, marker="D")
            canvas.dots(axes, np.log1p(tally.shuffled), y + fan, INK, 4, alpha=0.45)
            text = f"{tally.real:,} against {tally.by_chance}"
            axes.text(1.01, y, text, transform=axes.get_yaxis_transform(), va="center", size=8)
        axes.set_yticks(range(len(rows)), [tally.noun[1] for tally in rows])
        axes.set_ylim(len(rows) - 0.5, -0.5)
        axes.set_title(method, color=COLOURS[method])
        axes.tick_params(axis="y", length=0)
    ticks = [tick for tick in _TICKS if tick <= 1.3 * largest]
    panels[-1].set_xticks(np.log1p(ticks), [f"{tick:,}" for tick in ticks])
    panels[-1].set_xlim(-0.2, np.log1p(1.3 * largest))
    panels[-1].set_xlabel(f"Number found for {label(outcome.name, 40)} (logarithmic scale)")
    keys = [
        Line2D([], [], linestyle="", marker=marker, color=colour, markersize=size, mew=0)
        for marker, colour, size in (("D", COLOURS[next(iter(tallies))], 8), ("o", GREY, 4))
    ]
    figure.legend(keys, ["real genotypes", "one shuffle"], loc="outside upper right", ncols=2)
    return Drawing(
        figure,
        f"The analysis was repeated on {count(run.config['permutations'], 'shuffle')} of the "
        "genotypes among the samples, within the levels of any categorical covariates. Expression "
        "and trait stay together, so confounding remains and whatever is found is false. A real "
        "count (diamond) among the shuffles' (dots) is no evidence at all; one beyond them has "
        "passed this check only. On the right: the real count, and the shuffles' mean and range.",
    )
