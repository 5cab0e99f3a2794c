"""A trait's LOD curves, with their thresholds and peaks."""

import pandas as pd

from addivlib.model.scans.settings import LEVELS, LOD_DROP
from addivlib.results.folder import ResultFolder
from addivlib.results.plots import canvas
from addivlib.results.plots.axis import Genome, name_chromosomes
from addivlib.results.plots.canvas import COLOURS, GREY, INK, Drawing, NothingToDraw
from addivlib.results.scan_words import of_scan, scan_name
from addivlib.results.text import label

# More markers are too jagged for a line.
_MOST_JOINED = 5000


def draw(results: ResultFolder, trait: str) -> Drawing:
    curves, thresholds, peaks = (results.rows(t, trait) for t in ("scans", "thresholds", "peaks"))
    if curves.empty:
        raise NothingToDraw("No marker varies among the trait's samples.")
    count, genome = len(thresholds), Genome(results.markers)
    figure, panels = canvas.panels(count, 1, 0.7 + 1.9 * count, sharex=True, sharey=True)
    for axes, scan in zip(panels, thresholds.itertuples(), strict=True):
        genome.shade(axes)
        curve = of_scan(curves, scan)
        curve = curve.assign(x=genome.x[curve["snp"]].to_numpy())
        if len(curve) > _MOST_JOINED or not genome.by_position:
            canvas.dots(axes, curve["x"], curve["lod"], INK, 1.8)
        else:
            for _, part in curve.groupby("chromosome"):
                mark = "." if len(part) == 1 else ""
                axes.plot(part["x"], part["lod"], color=INK, linewidth=0.9, marker=mark)
        axes.axhline(scan.significant, color=COLOURS["paper"], linewidth=0.9, linestyle="--")
        axes.axhline(scan.suggestive, color=GREY, linewidth=0.8, linestyle=":")
        for peak in of_scan(peaks, scan).itertuples():
            colour = COLOURS["paper"] if peak.level == "significant" else GREY
            canvas.dots(axes, [genome.x[peak.lead_snp]], [peak.lod], colour, 4, marker="D")
            if pd.notna(peak.start):
                ends = [genome.at(peak.chromosome, end) for end in (peak.start, peak.end)]
                axes.plot(ends, [peak.lod] * 2, color=colour, linewidth=1.2)
        title = f"{label(scan_name(scan), 70)}; significant above {scan.significant:.1f}"
        axes.set(ylabel="LOD", title=title[0].upper() + title[1:])
    top = max(curves["lod"].max(), thresholds["significant"].max())
    panels[0].set_ylim(0, 1.1 * top)
    name_chromosomes(panels[-1], genome, "marker")
    canvas.name_trait(figure, trait)
    if not scan.permutations:
        said = f"The trait's association with each SNP in a GWAS of {scan.n:,} samples. "
        return Drawing(figure, said + "The dashed line is p = 5e-8, and a bar spans each clump.")
    return Drawing(
        figure,
        f"The trait's association with each marker in {scan.n:,} samples, given the covariates. "
        f"Of {scan.permutations:,} permutations, {LEVELS['significant']:.0%} pass the dashed line "
        f"somewhere (significant), and {LEVELS['suggestive']:.0%} the dotted one (suggestive, "
        "which one peak is by chance). A diamond is a peak, and its bar spans the markers within "
        f"{LOD_DROP} LOD of it, and the next on either side.",
    )
