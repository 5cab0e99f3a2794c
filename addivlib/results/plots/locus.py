"""One signal: the trait's association, the candidates, and the trait against the lead gene."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from addivlib.core.data import Floats
from addivlib.results import text
from addivlib.results.folder import MappedRows, ResultFolder
from addivlib.results.genes import keys_of, short_names
from addivlib.results.individuals import Observed
from addivlib.results.lookup import GenomicRange
from addivlib.results.plots import canvas, samples
from addivlib.results.plots.canvas import COLOURS, GREY, INK, PALE, Drawing
from addivlib.results.signals import chance
from addivlib.results.text import label

_MOST_LABELS, _MOST_ELSEWHERE, _MOST_MEDIATORS, _LETTERS = 5, 2, 2, 12
_OPEN = {"markeredgewidth": 1, "mfc": "white"}
CAPTION = (
    "Above: the trait's association with each SNP, given the other signals; the band bounds "
    "the causal variant. Below: each candidate at its place, with its probability (filled; "
    "coloured if it is in the credible set) and that by genetic evidence alone (open). A direct "
    "effect, genes with no place in view, and distant mediators (orange, and no rivals of the "
    "rest) stand apart. Right: the trait against the lead gene, both adjusted for the covariates, "
    "by the genotype of the lead SNP. If the gene is the cause, the lines within genotypes slope "
    "as their means (large dots) do. Flat lines at different heights suggest another route. "
    "Confounders, which fine-mapping allows for, are left in here and can tilt the lines."
)


def title(rows: MappedRows) -> str:
    (signal,) = rows.signals.itertuples()
    verdict = "unresolved"
    if signal.verdict == "direct":
        verdict = "a direct effect"
    elif signal.verdict == "gene":
        best = rows.candidates.head(1)
        name = short_names(best).iloc[0]
        verdict = f"{name}, probability {chance(best['probability'].iloc[0] * signal.probability)}"
    return f"Signal {signal.signal}, {text.place(signal)}: {verdict}"


def draw(
    results: ResultFolder,
    trait: str,
    rows: MappedRows,
    observed: Observed | None = None,
    stretch: GenomicRange | None = None,
) -> Drawing:
    """Draw one signal. `observed` are the samples behind it, if not the run's."""
    (signal,), individuals = rows.signals.itertuples(), results.individuals
    if individuals and trait in individuals.traits:
        observed = observed or individuals.observed(trait)
    figure, wide = Figure((canvas.WIDTH, 4.2), layout="constrained"), 3 if observed else 2
    layout: Any = [["lod", ".", "scatter"][:wide], ["genes", "elsewhere", "scatter"][:wide]]
    axes = figure.subplot_mosaic(layout, width_ratios=[4.2, 1.1, 3][:wide])
    axes["genes"].sharex(axes["lod"])
    axes["elsewhere"].sharey(axes["genes"])
    by_position = _association(axes["lod"], signal, rows.association)

    candidates = rows.candidates
    genes = results.genes.reindex(keys_of(candidates)).set_axis(candidates.index)
    middle = genes[["start", "end"]].astype(float).mean(axis=1) / 1e6
    here = (genes["chromosome"] == signal.chromosome) & middle.notna() & by_position
    if by_position and stretch and np.isfinite(stretch.start):
        ends = np.array([stretch.start, stretch.end, signal.start, signal.end], float) / 1e6
        margin = 0.02 * np.ptp(ends) or 0.01
        axes["lod"].set_xlim(low := ends.min() - margin, high := ends.max() + margin)
        here &= middle.between(low, high)
    _candidates(axes["genes"], candidates[here], middle[here].to_numpy())
    _elsewhere(axes["elsewhere"], candidates[~here], rows.mediators.head(_MOST_MEDIATORS))
    chromosome = f"chromosome {label(signal.chromosome, 12)}" if pd.notna(signal.chromosome) else ""
    order = f"SNPs of {chromosome or 'the genotype file'}, in order"
    axes["genes"].set_xlabel(f"Position on {chromosome} (Mb)" if by_position else order)
    if observed:
        _scatter(axes["scatter"], results, trait, observed, rows.signals)
    figure.suptitle(label(f"Trait: {trait}. {title(rows)}", 110), x=0.005, ha="left", size=10)
    pooled = " Each small dot is the mean of a fifth of a genotype's samples."
    if not observed:
        return Drawing(figure, CAPTION.partition(" Right:")[0])
    return Drawing(figure, CAPTION + pooled * (results.kind(trait) != "linear"))


def _association(axes: Axes, signal: Any, scores: pd.DataFrame) -> bool:
    """Draw the LOD scores, and return whether the axis is in megabases."""
    x = scores["position"].to_numpy(float, na_value=np.nan)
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


def _labels(table: pd.DataFrame) -> list[str]:
    return [label(name, _LETTERS) for name in short_names(table).fillna("direct")]


def _candidates(axes: Axes, candidates: pd.DataFrame, x: Floats) -> None:
    _stems(axes, candidates, x)
    axes.set(ylabel="Probability", yticks=[0, 0.5, 1], ylim=(-0.04, 1.32))
    low, high = axes.get_xlim()
    axes.set_xlim(low, high)
    shown, gap = candidates.head(_MOST_LABELS), (high - low) / _MOST_LABELS
    places = canvas.spread_out(x[: len(shown)], gap, low + gap / 2, high - gap / 2)
    for name, at, place, y in zip(_labels(shown), x, places, shown["probability"], strict=False):
        axes.plot([at, at, place], [y, 1.04, 1.16], color=PALE, linewidth=0.5, zorder=1)
        axes.text(place, 1.17, name, ha="center", va="bottom", size=7.5)


def _elsewhere(axes: Axes, candidates: pd.DataFrame, mediators: pd.DataFrame) -> None:
    is_gene = candidates["kind"] == "gene"
    shown = candidates.loc[
        [*candidates.index[is_gene][:_MOST_ELSEWHERE], *candidates.index[~is_gene]]
    ]
    x = np.arange(float(len(shown) + len(mediators)))
    _stems(axes, shown, x[: len(shown)])
    distant = x[len(shown) :], mediators["probability"].to_numpy(float)
    axes.vlines(distant[0], 0, distant[1], COLOURS["paper"], linewidth=1.2)
    canvas.dots(axes, *distant, COLOURS["paper"], 5, marker="^")
    axes.set_xticks(x, [*_labels(shown), *_labels(mediators)], rotation=90 * (len(x) > 1))
    axes.set_xlim(-0.6, len(x) - 0.4)
    axes.tick_params(left=False, labelleft=False)
    axes.spines["left"].set_visible(False)


def _scatter(
    axes: Axes, results: ResultFolder, trait: str, observed: Observed, signal: pd.DataFrame
) -> None:
    individuals = results.require_individuals("drawing samples")
    snp, gene = signal["lead_snp"].iloc[0], keys_of(signal, "lead_").iloc[0]
    marker = observed.marker(individuals.snp_numbers([snp])[0], observed.trait)
    if pd.isna(gene):
        samples.by_genotype(axes, snp, marker, observed.trait)
        axes.set_title("No gene is a candidate")
    else:
        x = observed.expression(individuals.columns[[gene]].to_numpy())[:, 0]
        samples.against(axes, x, observed.trait, observed.kind, snp, marker)
        axes.set_xlabel(f"Expression of {label(results.genes.at[gene, 'short'], 22)}, adjusted")
    axes.set_ylabel(samples.trait_label(trait, observed.kind))
