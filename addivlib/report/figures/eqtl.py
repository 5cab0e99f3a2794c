"""The raw evidence: expression, and the trait, by the genotype of each top gene's best SNP."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from addivlib.core.data import Floats
from addivlib.report.answer import top_genes
from addivlib.report.lead_snp import LeadSnp, lead_snps
from addivlib.report.run import Run, TraitReport
from addivlib.results.plots import canvas
from addivlib.results.plots.canvas import COLOURS, GREY, Drawing, NothingToDraw
from addivlib.results.text import label

_MOST_GENES = 5
_BINS = 6


def draw(run: Run, outcome: TraitReport) -> Drawing:
    genes = [gene for group in top_genes(outcome, 4 * _MOST_GENES).values() for gene in group]
    leads = list(lead_snps(outcome, genes).values())[:_MOST_GENES]
    if not leads:
        raise NothingToDraw(f"No top gene has an instrument under {outcome.main.method}.")
    encoding, colour = run.cohort.genotypes().encoding, COLOURS[outcome.main.method]
    figure, panels = canvas.panels(2, len(leads), 4.4, sharex="col")
    figure.set_figwidth(min(canvas.WIDTH, 1 + 2.4 * len(leads)))
    for lead, upper, lower in zip(leads, panels, panels[len(leads) :], strict=False):
        for axes, values, r2 in (
            (upper, lead.expression, lead.expression_r2),
            (lower, lead.trait, lead.trait_r2),
        ):
            _by_genotype(axes, lead.genotypes, values, encoding, colour)
            axes.text(0.04, 0.99, f"R² = {r2:.2f}", transform=axes.transAxes, va="top", size=8)
        upper.set_title(f"{outcome.labels([lead.gene], 18)[0]}\n{_verdict(outcome, lead)}")
        _name_genotypes(lower, lead, encoding)
    panels[0].set_ylabel("Expression, adjusted")
    panels[len(leads)].set_ylabel(f"{label(outcome.name, 18)}, adjusted")
    groups = "bin of the instrument" if encoding == "continuous" else "genotype"
    return Drawing(
        figure,
        f"Each top gene's strongest instrument under {outcome.main.method}, against the gene's "
        "expression (above) and the trait (below), both adjusted for the covariates. Dots are "
        f"samples; the line joins the means of each {groups}, with two standard errors either "
        "side. If the gene affects the trait, the lower line repeats the upper one's shape, or "
        "mirrors it. Beware of a pattern that rests on a few samples, and of a SNP that explains "
        "more (R²) of the trait than of expression.",
    )


def _verdict(outcome: TraitReport, lead: LeadSnp) -> str:
    main = outcome.main
    if not main.is_causal:
        return f"under {main.method}"
    if lead.gene in main.significant.index:
        return "significant"
    locus = main.effects.loc[lead.gene, "locus"]
    return (
        f"candidate in {locus}"
        if locus in set(main.significant_loci["locus"])
        else "not significant"
    )


def _by_genotype(axes: Axes, genotypes: Floats, values: Floats, encoding: str, colour: str) -> None:
    jitter = canvas.jitter(len(values))
    canvas.dots(axes, genotypes + jitter * (encoding == "calls"), values, GREY, 2.5, alpha=0.5)
    edges = np.unique(np.quantile(genotypes, np.linspace(0, 1, _BINS + 1)[1:-1]))
    bins = np.searchsorted(edges, genotypes) if encoding == "continuous" else np.rint(genotypes)
    groups = [bins == level for level in np.unique(bins)]
    axes.errorbar(
        [genotypes[group].mean() for group in groups],
        [values[group].mean() for group in groups],
        [2 * values[g].std(ddof=1) / np.sqrt(g.sum()) if g.sum() > 1 else np.nan for g in groups],
        color=colour,
        marker="o",
        markersize=3.5,
        linewidth=1.5,
    )
    span = np.ptp(values) or 1
    axes.set_ylim(values.min() - 0.05 * span, values.max() + 0.16 * span)
    axes.yaxis.set_major_locator(MaxNLocator(4))


def _name_genotypes(axes: Axes, lead: LeadSnp, encoding: str) -> None:
    lines = [label(lead.snp["snp"], 22), lead.place]
    if encoding == "calls":
        names = lead.marker.names
        sizes = [np.sum(lead.genotypes == copies) for copies in range(3)]
        axes.set_xticks(range(3), [f"{a}\n({n})" for a, n in zip(names, sizes, strict=True)])
        axes.set_xlim(-0.5, 2.5)
    elif lead.marker.note:
        lines.insert(1, lead.marker.note)
    elif encoding == "dosages":
        lines[0] = f"Dosage of {label(lead.snp['snp'], 14)}"
    axes.set_xlabel("\n".join(filter(None, lines)), size=8)
