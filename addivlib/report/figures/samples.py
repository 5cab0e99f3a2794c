"""The samples that a check flagged, and where they lie among the others."""

from itertools import compress

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.linalg import eigh

from addivlib.cohort import Cohort
from addivlib.core.data import Floats
from addivlib.report.run import SAMPLE_CHECKS, Run
from addivlib.results.plots import canvas
from addivlib.results.plots.canvas import GREY, Drawing
from addivlib.results.text import label

_MARKS = {
    "genotype_mismatch": ("s", "#882255"),
    "sex_mismatch": ("o", "#b8860b"),
    "duplicate_sample": ("^", "#117733"),
    "expression_outlier": ("D", "#332288"),
}
_MOST_GENES = 1000
_MOST_NAMED = 50


def draw(run: Run) -> Drawing:
    flagged = run.flagged
    if flagged.empty:
        figure, panels = canvas.panels(1, 1, 3.4)
        figure.set_figwidth(6)
    else:
        figure, panels = canvas.panels(2, 1, 5.2, height_ratios=(4, 1))
        _by_check(panels[1], flagged)
    axes, (samples, scores, shares) = panels[0], components(run.cohort)
    x, y = scores.T
    canvas.dots(axes, x, y, GREY, 3.5, alpha=0.6)
    for reason, (marker, colour) in _MARKS.items():
        rows = np.isin(samples, flagged.loc[flagged["reason"] == reason, "id"].tolist())
        if rows.any():
            style = {"marker": marker, "mfc": "none", "markeredgewidth": 1.3}
            canvas.dots(axes, x[rows], y[rows], colour, 8, **style)
    axes.set_xlabel(f"Expression component 1 ({shares[0]:.0%} of variance)")
    axes.set_ylabel(f"Component 2 ({shares[1]:.0%})")

    caption = (
        "Each dot is a sample with expression, on the first two principal components of its "
        "standardised values, before any adjustment. Clusters often follow sex or batch, which "
        "then belong among the covariates."
    )
    if len(flagged):
        axes.set_title(f"Flagged samples: {flagged['id'].nunique():,}")
        caption += (
            " Flagged samples are outlined, and named below with the checks that they failed: an "
            "open mark is still in the analysis, a filled one is not. A flagged sample need not be "
            "an outlier, as a swap puts an ordinary sample under the wrong name."
        )
    else:
        checked = run.config["qc"]["sample_checks"]
        axes.set_title("No sample was flagged" if checked else "The sample checks were not run")
    return Drawing(figure, caption)


def components(cohort: Cohort) -> tuple[list[str], Floats, Floats]:
    """Return the samples with expression, their (n, 2) scores and the shares of variance."""
    expression, has = cohort.expression, cohort.has_expression
    values = expression[:, :: -(-expression.shape[1] // _MOST_GENES)][has]
    values = (values - values.mean(axis=0)) / values.std(axis=0)
    # A column of zeros gives a lone gene its second component.
    values = np.column_stack([values, np.zeros(len(values))])
    size = values.shape[1]
    variances, loadings = eigh(values.T @ values, subset_by_index=(size - 2, size - 1))
    loadings *= np.sign(loadings[np.abs(loadings).argmax(axis=0), [0, 1]])
    shares = np.abs(variances[::-1]) / np.sum(values**2)
    return list(compress(cohort.samples, has)), values @ loadings[:, ::-1], shares


def _by_check(axes: Axes, flagged: pd.DataFrame) -> None:
    # The rarer findings come first, so that a cut leaves out only more of the commonest.
    rarity = flagged["reason"].map(flagged["reason"].value_counts())
    everyone = flagged.loc[rarity.sort_values(kind="stable").index, "id"].unique()
    place = {sample: x for x, sample in enumerate(everyone[:_MOST_NAMED])}
    for y, (reason, (marker, colour)) in enumerate(_MARKS.items()):
        axes.axhline(y, color="#eceef0", linewidth=0.8, zorder=0)
        rows = flagged[(flagged["reason"] == reason) & flagged["id"].isin(place)]
        for kept, group in rows.groupby("kept"):
            style = {"marker": marker, "mfc": "white" if kept else colour, "markeredgewidth": 1.3}
            canvas.dots(axes, group["id"].map(place), [y] * len(group), colour, 6, **style)
    axes.set_yticks(range(len(_MARKS)), [SAMPLE_CHECKS[reason] for reason in _MARKS])
    axes.set_xticks(range(len(place)), [label(name, 14) for name in place], rotation=90, size=7)
    axes.set(xlim=(-0.7, max(len(place), 12) - 0.3), ylim=(len(_MARKS) - 0.4, -0.6))
    axes.tick_params(length=0)
    if len(everyone) > len(place):
        axes.set_xlabel(f"and {len(everyone) - len(place):,} more, listed in qc.tsv")
