"""Genes and loci at the places of their instruments."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from addivlib.report.analysis import Analysis
from addivlib.report.run import Run, TraitReport
from addivlib.results.plots import canvas
from addivlib.results.plots.axis import Genome, name_chromosomes
from addivlib.results.plots.canvas import COLOURS, GREY, Drawing, NothingToDraw

_MOST_LABELS = 10
_LETTERS = 16


def draw(run: Run, outcome: TraitReport) -> Drawing:
    analyses = [a for a in outcome.analyses if a.n_with("tested", "indistinguishable")]
    analyses = [analysis for analysis in analyses if len(analysis.lead_snps)]
    if not analyses:
        raise NothingToDraw("No gene has a usable instrument to place it by.")
    genome = run.genome
    figure, panels = canvas.panels(len(analyses), 1, 0.5 + 2.3 * len(analyses), sharex=True)
    for axes, analysis in zip(panels, analyses, strict=True):
        genome.shade(axes)
        (_tests if analysis.is_causal else _selections)(axes, genome, outcome, analysis)
    name_chromosomes(panels[-1], genome, "strongest instrument")
    canvas.name_trait(figure, outcome.name)

    caption = (
        "Each gene stands at its strongest instrument, which is where its evidence comes from."
    )
    if analyses[0].is_causal:
        caption += (
            " For crossfit, higher means stronger evidence. Dots are genes and diamonds are loci, "
            "coloured if significant. A bar spans a significant locus's SNPs; its diamond is "
            "filled if it is resolved to the named gene, and open if it names no gene."
        )
    if not analyses[-1].is_causal:
        caption += (
            " A method other than crossfit has its picks coloured too, but they are not findings: "
            "compare their number with the shuffled mean (and range) above the panel."
        )
    return Drawing(figure, caption)


def _tests(axes: Axes, genome: Genome, outcome: TraitReport, analysis: Analysis) -> None:
    colour, loci = COLOURS[analysis.method], analysis.significant_loci
    height = pd.Series(canvas.minus_log10(analysis.tested["p_value"]), analysis.tested.index)
    x = _genes(axes, genome, analysis, height, analysis.significant.index)
    marks = []
    others = analysis.loci.drop(loci.index)
    at_others = others["lead_snp"].map(genome.x).astype(float)
    outline = {"marker": "D", "markeredgewidth": 0.6, "mfc": "none"}
    canvas.dots(axes, at_others, canvas.minus_log10(others["p_value"]), GREY, 3.2, **outline)
    for locus in loci.dropna(subset="lead_snp").itertuples():
        at, y = genome.x[locus.lead_snp], float(canvas.minus_log10(locus.p_value))
        ends = [genome.at(locus.chromosome, end) for end in (locus.start, locus.end)]
        axes.plot(ends, [y, y], color=colour, linewidth=1, marker="|", markersize=4)
        face = colour if locus.resolved else "white"
        canvas.dots(axes, [at], [y], colour, 5, marker="D", markeredgewidth=1.2, mfc=face)
        name = outcome.labels([locus.lead_gene], _LETTERS)[0] if locus.resolved else "unresolved"
        marks.append((at, y, f"{locus.locus}: {name}"))
    for gene in analysis.significant.index.difference(loci["lead_gene"], sort=False):
        marks.append((x[gene], height[gene], outcome.labels([gene], _LETTERS)[0]))
    top = max([*height, *canvas.minus_log10(analysis.loci["p_value"].dropna()), 3])
    _annotate(axes, marks, top)
    axes.set_ylabel(canvas.MINUS_LOG_P)
    tallies = (analysis.tallies[key] for key in ("n_significant_loci", "n_significant"))
    counts = "  |  ".join(map(analysis.beside_shuffles, tallies))
    axes.set_title(f"{analysis.method}: {counts}", color=colour)


def _selections(axes: Axes, genome: Genome, outcome: TraitReport, analysis: Analysis) -> None:
    picks, tally = analysis.picks
    if analysis.settings.subsamples:
        height, top = analysis.effects["selection_probability"].loc[lambda p: p > 0], 1.0
        threshold = analysis.settings.stability_threshold
        axes.axhline(threshold, color=GREY, linewidth=0.8, linestyle="--")
        axes.set_ylabel("Selection probability")
    else:
        height = pd.Series(canvas.minus_log10(analysis.tested["p_value"]), analysis.tested.index)
        top = max([*height, 3])
        axes.set_ylabel(canvas.MINUS_LOG_P)
    genes = picks.index[picks.index.isin(height.index)]
    x = _genes(axes, genome, analysis, height, genes)
    names = outcome.labels(genes, _LETTERS)
    _annotate(axes, list(zip(x[genes], height[genes], names, strict=True)), top)
    counts = analysis.beside_shuffles(tally)
    axes.set_title(f"{analysis.method}: {counts}", color=COLOURS[analysis.method])


def _genes(
    axes: Axes, genome: Genome, analysis: Analysis, height: pd.Series, marked: pd.Index
) -> pd.Series:
    x = analysis.lead_snps["snp"].map(genome.x).reindex(height.index)
    canvas.dots(axes, x, height, GREY, 3, alpha=0.7)
    canvas.dots(axes, x[marked], height[marked], COLOURS[analysis.method], 4.5)
    return x


def _annotate(axes: Axes, marks: list[tuple[float, float, str]], top: float) -> None:
    """Name the first marks in a band above the data, in two rows if one would be crowded."""
    marks = sorted(mark for mark in marks[:_MOST_LABELS] if np.isfinite(mark[0]))
    width = 0.0085 * max((len(name) for _, _, name in marks), default=0) + 0.01
    wanted = np.array([x for x, _, _ in marks])
    places = canvas.spread_out(wanted, width, width / 2, 1 - width / 2)
    rows = 2 if np.abs(places - wanted).max(initial=0) > 0.6 * width else 1
    if rows == 2:
        places = canvas.spread_out(wanted, width / 2, width / 2, 1 - width / 2)
    for number, ((x, y, name), place) in enumerate(zip(marks, places, strict=True)):
        level = top * (1.14 + 0.11 * (number % rows))
        axes.plot([x, x, place], [y, top * 1.03, level], color=canvas.PALE, linewidth=0.6, zorder=1)
        axes.text(place, level, name, ha="center", va="bottom", fontsize=8)
    axes.set_ylim(0, top)
    ticks = [tick for tick in axes.get_yticks() if tick <= top * 1.1]
    axes.set(yticks=ticks, ylim=(0, top * (1.16 + 0.11 * rows if marks else 1.05)))
