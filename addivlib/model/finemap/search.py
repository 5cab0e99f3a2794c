"""The search for a trait's signals: quick scores propose them, and the likelihood judges."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from addivlib.core.data import Floats, Ints
from addivlib.core.kinship import Kinship
from addivlib.model.association.blocks import squares
from addivlib.model.association.coding import Terms
from addivlib.model.association.scan import Columns, scan
from addivlib.model.finemap import markers, priors
from addivlib.model.finemap.frame import Blocks
from addivlib.model.finemap.markers import TINY, log, log_sum
from addivlib.model.finemap.mixed import MixedFit
from addivlib.model.finemap.region import Surroundings, linkage
from addivlib.model.finemap.signals import Signal
from addivlib.model.finemap.thresholds import PANEL_SNPS, PROPOSED, SAME_VARIANT, TENTATIVE, WEIGHED
from addivlib.model.finemap.view import Grouping, Held, View
from addivlib.model.thresholds import LINKED, LOCUS_CORRELATION, LOCUS_SPAN, MIN_SAMPLES


@dataclass(frozen=True)
class Lead:
    """Where a signal lies, in which design, and the genes that may carry it.

    `slopes` has the expected effect of each in each group, which is small if the gene is unlikely.
    One that stands for some of the scan's `peaks` stays, however improbable it turns out.
    """

    snp: int
    design: int
    genes: tuple[int, ...] = ()
    peaks: tuple[int, ...] = ()
    slopes: tuple[tuple[float, ...], ...] = ()


class Search:
    """The signals so far, by number, and what was held fixed when each was last weighed."""

    def __init__(self, designs: list[Grouping], snps: Ints | None = None) -> None:
        self.designs, self.known = designs, designs[0].views[0].samples.genes
        self.leads, self.signals = dict[int, Lead](), dict[int, Signal]()
        self._against = dict[int, dict[int, tuple[int, ...]]]()
        self._panels = [_panel(design, snps) for design in designs]

    def run(self, peaks: pd.DataFrame | None, most: int) -> "Search":
        """Add signals one at a time, and then weigh each again with all the others held fixed."""
        # Each takes its marker's degrees of freedom, and a gene's, from the others' tests.
        dof = self.designs[0].views[0].samples.whole.dof - MIN_SAMPLES
        most, tried = max(min(most, dof // (self.known.panel.shape[1] + 2)), 1), list[int]()
        for turn in range(2):
            while (
                len(self.leads) < most and len(tried) < 2 + turn and (lead := self._proposal(tried))
            ):
                tried += [] if self._weigh(len(self._against), lead, TENTATIVE) else [lead.snp]
            if peaks is not None:
                self._ask(peaks[peaks["level"] == "significant"], most)
            before = self._held()
            for one in before:
                self._weigh(one, self.leads[one], 0.5)
            if before == self._held():
                break
        return self

    def found(self) -> list[tuple[Lead, Signal]]:
        """Return the signals, strongest first."""
        pairs = [(lead, self.signals[one]) for one, lead in self.leads.items()]
        return sorted(pairs, key=lambda pair: -pair[1].log_odds)

    def within(self, snps: Ints) -> list[tuple[Lead, Signal]]:
        """Return the best signal among some SNPs, given the signals that are not linked to it."""
        tried = []
        for number, design in enumerate(self.designs if len(snps) else []):
            scores = (
                view.samples.whole.blocks(self.known.states(snps)).scores(view.trait)
                for view in design.views
            )
            snp = int(snps[np.argmax(sum(map(squares, scores)))])
            leads = list(self.leads.values())
            others = [
                x for x, r in zip(leads, self._linkage(snp, leads), strict=True) if r < LOCUS_SPAN
            ]
            signal = Signal.at(design, snp, held_rows(self.designs, others, snp), len(others), snps)
            tried.append((Lead(signal.snp, number), signal))
        return sorted(tried, key=lambda pair: -pair[1].log_odds)[:1]

    def _held(self, but: int = -1) -> dict[int, tuple[int, ...]]:
        """Return each signal's likely genes: it is taken as unchanged while they are."""
        likely = {one: self.signals[one].posterior.cause > 0.5 for one in self.leads if one != but}
        return {one: tuple(self.signals[one].genetic.genes[rows]) for one, rows in likely.items()}

    def _linkage(self, snp: int, leads: Iterable[Lead]) -> Floats:
        states = self.known.states(np.array([snp, *(lead.snp for lead in leads)]))
        return linkage(states[1:], states[0], self.known)

    def _lead(self, snp: int, peaks: tuple[int, ...] = ()) -> Lead:
        """Return a lead in the design that the trait's effect there calls for."""
        if len(self.designs) == 1:
            return Lead(snp, 0, (), peaks)
        held = held_rows(self.designs, list(self.leads.values())).rows
        odds = [
            log_sum(Surroundings.around(x.views, snp, held).variant) + x.prior for x in self.designs
        ]
        return Lead(snp, int(np.argmax(odds)), (), peaks)

    def _ask(self, peaks: pd.DataFrame, most: int) -> None:
        """Give each peak the signal that is most like it, or a new one."""
        for peak in peaks.sort_values("lod", ascending=False, kind="stable").itertuples():
            if any(peak.Index in lead.peaks for lead in self.leads.values()):
                continue
            numbers, shared = list(self.leads), self._linkage(peak.lead_snp, self.leads.values())
            # In few samples, markers of two chromosomes can be correlated by chance.
            homes = self.known.positions.snp_chromosome
            shared *= homes[[lead.snp for lead in self.leads.values()]] == homes[peak.lead_snp]
            if (linked := shared.max(initial=0)) <= LOCUS_CORRELATION:
                # It needs no signal of its own if a linked one leaves nothing of it.
                lead = self._lead(peak.lead_snp, (peak.Index,) * bool(linked < LINKED / 2))
                if self._weigh(one := len(self._against), lead, 0.5):
                    self.leads[one] = replace(self.leads[one], peaks=(peak.Index,))
                    continue
            lead = self.leads[one := numbers[shared.argmax()]]
            self.leads[one] = replace(lead, peaks=(*lead.peaks, peak.Index))
        rank = sorted(
            self.leads, key=lambda x: (not self.leads[x].peaks, -self.signals[x].log_odds)
        )
        self.leads = {one: self.leads[one] for one in sorted(rank[:most])}

    def _weigh(self, one: int, lead: Lead, least: float) -> bool:
        """Keep a signal if it is at least so probable, and return whether it is."""
        others = [each for other, each in self.leads.items() if other != one]
        if self._against.get(one) != self._held(one):
            self._against[one], held = self._held(one), held_rows(self.designs, others, lead.snp)
            self.signals[one] = Signal.at(self.designs[lead.design], lead.snp, held, len(others))
        signal = self.signals[one]
        if not lead.peaks and (
            signal.probability < least or (self._linkage(signal.snp, others) > SAME_VARIANT).any()
        ):
            self.leads.pop(one, None)
            return False
        cause = signal.posterior.cause * signal.probability
        rows = np.flatnonzero(cause > WEIGHED)
        table = np.array([each.slope[rows] * cause[rows] for each in signal.nongenetic]).T
        genes, slopes = tuple(signal.genetic.genes[rows].tolist()), tuple(map(tuple, table))
        self.leads[one] = replace(lead, snp=signal.snp, genes=genes, slopes=slopes)
        return True

    def _proposal(self, tried: list[int]) -> Lead | None:
        """Return the best marker or eQTL given the signals, if it may be one and is not `tried`."""
        known, held = self.known, held_rows(self.designs, list(self.leads.values()))
        best, proposal = np.log(PROPOSED / (1 + len(self.leads))), None
        for design, (snps, blocks) in zip(self.designs, self._panels, strict=True):
            scores = [_scores(*each, held) for each in zip(design.views, blocks, strict=True)]
            by_marker, by_eqtl = (np.sum(each, axis=0) for each in zip(*scores, strict=True))
            odds = np.append(by_marker - np.log(known.n_markers), by_eqtl - log(len(by_eqtl)))
            snps, odds = np.append(snps, known.snps), odds + design.prior
            order = np.argsort(-odds, kind="stable")[: min(np.count_nonzero(odds > best), 100)]
            for snp in tried if len(order) else ():
                order = order[self._linkage(snp, (Lead(x, 0) for x in snps[order])) < LOCUS_SPAN]
            if len(order):
                best, proposal = odds[order[0]], int(snps[order[0]])
        return None if proposal is None else self._lead(proposal)


