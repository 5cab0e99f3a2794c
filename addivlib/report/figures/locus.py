"""One signal: the trait's association, the candidates, and the trait against the lead gene."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from addivlib.core.data import Floats
from addivlib.report import signals
from addivlib.report.figures import canvas
from addivlib.report.figures.canvas import COLOURS, GREY, INK, PALE, Drawing
from addivlib.report.markers import Marker, read_marker
from addivlib.report.run import TraitReport
from addivlib.report.text import label

_MOST_LABELS, _MOST_ELSEWHERE, _LETTERS = 5, 3, 12
_PARTS = 5
_EXCESS = {"binary": "approximate log odds", "survival": "approximate log hazard"}
_OPEN = {"markeredgewidth": 1, "mfc": "white"}


def title(outcome: TraitReport, signal: Any) -> str:
    return f"Signal {signal.signal}, {signals.place(signal)}: {signals.verdict(outcome, signal)}"


def draw(outcome: TraitReport, signal: Any) -> Drawing:
    mapping = outcome.mapping
    assert mapping is not None
    figure = Figure((canvas.WIDTH, 4.2), layout="constrained")
    layout = [["lod", ".", "scatter"], ["genes", "elsewhere", "scatter"]]
    axes = figure.subplot_mosaic(layout, width_ratios=[4.2, 0.9, 3])  # type: ignore[arg-type]
    axes["genes"].sharex(axes["lod"])
    axes["elsewhere"].sharey(axes["genes"])
    scores = mapping.association[mapping.association["signal"] == signal.signal]
    by_position = _association(axes["lod"], outcome, signal, scores)
    candidates = mapping.candidates_of(signal.signal)
    genes = outcome.genes.reindex(candidates["gene"]).set_axis(candidates.index)
    here = (genes["chromosome"] == signal.chromosome) & genes["start"].notna() & by_position
    middle = genes[["start", "end"]].astype(float).mean(axis=1)[here] / 1e6
    _candidates(axes["genes"], outcome, candidates[here], middle.to_numpy())
    _elsewhere(axes["elsewhere"], outcome, candidates[~here])
    chromosome = f"chromosome {label(signal.chromosome, 12)}" if pd.notna(signal.chromosome) else ""
    order = f"SNPs of {chromosome or 'the genotype file'}, in order"
    axes["genes"].set_xlabel(f"Position on {chromosome} (Mb)" if by_position else order)
    (number,) = outcome.snp_numbers([signal.lead_snp])
    marker = read_marker(outcome, number, outcome.trait.adjusted)
    _scatter(axes["scatter"], outcome, signal, marker)
    figure.suptitle(
        label(f"Trait: {outcome.name}. {title(outcome, signal)}", 110), x=0.005, ha="left", size=10
    )
    caption = (
        "Above: the trait's association with each SNP, given the other signals; the band bounds "
        "the causal variant. Below: each candidate at its place, with its probability (filled; "
        "coloured if it is in the credible set) and that by genetic evidence alone (open). A "
        "direct effect, and genes that lie elsewhere or have no position, stand apart. Right: "
        "the trait against the lead gene, both adjusted for the covariates, by the genotype of "
        "the lead SNP. If the gene is the cause, the lines within genotypes slope as their means "
        "(large dots) do. Flat lines at different heights suggest another route. Hidden "
        "factors, which fine-mapping takes out, are left in here and can tilt the lines."
    )
    if outcome.ratio:
        caption += " Each small dot is the mean of a fifth of a genotype's samples."
    return Drawing(figure, f"{caption} {signals.why_unresolved(signal)}".strip())


def _association(axes: Axes, outcome: TraitReport, signal: Any, scores: pd.DataFrame) -> bool:
    """Draw the LOD scores, and return whether the axis is in megabases."""
    snps = outcome.cohort.snps
    x = snps["position"].iloc[outcome.snp_numbers(scores["snp"])].to_numpy(float, na_value=np.nan)
    by_position = bool(pd.notna(signal.start) and pd.notna(signal.chromosome))
    x = x / 1e6 if by_position else np.arange(1.0, len(x) + 1)
    if by_position:
        axes.axvspan(signal.start / 1e6, signal.end / 1e6, color="#dcebf5", zorder=0)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    canvas.dots(axes, x, scores["lod"], GREY, 3)
    lead = (scores["snp"] == signal.lead_snp).to_numpy()
    canvas.dots(axes, x[lead], scores["lod"][lead], INK, 5, marker="D")
    axes.set_ylabel("LOD")
    axes.set_ylim(bottom=0)
    axes.tick_params(labelbottom=False)
    return by_position


def _stems(axes: Axes, candidates: pd.DataFrame, x: Floats) -> None:
    inside, colour = candidates["in_set"].to_numpy(bool), COLOURS["crossfit"]
    total = candidates["probability"].to_numpy()
    axes.vlines(x, 0, total, np.where(inside, colour, PALE).tolist(), linewidth=1.2)
    canvas.dots(axes, x, candidates["genetic_probability"], GREY, 4.5, **_OPEN)
    canvas.dots(axes, x[~inside], total[~inside], GREY, 4)
    canvas.dots(axes, x[inside], total[inside], colour, 6)


def _candidates(axes: Axes, outcome: TraitReport, candidates: pd.DataFrame, x: Floats) -> None:
    _stems(axes, candidates, x)
    axes.set(ylabel="Probability", yticks=[0, 0.5, 1], ylim=(-0.04, 1.32))
    low, high = axes.get_xlim()
    axes.set_xlim(low, high)
    shown = candidates.head(_MOST_LABELS)
    names, gap = outcome.labels(shown["gene"], _LETTERS), (high - low) / _MOST_LABELS
    places = canvas.spread_out(x[: len(shown)], gap, low + gap / 2, high - gap / 2)
    for name, at, place, y in zip(names, x, places, shown["probability"], strict=False):
        axes.plot([at, at, place], [y, 1.04, 1.16], color=PALE, linewidth=0.5, zorder=1)
        axes.text(place, 1.17, name, ha="center", va="bottom", size=7.5)


def _elsewhere(axes: Axes, outcome: TraitReport, candidates: pd.DataFrame) -> None:
    genes = candidates[candidates["kind"] == "gene"].head(_MOST_ELSEWHERE)
    shown = pd.concat([genes, candidates[candidates["kind"] == "direct"]])
    x = np.arange(float(len(shown)))
    _stems(axes, shown, x)
    names = [*outcome.labels(genes["gene"], _LETTERS), "direct"]
    axes.set_xticks(x, names, rotation=90 * (len(genes) > 0))
    axes.set_xlim(-0.6, len(shown) - 0.4)
    axes.tick_params(left=False, labelleft=False)
    axes.spines["left"].set_visible(False)


def _scatter(axes: Axes, outcome: TraitReport, signal: Any, marker: Marker) -> None:
    y, groups, names = outcome.trait.adjusted, marker.groups, marker.names
    quantity = _EXCESS.get(outcome.trait.kind, "adjusted")
    if pd.isna(signal.lead_gene):
        x = groups + canvas.jitter(len(y))
        axes.set_xticks(range(3), names)
        axes.set_xlabel("Genotype; no gene is a candidate")
    else:
        x = outcome.expression(signal.lead_gene)
        axes.set_xlabel(f"Expression of {outcome.labels([signal.lead_gene], 22)[0]}, adjusted")
    keys = {}
    for level, (name, colour) in enumerate(zip(names, canvas.GENOTYPE_COLOURS, strict=True)):
        if (mine := (groups == level) & ~np.isnan(x)).any():
            if outcome.ratio:  # One sample's case or event says little.
                parts = np.array_split(np.flatnonzero(mine)[np.argsort(x[mine])], _PARTS)
                means = np.array([(x[part].mean(), y[part].mean()) for part in parts if len(part)])
                canvas.dots(axes, means[:, 0], means[:, 1], colour, 4, alpha=0.7)
            else:
                canvas.dots(axes, x[mine], y[mine], colour, 2.5, alpha=0.45)
            if (
                pd.notna(signal.lead_gene)
                and mine.sum() > 2
                and np.ptp(x[mine]) > 1e-6 * np.nanstd(x)
            ):
                ends = np.quantile(x[mine], [0.02, 0.98])
                axes.plot(ends, np.polyval(np.polyfit(x[mine], y[mine], 1), ends), color=colour)
            mean = [x[mine].mean()], [y[mine].mean()]
            canvas.dots(axes, *mean, colour, 8, markeredgewidth=1, mec="white", zorder=3)
            keys[f"{name} ({mine.sum()})"] = Line2D([], [], color=colour, marker="o", linestyle="")
    spacing: dict[str, Any] = {"handletextpad": 0, "columnspacing": 0.6, "borderaxespad": 0}
    above: dict[str, Any] = {
        "loc": "lower center",
        "bbox_to_anchor": (0.5, 1),
        "ncols": 3,
        "title_fontsize": 8,
    }
    heading = ", ".join(filter(None, [label(signal.lead_snp), marker.note]))
    axes.legend(keys.values(), keys, title=heading, **spacing, **above)
    axes.set_ylabel(f"{label(outcome.name, 24)}, {quantity}")
