"""Loci: groups of genes whose instruments the data cannot tell apart."""

from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Ints
from addivlib.model.exposures import Exposures
from addivlib.model.iv.gene_tests import GeneTests, with_rivals
from addivlib.model.iv.given import Given, two_sided
from addivlib.model.multiplicity import simes
from addivlib.model.thresholds import LOCUS_CORRELATION


@dataclass(frozen=True)
class Locus:
    """A locus's exposures, best supported first, and the p-value for "none has an effect"."""

    members: Ints
    p_value: float


def infer_loci(exposures: Exposures, selected: list[int]) -> list[Locus]:
    """Test each locus given the others: Simes's combination of its genes' score tests."""
    k = len(exposures.genes)
    # A locus can be clear while no gene in it has a clear effect. It then gets a marker.
    room = exposures.dof // 4 - len(selected)
    signals = with_rivals(Given(exposures, selected), np.arange(k), room, markers=True)
    groups = _group(signals)
    contested = np.zeros(k, dtype=bool)
    for group in groups:
        contested[group] = signals.without(group) is not signals
    loci = []
    for group in groups:
        # The gene that stands for another locus may be a proxy, whose misfit is not this one's.
        near = np.setdiff1d(np.concatenate([exposures.neighbours(g)[0] for g in group]), group)
        fits = with_rivals(signals.without(group), near[contested[near]], markers=True).fit(group)
        loci.append(Locus(group[fits.ranking], simes(two_sided(fits.score, fits.dof))))
    return loci


def combine_loci(exposures: Exposures, tests: GeneTests) -> list[Locus]:
    """Give each locus Simes's combination of the p-values that its genes already have."""
    p_values = tests.p_value
    return [
        Locus(group[np.argsort(p_values[group], kind="stable")], simes(p_values[group]))
        for group in _group(Given(exposures, []))
    ]


def _group(signals: Given) -> list[Ints]:
    """Partition the exposures, first around the signals and then by instrument strength.

    Borders drawn without regard to the trait would often run between a causal gene and its
    nearest neighbours, and make the locus next door significant.
    """
    exposures, leads = signals.exposures, signals.held + signals.markers
    centre = np.full(len(exposures.genes), -1)
    for gene in leads:
        neighbours, correlation = exposures.neighbours(gene)
        plausible = signals.without([gene]).fit(np.append(neighbours, gene)).plausible[:-1]
        members = np.append(neighbours[(correlation >= LOCUS_CORRELATION) | plausible], gene)
        # Signals that could stand in for each other belong to one locus.
        joined = [centre[m] for m in members if m in leads and centre[m] >= 0]
        centre[np.isin(centre, joined)] = gene
        centre[members[centre[members] < 0]] = gene
    for gene in np.argsort(-exposures.f[exposures.genes], kind="stable").tolist():
        if centre[gene] < 0:
            neighbours, correlation = exposures.neighbours(gene)
            free = (correlation >= LOCUS_CORRELATION) & (centre[neighbours] < 0)
            centre[np.append(neighbours[free], gene)] = gene
    order = np.argsort(centre, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(centre[order])) + 1) if len(order) else []