def held_rows(designs: list[Grouping], leads: list[Lead], beside: int | None = None) -> Held:
    """Return the markers of some signals in each group of their designs, and their genes' effects.

    A gene's effect stays in the trait if the gene has an eQTL that is more like the SNP `beside`.
    """
    known = designs[0].views[0].samples.genes
    here = None if beside is None else known.states(np.array([beside]))[0]
    offset, apart = np.zeros(known.data.n_samples), list[bool]()
    rows = [offset[None][:0]]
    for lead in leads:
        (states,), inside = known.states(np.array([lead.snp])), designs[lead.design].inside
        rows += [states * group for group in inside]
        linked = here is not None and linkage(states[None], here, known)[0] > LINKED / 2
        apart += [not linked] * len(states) * len(inside)
        for gene, slopes in zip(lead.genes, lead.slopes, strict=True):
            eqtl = known.states(known.snps[known.owners == gene])
            close = np.zeros(0) if here is None else linkage(eqtl, here, known)
            if (close > LOCUS_SPAN).any() and (
                close > linkage(eqtl, states, known).clip(LOCUS_SPAN)
            ).any():
                continue
            offset += np.dot(slopes, inside) * known.values[gene]
    return Held(np.vstack(rows), np.array(apart, bool), offset)


def _panel(design: Grouping, wanted: Ints | None) -> tuple[Ints, list[Blocks]]:
    """Return all SNPs, or if they are many, those most correlated with the trait in any group."""
    known = design.views[0].samples.genes
    if (n_snps := known.data.genotypes.n_snps) <= PANEL_SNPS:
        return np.arange(n_snps), [view.samples.panel for view in design.views]
    # For ranking, it is enough to whiten the trait twice.
    traits, strength = np.zeros((len(design.views), known.data.n_samples)), np.zeros(n_snps)
    for row, view in zip(traits, design.views, strict=True):
        row[view.samples.whole.samples] = view.samples.whole.whitening.whiten(view.trait)
    genomes = known.data.with_kinship(Kinship()).genomes(np.arange(traits.shape[1]))
    for tests in scan(genomes, [Columns(traits)], Terms(linear=True), wanted):
        strength[tests.snps] = tests.shares.sum(axis=0)
    snps = np.sort(np.argsort(-strength, kind="stable")[:PANEL_SNPS])
    return snps, [view.samples.whole.blocks(known.states(snps)) for view in design.views]


