"""Each founder's effect at a signal, on the trait and on the lead gene."""

import numpy as np
import pandas as pd

from addivlib.model.descriptive import founder_effects
from addivlib.report.run import Run, TraitReport
from addivlib.results.plots import canvas
from addivlib.results.plots.canvas import COLOURS, GREY, Drawing, NothingToDraw
from addivlib.results.text import label

_MOST_PLACES = 4


def draw(run: Run, outcome: TraitReport) -> Drawing:
    places = outcome.places()[:_MOST_PLACES]
    if not places:
        raise NothingToDraw("There is no signal or significant locus.")
    founders, store = run.cohort.founders, run.cohort.genotypes()
    figure, panels = canvas.panels(2, len(places), 4.2, sharex=True)
    figure.set_figwidth(min(canvas.WIDTH, 1.5 + 3 * len(places)))
    for place, upper, lower in zip(places, panels, panels[len(places) :], strict=False):
        probabilities = store.read(outcome.snp_numbers([place.lead_snp]))[outcome.samples, 0]
        upper.set_title(label(place.lead_snp))
        responses = {upper: (label(outcome.name, 18), outcome.trait.adjusted)}
        if pd.notna(place.lead_gene):
            gene = place.lead_gene
            responses[lower] = outcome.labels([gene], 18)[0], outcome.expression(gene)
        for axes, (name, values) in responses.items():
            effects, errors = founder_effects(probabilities, values)
            # An effect that is less sure than a single sample's value would only squeeze the rest.
            effects[errors > np.nanstd(values)] = np.nan
            axes.axhline(0, color=GREY, linewidth=0.8)
            colour = COLOURS["crossfit"]
            axes.errorbar(range(len(founders)), effects, 2 * errors, fmt="o", color=colour, ms=4)
            axes.set_ylabel(f"Effect on {name}")
        lower.set_xticks(range(len(founders)), [label(name, 8) for name in founders])
        lower.set_xlabel("Founder")
    return Drawing(
        figure,
        "A homozygote of each founder against the mean, with two standard errors, for the trait "
        "(above) and the lead gene's expression (below). Both are adjusted for the covariates, and "
        "not for kinship. If the gene is the cause, the two patterns are alike or mirror each "
        "other. A founder that is all but absent is left out.",
    )
