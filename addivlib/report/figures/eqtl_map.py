"""Every eQTL against the place of its gene, with the hotspots."""

import numpy as np

from addivlib.report.run import Run
from addivlib.results.plots import canvas
from addivlib.results.plots.axis import name_chromosomes
from addivlib.results.plots.canvas import COLOURS, GREY, Drawing, NothingToDraw

_BINS, _MOST_LABELS = 200, 12


def draw(run: Run) -> Drawing:
    if run.eqtl.empty:
        raise NothingToDraw("No gene has a significant eQTL.")
    genome, eqtl = run.genome, run.eqtl
    genes = run.genes.loc[eqtl["gene"]]
    homes = zip(genes["chromosome"], genes["start"].astype(float), strict=True)
    x, y = genome.x[eqtl["snp"]].to_numpy(), np.array([genome.at(*home) for home in homes])
    local, placed = eqtl["local"].eq(True).to_numpy(), np.isfinite(y)
    ratios = (1, 4) if placed.any() else (1,)
    height = 1 + 1.3 * sum(ratios)
    figure, panels = canvas.panels(len(ratios), 1, height, sharex=True, height_ratios=ratios)
    for axes in panels:
        genome.shade(axes)
    sizes, edges = np.histogram(x[~local], _BINS, (0, 1))
    panels[0].stairs(sizes, edges, fill=True, color=GREY)
    top = max(sizes.max(), 4)
    panels[0].set(ylabel="Distant eQTL" if placed.any() else "eQTL", ylim=(0, 1.35 * top))
    for spot in run.hotspots.head(_MOST_LABELS).itertuples():
        at = genome.x[spot.lead_snp]
        canvas.dots(panels[0], [at], [1.08 * top], COLOURS["paper"], 4, marker="v")
        panels[0].text(at, 1.15 * top, spot.hotspot, ha="center", size=7, color=COLOURS["paper"])
    caption = "The number of eQTL along the genome. The genes have no places to set them against."
    if placed.any():
        axes, in_spot = panels[1], eqtl["hotspot"].notna().to_numpy()
        for rows, colour in (
            (~local & ~in_spot, GREY),
            (in_spot, COLOURS["paper"]),
            (local, COLOURS["crossfit"]),
        ):
            canvas.dots(axes, x[rows], y[rows], colour, 2.2, alpha=0.75)
        name_chromosomes(axes, genome, "eQTL")
        axes.set_yticks(axes.get_xticks(), [tick.get_text() for tick in axes.get_xticklabels()])
        axes.set(ylabel="Chromosome of the gene", ylim=(0, 1))
        axes.tick_params(length=0)
        caption = (
            "Each dot is an eQTL. Local ones (blue) form the diagonal. A column is a locus that "
            "moves distant genes; it is orange, and numbered above as in hotspots.tsv, if it moves "
            "more of them than permutations of whole transcriptomes allow."
        )
        if not placed.all():
            caption += f" {(~placed).sum():,} eQTL whose genes are off this map count above only."
    name_chromosomes(panels[-1], genome, "eQTL")
    return Drawing(figure, caption)