def _scores(view: View, blocks: Blocks, held: Held) -> tuple[Floats, Floats]:
    """Return rough log Bayes factors of each marker, and of each eQTL through its gene."""
    view, known, frame = held.taken_from(view), view.samples.genes, view.samples.whole
    basis = frame.span(held.rows)
    trait, dof = markers.remove(view.trait, basis), frame.dof - len(basis)
    trait = trait / np.sqrt(squares(trait) + 1e-9 * squares(view.trait) + TINY)

    def factors(units: Floats, shares: Floats) -> Floats:
        flat = units.reshape(-1, units.shape[-1])
        kept = (squares(flat) - squares(flat @ basis.T)).reshape(units.shape[:-1]).clip(0)
        g = priors.TYPICAL_QTL * 2 * dof * kept * shares
        return markers.log_bayes_factor((units @ trait) ** 2 / np.maximum(kept, 1e-6), g, dof)

    by_marker = factors(blocks.units, priors.term_shares(blocks.kept.shape[1], known.founders)[-1])
    by_eqtl = factors(view.samples.eqtl[:, None], np.ones(1))
    if len(rows := np.flatnonzero(by_eqtl > 0)) and (fit := MixedFit.of(view, held)):
        scores = np.nan_to_num(fit.scores(fit.confounding.genes[known.owners[rows]]))
        # About the log ratio of a cause's density to the null's, whose tail is heavy.
        scores = (scores * np.sign(view.samples.eqtl[rows] @ trait)).clip(0)
        by_eqtl[rows] += np.minimum(scores**2 / 2 - 2, 8)
    return by_marker, by_eqtl
