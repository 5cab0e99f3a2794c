"""Panels in which each dot is a sample."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from addivlib.core.data import Floats
from addivlib.results.markers import Marker
from addivlib.results.plots import canvas
from addivlib.results.plots.canvas import GENOTYPE_COLOURS, GREY, INK
from addivlib.results.signals import QUANTITIES
from addivlib.results.text import label

_PARTS = 5


def trait_label(trait: str, kind: str) -> str:
    return f"{label(trait, 24)}, {QUANTITIES[kind]}"


def by_genotype(axes: Axes, snp: str, marker: Marker, values: Floats) -> None:
    """Draw the values in each genotype, and their mean with two standard errors."""
    x, means, names = marker.groups + canvas.jitter(len(values)), [], []
    for level, (name, colour) in enumerate(zip(marker.names, GENOTYPE_COLOURS, strict=True)):
        own = values[mine := (marker.groups == level) & ~np.isnan(values)]
        canvas.dots(axes, x[mine], own, colour, 2.5, alpha=0.45)
        names.append(f"{name}\n({len(own)})")
        if len(own) > 1:
            means.append((level, own.mean(), 2 * own.std(ddof=1) / np.sqrt(len(own))))
    if means:
        axes.errorbar(*np.transpose(means), color=INK, marker="o", markersize=3.5, linewidth=1.2)
    axes.set_xticks(range(3), names)
    axes.set(xlim=(-0.5, 2.5), xlabel=", ".join(filter(None, [label(snp), marker.note])))


def against(axes: Axes, x: Floats, y: Floats, kind: str, snp: str, marker: Marker | None) -> None:
    """Draw a trait against expression, with a line and a mean for each genotype of any marker."""
    groups, names = (marker.groups, marker.names) if marker else (np.zeros(len(x)), [""])
    keys, colours = {}, GENOTYPE_COLOURS if marker else [GREY]
    for level, (name, colour) in enumerate(zip(names, colours, strict=True)):
        if not (mine := (groups == level) & ~np.isnan(x)).any():
            continue
        if kind == "linear":
            canvas.dots(axes, x[mine], y[mine], colour, 2.5, alpha=0.45)
        else:  # One sample's case or event says little.
            parts = np.array_split(np.flatnonzero(mine)[np.argsort(x[mine])], _PARTS)
            means = np.array([(x[part].mean(), y[part].mean()) for part in parts if len(part)])
            canvas.dots(axes, means[:, 0], means[:, 1], colour, 4, alpha=0.7)
        if mine.sum() > 2 and np.ptp(x[mine]) > 1e-6 * np.nanstd(x):
            ends = np.quantile(x[mine], [0.02, 0.98])
            slope = np.cov(x[mine], y[mine])[0, 1] / x[mine].var(ddof=1)
            axes.plot(ends, y[mine].mean() + slope * (ends - x[mine].mean()), color=colour)
        mean = [x[mine].mean()], [y[mine].mean()]
        canvas.dots(axes, *mean, colour, 8, markeredgewidth=1, mec="white", zorder=3)
        keys[f"{name} ({mine.sum()})"] = Line2D([], [], color=colour, marker="o", linestyle="")
    if marker:
        style: dict[str, Any] = {"handletextpad": 0, "columnspacing": 0.6, "borderaxespad": 0}
        style |= {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "title_fontsize": 8}
        heading = ", ".join(filter(None, [label(snp), marker.note]))
        axes.legend(keys.values(), keys, title=heading, ncols=3, **style)
