"""Every trait's signals along the genome, which shows the loci that traits share."""

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from addivlib.report.run import Run, TraitReport
from addivlib.results.plots import canvas
from addivlib.results.plots.axis import name_chromosomes
from addivlib.results.plots.canvas import COLOURS, GREY, INK, Drawing, NothingToDraw
from addivlib.results.text import label

# By verdict: the key's words, the marker, its colour and its filling.
_MARKS = {
    "gene": ("a gene is named", "o", COLOURS["crossfit"], COLOURS["crossfit"]),
    "direct": ("a direct effect", "s", INK, INK),
    "unresolved": ("unresolved", "o", GREY, "white"),
}
# Rows share this height once they would not fit it, and lose their labels when too narrow.
_ROW_INCHES, _MOST_INCHES, _LEAST_LABELLED = 0.19, 30, 0.1


def draw(run: Run) -> Drawing:
    found = [_findings(outcome).assign(row=row) for row, outcome in enumerate(run.outcomes)]
    if not (found := [table for table in found if len(table)]):
        raise NothingToDraw("No trait has a signal or a significant locus.")
    table, genome = pd.concat(found), run.genome
    table["x"] = table["lead_snp"].map(genome.x)
    rows = len(run.outcomes)
    inches = min(_ROW_INCHES, _MOST_INCHES / rows)
    figure, (axes,) = canvas.panels(1, 1, 1.1 + inches * rows)
    genome.shade(axes)
    axes.hlines(np.arange(rows), 0, 1, "#e3e5e8", linewidth=0.5, zorder=1)
    keys = {}
    for verdict, (words, marker, colour, face) in _MARKS.items():
        mine = table[table["verdict"] == verdict]
        style = {"marker": marker, "markeredgewidth": 1, "mfc": face}
        canvas.dots(axes, mine["x"], mine["row"], colour, 5, **style)
        keys[words] = Line2D([], [], linestyle="", color=colour, markersize=5, **style)  # type: ignore[arg-type]
    axes.set(ylim=(rows - 0.4, -0.6), yticks=[])
    if inches >= _LEAST_LABELLED:
        axes.set_yticks(range(rows), [label(outcome.name, 24) for outcome in run.outcomes])
        for one in table[table["verdict"] == "gene"].itertuples():
            (name,), left = run.outcomes[one.row].labels([one.lead_gene], 12), one.x > 0.9
            at, side = one.x + (-0.008 if left else 0.008), "right" if left else "left"
            axes.text(at, one.row, name, ha=side, va="center", size=6.5, color=COLOURS["crossfit"])
    axes.tick_params(length=0)
    name_chromosomes(axes, genome, "lead SNP")
    figure.legend(list(keys.values()), list(keys), loc="outside upper right", ncols=3)
    what = "signals" if run.outcomes[0].mapping else "significant loci"
    return Drawing(
        figure,
        f"Each trait's {what}, at their lead SNPs. A column of marks is a locus that traits share. "
        "Traits are analysed one at a time, so correlated traits do not confirm each other.",
    )


def _findings(outcome: TraitReport) -> pd.DataFrame:
    if outcome.mapping:
        return outcome.mapping.keyed[["lead_snp", "lead_gene", "verdict"]]
    if not (outcome.analyses and outcome.main.is_causal):
        peaks = outcome.scans.peaks.query("level == 'significant'")
        return peaks[["lead_snp"]].assign(lead_gene=None, verdict="unresolved")
    loci = outcome.main.significant_loci
    verdict = np.where(loci["resolved"], "gene", "unresolved")
    return loci[["lead_snp", "lead_gene"]].assign(verdict=verdict).dropna()
