"""The genes' p-values against those expected if no gene had an effect."""

import numpy as np
from scipy.special import betaincinv, chdtri

from addivlib.core.data import Floats
from addivlib.report.run import Run, TraitReport
from addivlib.results.plots import canvas
from addivlib.results.plots.canvas import COLOURS, GREY, Drawing, NothingToDraw
from addivlib.results.text import count


def inflation(p_values: Floats) -> float:
    """Return the genomic-control factor: the median chi-square over its null value."""
    return float(np.median(chdtri(1, p_values)) / chdtri(1, 0.5))


def draw(run: Run, outcome: TraitReport) -> Drawing:
    analyses = [analysis for analysis in outcome.analyses if len(analysis.tested)]
    if not analyses:
        raise NothingToDraw("No gene was tested.")
    figure, panels = canvas.panels(1, len(analyses), 3.3)
    figure.set_figwidth(min(canvas.WIDTH, 4.0 * len(panels)))
    for axes, analysis in zip(panels, analyses, strict=True):
        p_values = analysis.tested["p_value"].to_numpy()
        m, colour = len(p_values), COLOURS[analysis.method]
        # The i-th smallest of m uniform values is Beta(i, m + 1 - i).
        ranks = np.unique(np.geomspace(1, m, 80).round())
        high, low = canvas.minus_log10(betaincinv(ranks, m + 1 - ranks, [[0.025], [0.975]]))
        axes.fill_between(-np.log10(ranks / (m + 1)), low, high, color="#e6e8eb", linewidth=0)
        expected = -np.log10(np.arange(1, m + 1) / (m + 1))
        axes.plot([0, expected[0]], [0, expected[0]], color=GREY, linewidth=0.8)
        canvas.dots(axes, expected, canvas.minus_log10(p_values), colour, 3.5)
        summary = f"{count(m, 'gene')}, λ = {inflation(p_values):.2f}"
        axes.set_title(f"{analysis.method}\n{summary}", color=colour)
        axes.set(xlabel=f"Expected {canvas.MINUS_LOG_P}", xlim=(0, None), ylim=(0, None))
    panels[0].set_ylabel(f"Observed {canvas.MINUS_LOG_P}")
    canvas.name_trait(figure, outcome.name)
    return Drawing(
        figure,
        "If no gene had an effect, the points would follow the line, mostly within the 95% band. "
        "A few that rise at the right end are findings. A rise along the whole line (λ, the "
        "inflation of the median test, well above 1) points to confounding, population structure "
        "or many small effects; λ below 1 means cautious tests. The band assumes independent "
        "tests, and is too narrow where genes share instruments.",
    )
