"""What the figures share: size, colours, and ways to place labels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from addivlib.core.data import Floats
from addivlib.core.errors import InputError
from addivlib.results.text import label

WIDTH = 9.0  # inches
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = {"crossfit": "#0072b2", "paper": "#d55e00", "linear": "#009e73", "naive": "#cc79a7"}
GENOTYPE_COLOURS = ("#0072b2", "#8a8f96", "#d55e00")
INK, GREY, PALE = "#222222", "#8a8f96", "#c9cdd2"
STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # A name with dollar signs is not a formula.
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#555555",
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "figure.dpi": 200,
    "svg.fonttype": "none",  # Text stays editable, as journals ask.
    "svg.hashsalt": "addiv",
}
MINUS_LOG_P = "\N{MINUS SIGN}log₁₀ p"
_MANY_POINTS = 3000


@dataclass(frozen=True)
class Drawing:
    figure: Figure
    caption: str


class NothingToDraw(Exception):
    """The run has nothing for a figure to show. The message tells the reader why."""


def for_user(folder: Path, draw: Callable[[], Drawing]) -> Figure:
    """Return a figure in our style, but for whatever the user has set in `rcParams`."""
    own = {
        k: v for k, v in STYLE.items() if matplotlib.rcParams[k] == matplotlib.rcParamsDefault[k]
    }
    with matplotlib.rc_context(own):
        try:
            return draw().figure
        except NothingToDraw as reason:
            raise InputError(folder, f"there is nothing to draw. {reason}") from None


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, list[Axes]]:
    figure = Figure((WIDTH, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).ravel())


def name_trait(figure: Figure, trait: str) -> None:
    figure.suptitle(f"Trait: {label(trait, 50)}", x=0.995, ha="right", size=9, color="#555555")


def dots(axes: Axes, x: Any, y: Any, colour: str, size: float = 3, **options: Any) -> None:
    """Draw points. Thousands become an image within the SVG, which keeps it quick to open."""
    options = {"marker": "o", "markeredgewidth": 0, "rasterized": len(x) > _MANY_POINTS, **options}
    axes.plot(x, y, linestyle="", color=colour, markersize=size, **options)


def jitter(size: int) -> Floats:
    """Return offsets from multiples of the golden ratio, which are even and alike in every run."""
    return 0.5 * (np.arange(size) * (5**0.5 - 1) / 2 % 1 - 0.5)


def minus_log10(p_values: Any) -> Floats:
    return -np.log10(np.maximum(np.asarray(p_values, float), 1e-300))


def plain_ticks(axis: Axis) -> None:
    """Label a logarithmic axis with ordinary numbers, as powers would need formulas."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axis.set_minor_locator(NullLocator())


def spread_out(wanted: Sequence[float] | Floats, gap: float, low: float, high: float) -> Floats:
    """Return the places nearest to the wanted ones that are in bounds and at least `gap` apart."""
    from scipy.optimize import isotonic_regression

    order = np.argsort(wanted, kind="stable")
    steps, places = gap * np.arange(len(order)), np.empty(len(order))
    if len(order):
        # With the gaps taken out, the places need only keep their order.
        packed = isotonic_regression(np.asarray(wanted, float)[order] - steps).x
        places[order] = packed.clip(low, high - steps[-1]) + steps
    return places
