"""The whole genome as one axis."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from addivlib.results.text import label

_MOST_TICKS = 40


class Genome:
    """The SNPs on one axis from 0 to 1: by position if most have one, and else in order."""

    def __init__(self, snps: pd.DataFrame) -> None:
        snps = snps.reset_index(drop=True).fillna({"chromosome": ""})
        self.by_position = bool(snps["position"].notna().mean() > 0.5)
        self.spans: dict[str, tuple[float, float]] = {}
        self.origins: dict[str, float] = {}
        groups = snps.groupby("chromosome", sort=False)
        positions = snps["position"].astype(float)
        spacing = 1.0
        if self.by_position:
            ranges = positions.groupby(snps["chromosome"]).agg(lambda p: p.max() - p.min())
            spacing = max(ranges.sum() / len(snps), 1.0)
        margin = spacing * len(snps) / max(groups.ngroups, 20) / 12
        x, end = np.zeros(len(snps)), 0.0
        for chromosome, rows in sorted(groups.indices.items(), key=lambda item: item[1][0]):
            local = positions.to_numpy()[rows] if self.by_position else np.full(len(rows), np.nan)
            # SNPs without a position follow those that have one.
            unplaced = np.isnan(local)
            last = np.fmax.reduce(local, initial=0)
            local[unplaced] = last + spacing * np.arange(1, unplaced.sum() + 1)
            self.origins[chromosome] = end + margin - local.min()
            x[rows] = local + self.origins[chromosome]
            self.spans[chromosome] = (end, x[rows].max() + margin)
            end = self.spans[chromosome][1]
        self.length = end
        self.spans = {name: (a / end, b / end) for name, (a, b) in self.spans.items()}
        self.x = pd.Series(x / end, snps["snp"])

    def at(self, chromosome: str, position: float) -> float:
        if not self.by_position or chromosome not in self.origins:
            return np.nan
        return (self.origins[chromosome] + position) / self.length

    def shade(self, axes: Axes) -> None:
        for start, end in list(self.spans.values())[1::2]:
            axes.axvspan(start, end, color="#f1f2f4", linewidth=0, zorder=0)
        axes.tick_params(axis="x", length=0)


def name_chromosomes(axes: Axes, genome: Genome, what: str) -> None:
    named = {
        name: span for name, span in genome.spans.items() if span[1] - span[0] > 0.5 / _MOST_TICKS
    }
    order = "" if genome.by_position else " (SNPs in order, as they have no positions)"
    if list(genome.spans) == [""]:
        axes.set(xticks=[], xlabel=f"The {what}, in the order of the genotype file")
    else:
        names = [label(name or "unplaced", 8) for name in named]
        axes.set_xticks([sum(span) / 2 for span in named.values()], names)
        axes.set_xlabel(f"Chromosome of the {what}{order}")
    axes.set_xlim(0, 1)
