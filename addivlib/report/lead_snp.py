"""A gene's strongest instrument, set against the gene's expression and against the trait."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from addivlib.core.data import Floats
from addivlib.model.descriptive import variance_explained
from addivlib.report.run import TraitReport
from addivlib.results.markers import Marker


@dataclass(frozen=True)
class LeadSnp:
    """The arrays cover the samples that have the trait, the tissue and a genotype, and are
    adjusted.

    Attributes
    ----------
    snp
        Its row of the cohort's SNPs.
    in_trans
        Whether it is known to lie on another chromosome than the gene.
    expression_r2, trait_r2
        The shares of variance, given the covariates, that it explains by a quadratic: for calls,
        an additive and a dominance term.
    """

    gene: str
    snp: pd.Series
    in_trans: bool
    place: str
    marker: Marker
    genotypes: Floats
    expression: Floats
    trait: Floats
    expression_r2: float
    trait_r2: float


def lead_snps(outcome: TraitReport, genes: list[str]) -> dict[str, LeadSnp]:
    """Return those of the genes that have an instrument under the main method."""
    chosen = outcome.main.lead_snps["snp"].reindex(genes).dropna()
    snps = outcome.cohort.snps
    numbers = dict(zip(chosen, outcome.snp_numbers(chosen), strict=True))
    trait, adjustment, found = outcome.trait.adjusted, outcome.trait.adjustment, {}
    for gene, name in chosen.items():
        snp, where = snps.iloc[numbers[name]], outcome.genes.loc[gene]
        if not len(has := np.flatnonzero(~np.isnan(values := outcome.expression(gene)))):
            continue
        values -= values[has].mean()
        marker = outcome.observed.marker(numbers[name], values)
        genotypes = marker.values
        if not (typed := ~np.isnan(genotypes + values)).any():
            continue
        placed = bool(snp["chromosome"] and where["chromosome"])
        in_trans = placed and snp["chromosome"] != where["chromosome"]
        found[gene] = LeadSnp(
            gene=gene,
            snp=snp,
            in_trans=in_trans,
            place="another chromosome" if in_trans else _distance(snp, where) if placed else "",
            marker=marker,
            genotypes=genotypes[typed],
            expression=values[typed],
            trait=trait[typed],
            expression_r2=variance_explained(genotypes[has], values[has], adjustment.take(has)),
            trait_r2=variance_explained(genotypes, trait, adjustment),
        )
    return found


def _distance(snp: pd.Series, gene: pd.Series) -> str:
    if pd.isna(snp["position"]) or pd.isna(gene["start"]):
        return "same chromosome"
    end = gene["start"] if pd.isna(gene["end"]) else gene["end"]
    gap = max(gene["start"] - snp["position"], snp["position"] - end)
    if gap <= 0:
        return "in the gene"
    return f"{gap / 1e6:.1f} Mb away" if gap >= 1e5 else f"{gap / 1e3:.1f} kb away"
