"""A binary or survival trait by genotype: proportions of cases, and Kaplan-Meier curves.

`groups` holds each sample's place among `names`, or NaN.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from addivlib.core.data import Floats
from addivlib.model.descriptive import kaplan_meier, proportion_interval
from addivlib.report.run import Run, TraitReport
from addivlib.results.plots import canvas
from addivlib.results.plots.canvas import COLOURS, GENOTYPE_COLOURS, Drawing, NothingToDraw
from addivlib.results.text import label

_COLUMNS, _MOST_PLACES = 3, 6


def draw(run: Run, outcome: TraitReport) -> Drawing:
    if not (places := outcome.places()[:_MOST_PLACES]):
        raise NothingToDraw("There is no signal or significant locus.")
    columns, rows = min(len(places), _COLUMNS), -(-len(places) // _COLUMNS)
    figure, panels = canvas.panels(rows, columns, 0.4 + 2.6 * rows)
    figure.set_figwidth(min(canvas.WIDTH, 1 + 3 * columns))
    trait = outcome.trait
    for place, axes in zip(places, panels, strict=False):
        marker = outcome.observed.marker(outcome.snp_numbers([place.lead_snp])[0], trait.adjusted)
        if trait.kind == "binary":
            proportions(axes, marker.groups, outcome.values, marker.names, COLOURS["crossfit"])
        else:
            times = outcome.values, trait.event[trait.samples]
            survival_curves(axes, marker.groups, *times, marker.names, GENOTYPE_COLOURS)
        axes.set_title(", ".join(filter(None, [label(place.lead_snp), marker.note])))
    for axes in panels[len(places) :]:
        axes.remove()
    canvas.name_trait(figure, outcome.name)
    shown = "Kaplan-Meier curves, with a tick for each censored time,"
    if trait.kind == "binary":
        shown = "The share of cases, with Wilson's 95% interval,"
    return Drawing(
        figure,
        f"{shown} by the genotype of each finding's lead marker, strongest first. Nothing is "
        "adjusted for the covariates or for the other findings.",
    )


def proportions(
    axes: Axes, groups: Floats, cases: Floats, names: Sequence[str], colour: str
) -> None:
    """Draw each group's share of cases with Wilson's 95% interval, and its counts below."""
    known = [cases[(groups == level) & ~np.isnan(cases)] for level in range(len(names))]
    counts, sizes = np.array([(np.sum(group), len(group)) for group in known]).T
    x = np.flatnonzero(sizes)
    shares = counts[x] / sizes[x]
    low, high = proportion_interval(counts[x], sizes[x])
    reach = np.maximum([shares - low, high - shares], 0)
    axes.errorbar(x, shares, reach, color=colour, marker="o", markersize=3.5, linewidth=1.5)
    labels = [f"{name}\n({k:.0f}/{n:.0f})" for name, k, n in zip(names, counts, sizes, strict=True)]
    axes.set_xticks(range(len(names)), labels)
    axes.set_xlim(-0.5, len(names) - 0.5)
    top = high.max() if len(x) else 1
    axes.set_ylim(-0.04 * top, 1.16 * top)
    axes.set_yticks([tick for tick in MaxNLocator(4).tick_values(0, top) if tick <= top + 1e-9])
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_ylabel("Cases")


def survival_curves(
    axes: Axes,
    groups: Floats,
    times: Floats,
    event: Floats,
    names: Sequence[str],
    colours: Sequence[str],
) -> None:
    """Draw each group's curve with a tick for each censored time, and a key with its counts."""
    known = ~np.isnan(times + event)
    for level, (name, colour) in enumerate(zip(names, colours, strict=True)):
        if not (mine := known & (groups == level)).any():
            continue
        when, surviving = kaplan_meier(times[mine], event[mine])
        key = f"{name} ({event[mine].sum():.0f}/{mine.sum()})"
        axes.step([0, *when], [1, *surviving], where="post", color=colour, linewidth=1.5, label=key)
        left = np.isin(when, times[mine & (event == 0)])
        canvas.dots(axes, when[left], surviving[left], colour, 5, marker="|", markeredgewidth=0.7)
    axes.set_xlim(left=0)
    axes.set_ylim(-0.02, 1.04)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel("Time")
    axes.set_ylabel("Without an event")
    if axes.lines:
        axes.legend(loc="best", title="Events / samples", title_fontsize=8, handlelength=1.2)
