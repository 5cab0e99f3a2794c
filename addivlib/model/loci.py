"""Loci: groups of genes whose instruments the data cannot tell apart."""

from dataclasses import dataclass

import numpy as np

from addivlib.data import Ints
from addivlib.model.exposures import Exposures
from addivlib.model.gene_tests import GeneTests, with_rivals
from addivlib.model.iv import Given, two_sided
from addivlib.model.multiplicity import simes

LOCUS_CORRELATION = 0.7


@dataclass(frozen=True)
class Locus:
    """A locus's exposures, best supported first, and the p-value for "none has an effect"."""

    members: Ints
    p_value: float


def group_genes(exposures: Exposures, selected: list[int]) -> list[Ints]:
    """Partition the exposures, first around the selected genes and then by instrument strength.

    Borders drawn without regard to the trait would often run between a causal gene and its
    nearest neighbours, and make the locus next door significant.
    """
    centre = np.full(len(exposures.genes), -1)
    for gene in selected:
        members = np.append(_substitutes(exposures, gene, selected), gene)
        # Selected genes that could stand in for each other belong to one locus.
        joined = [centre[m] for m in members if m in selected and centre[m] >= 0]
        centre[np.isin(centre, joined)] = gene
        centre[members[centre[members] < 0]] = gene
    for gene in np.argsort(-exposures.f[exposures.genes], kind="stable").tolist():
        if centre[gene] < 0:
            neighbours, correlation = exposures.neighbours(gene)
            free = (correlation >= LOCUS_CORRELATION) & (centre[neighbours] < 0)
            centre[np.append(neighbours[free], gene)] = gene
    order = np.argsort(centre, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(centre[order])) + 1) if len(order) else []


def infer_loci(exposures: Exposures, selected: list[int]) -> list[Locus]:
    """Test each locus given the others: Simes's combination of its genes' separate fits."""
    groups = group_genes(exposures, selected)
    holds_selected = [bool(np.isin(group, selected).any()) for group in groups]
    contested = np.zeros(len(exposures.genes), dtype=bool)
    for group, holds in zip(groups, holds_selected, strict=True):
        contested[group] = holds
    given_selected = Given(exposures, selected)
    loci = []
    for group, holds in zip(groups, holds_selected, strict=True):
        given = given_selected
        if holds:
            given = Given(exposures, [gene for gene in selected if gene not in group])
        # Another locus's selected gene may be a proxy, whose misfit must not be credited here.
        near = np.setdiff1d(np.concatenate([exposures.neighbours(g)[0] for g in group]), group)
        fits = with_rivals(given, near[contested[near]]).fit(group)
        p_value = simes(two_sided(fits.score, fits.dof))
        loci.append(Locus(group[fits.ranking], p_value))
    return loci


def combine_loci(exposures: Exposures, tests: GeneTests) -> list[Locus]:
    """Give each locus Simes's combination of the p-values that its genes already have."""
    p_values = tests.p_value
    return [
        Locus(group[np.argsort(p_values[group], kind="stable")], simes(p_values[group]))
        for group in group_genes(exposures, [])
    ]


def _substitutes(exposures: Exposures, gene: int, selected: list[int]) -> Ints:
    """Return the neighbours that are close to a selected gene, or fit nearly as well."""
    neighbours, correlation = exposures.neighbours(gene)
    rest = Given(exposures, [other for other in selected if other != gene])
    plausible = rest.fit(np.append(neighbours, gene)).plausible[:-1]
    return neighbours[(correlation >= LOCUS_CORRELATION) | plausible]
