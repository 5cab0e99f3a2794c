"""One gene: its eQTL, its expression by genotype, and a trait against it."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from addivlib.results.folder import ResultFolder
from addivlib.results.gene_facts import GeneFacts
from addivlib.results.genes import STATUSES, keys_of
from addivlib.results.plots import canvas, samples
from addivlib.results.plots.axis import Genome, name_chromosomes
from addivlib.results.plots.canvas import COLOURS, GREY, INK, Drawing, NothingToDraw
from addivlib.results.text import label


def draw(results: ResultFolder, facts: GeneFacts, trait: str | None) -> Drawing:
    """Of several probes or tissues, draw the likeliest candidate, or that with the best eQTL."""
    if trait is not None:
        facts = facts.for_trait(trait)
    roles = [table for table in (facts.candidates, facts.mediators) if len(table)]
    role = max(roles, key=lambda table: table["probability"].max(), default=facts.candidates)
    role = role.sort_values("probability", ascending=False, kind="stable").head(1)
    usable = keys_of(facts.genes[~facts.genes["status"].isin(["failed_qc", "not_measured"])])
    if usable.empty:
        raise NothingToDraw(f"The gene {STATUSES[facts.genes['status'].iloc[0]]}.")
    eqtl = facts.eqtl.sort_values("lod", ascending=False, kind="stable")
    key = next(k for k in (*keys_of(role), *keys_of(eqtl), *usable) if k in usable.values)
    gene, eqtl = results.genes.loc[key], eqtl[keys_of(eqtl) == key]
    trait = trait or next(iter(role["trait"]), results.traits[0])

    individuals = results.individuals
    figure = Figure((canvas.WIDTH, 5.4 if individuals else 2.4), layout="constrained")
    layout: Any = [["eqtl", "eqtl"], ["expression", "trait"]][: 2 if individuals else 1]
    axes = figure.subplot_mosaic(layout, height_ratios=[1, 2][: len(layout)])
    _eqtl(axes["eqtl"], Genome(results.markers), gene, eqtl)
    figure.suptitle(label(gene["name"], 80), x=0.005, ha="left", size=10)
    if not individuals:
        return Drawing(figure, "The gene's eQTL.")

    column, expression = (
        individuals.columns[[key]].to_numpy(),
        f"{label(gene['short'], 22)}, adjusted",
    )
    signal = results.rows("signals", trait).merge(role[["signal"]])
    snp = next(iter([*eqtl["snp"], *signal["lead_snp"]]), "") or individuals.nearest_snps.get(
        key, ""
    )
    values = (everyone := individuals.observed()).expression(column)[:, 0]
    if snp:
        marker = everyone.marker(individuals.snp_numbers([snp])[0], values)
        samples.by_genotype(axes["expression"], snp, marker, values)
        axes["expression"].set_title("At the nearest marker" * (eqtl.empty and signal.empty))
        axes["expression"].set_ylabel(f"Expression of {expression}")
    else:
        axes["expression"].hist(values[~np.isnan(values)], 30, color=GREY)
        axes["expression"].set(xlabel=f"Expression of {expression}", ylabel="Samples")
    if trait in individuals.traits:
        seen, snp = individuals.observed(trait), next(iter(signal["lead_snp"]), snp)
        values = seen.expression(column)[:, 0]
        by = seen.marker(individuals.snp_numbers([snp])[0], values) if snp else None
        samples.against(axes["trait"], values, seen.trait, seen.kind, snp, by)
        axes["trait"].set_xlabel(f"Expression of {expression}")
        axes["trait"].set_ylabel(samples.trait_label(trait, seen.kind))
    else:
        axes["trait"].remove()
    return Drawing(figure, "The gene's eQTL, its expression by genotype, and the trait against it.")


def _eqtl(axes: Axes, genome: Genome, gene: pd.Series, eqtl: pd.DataFrame) -> None:
    genome.shade(axes)
    for row in eqtl.itertuples():
        x = genome.x.get(row.snp, genome.at(row.chromosome, row.position))
        colour = COLOURS["paper" if row.local is False else "crossfit"]
        axes.vlines(x, 0, row.lod, colour, linewidth=1.5)
        canvas.dots(axes, [x], [row.lod], colour, 5)
        side: dict[str, Any] = {"ha": "right"} if x > 0.85 else {}
        axes.text(x, row.lod, f"  {label(row.snp)}  ", va="center", size=7.5, **side)
    if pd.notna(gene["start"]):
        x = genome.at(gene["chromosome"], gene["start"])
        canvas.dots(axes, [x], [0], INK, 7, marker="^", clip_on=False, zorder=4)
    placed = " The triangle marks the gene." * pd.notna(gene["start"])
    axes.set_title(("Its eQTL." if len(eqtl) else "It has no eQTL.") + placed)
    axes.set(ylabel="LOD", ylim=(0, 1.15 * max([*eqtl["lod"], 4])))
    name_chromosomes(axes, genome, "eQTL")
