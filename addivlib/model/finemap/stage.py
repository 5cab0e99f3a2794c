"""Fine-mapping from start to end."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from addivlib.core.data import Data, Floats, Ints
from addivlib.core.interactions import Interaction
from addivlib.core.positions import Positions
from addivlib.core.threads import one_thread
from addivlib.model.finemap.result import FineMap, Tabulation
from addivlib.model.finemap.search import Lead, Search, held_rows
from addivlib.model.finemap.settings import FineMapSettings
from addivlib.model.finemap.thresholds import REAL_SIGNAL
from addivlib.model.finemap.transcriptome import Transcriptome
from addivlib.model.finemap.view import Grouping, Samples, View
from addivlib.model.outcomes import Outcome
from addivlib.model.scans.eqtl_map import with_q_values
from addivlib.model.scans.genes import scan_genes
from addivlib.model.scans.settings import ScanSettings
from addivlib.model.scans.traits import scan_traits
from addivlib.model.thresholds import MIN_SAMPLES, TWIN_CORRELATION

__all__ = ["FineMap", "FineMapper", "fine_map"]


def fine_map(
    data: Data,
    outcomes: Sequence[Outcome],
    positions: Positions,
    settings: FineMapSettings,
    seed: int,
    confidence: float,
    interactions: Sequence[Interaction] = (),
) -> list[FineMap]:
    """Scan the genes and the traits with the default settings, and fine-map each trait."""
    scan = ScanSettings()
    mapper = FineMapper(data, positions, None, scan, interactions, settings, confidence)
    scans = scan_traits(data, outcomes, positions.snp_chromosome, interactions, scan, seed)
    return [mapper.map(outcome, each.peaks) for outcome, each in zip(outcomes, scans, strict=True)]


@dataclass(frozen=True)
class FineMapper:
    """A cohort, ready for any trait. No trait's result depends on the others.

    `eqtl` has the `gene`, `snp` and `local` of the eQTL that hold, each gene's strongest first.
    If it is None, the genes are scanned.
    """

    data: Data
    positions: Positions
    eqtl: pd.DataFrame | None
    scan: ScanSettings
    interactions: Sequence[Interaction]
    settings: FineMapSettings
    confidence: float
    _latest: dict[bytes, tuple[Transcriptome, dict[bytes, Samples]]] = field(
        default_factory=dict, init=False
    )

    @cached_property
    def known_eqtl(self) -> pd.DataFrame:
        if self.eqtl is not None:
            return self.eqtl
        table = with_q_values(self.data, scan_genes(self.data, self.positions, self.scan))
        return table[table["q_value"] <= self.scan.eqtl_fdr]

    @cached_property
    def genes(self) -> Transcriptome:
        with one_thread():
            return Transcriptome.of(self.data, self.positions, self.scan.terms, self.known_eqtl)

    def map(
        self, outcome: Outcome, peaks: pd.DataFrame | None = None, region: Ints | None = None
    ) -> FineMap:
        """Return a trait's probable signals, and one for each significant row of its `peaks`.

        Given the SNPs of a `region`, return those of them that lie there, or else its best marker.
        """
        tables = Tabulation(self.data.n_genes, self.settings.coverage, self.confidence)
        with one_thread():
            if search := self.search(outcome, peaks):
                real = [x for x in search.found() if x[0].peaks or x[1].probability >= REAL_SIGNAL]
                shown = real
                if region is not None:
                    shown = [x for x in real if x[1].snp in region] or search.within(region)
                for lead, signal in shown:
                    others = [other for other, each in real if each is not signal]
                    tables.add(search.designs, lead, signal, others)
        return tables.finished()

    def search(
        self, outcome: Outcome, peaks: pd.DataFrame | None = None, snps: Ints | None = None
    ) -> Search | None:
        """Seek the signals, in a large genome only among some `snps` if they are given."""
        if outcome.is_explained or outcome.adjustment.dof <= MIN_SAMPLES:
            return None
        values = np.zeros(self.data.n_samples)
        values[outcome.samples] = outcome.adjusted
        search = Search(self._designs(outcome, values, values), snps).run(
            peaks, self.settings.max_signals
        )
        if self.data.adjustment.kinship and search.leads:
            # A strong signal passes for heritability, and would be partly whitened away with it. A
            # scan leaves a chromosome out, but signals on several need one covariance.
            leads = [Lead(lead.snp, lead.design) for lead in search.leads.values()]
            frame, rows = (
                search.designs[0].views[0].samples.whole,
                held_rows(search.designs, leads).rows,
            )
            noise = values - np.linalg.lstsq(frame(rows).T, frame(values), rcond=1e-6)[0] @ rows
            search = Search(self._designs(outcome, values, noise), snps).run(
                peaks, self.settings.max_signals
            )
        return search

    def _designs(self, outcome: Outcome, values: Floats, noise: Floats) -> list[Grouping]:
        itself = _rows_that_are(outcome, values, self.genes)
        key = b" ".join(each.tobytes() for each in (outcome.samples, outcome.units, itself))
        if key not in self._latest:
            genes = self.genes
            if len(outcome.units) or len(itself):
                pooled = outcome.pooled(self.data)
                genes = Transcriptome.of(
                    pooled, self.positions, self.scan.terms, self.known_eqtl, itself
                )
            self._latest.clear()
            self._latest[key] = genes, {}
        genes, shared = self._latest[key]
        designs, least = [], MIN_SAMPLES + self.data.covariates.shape[1]
        for number, by in enumerate(
            [None, *(each.take(outcome.samples) for each in self.interactions)], -1
        ):
            labels, views = np.full(len(values), -1), {}
            labels[outcome.samples] = by.groups if by else 0
            for group in np.unique(labels[outcome.samples]).tolist():
                rows = np.flatnonzero(labels == group)
                own = (
                    outcome.within(rows, self.data.adjustment.independent().take(rows))
                    if by
                    else outcome
                )
                if own and (not by or len(rows) > least):
                    if self.data.adjustment.kinship or rows.tobytes() not in shared:
                        shared[rows.tobytes()] = Samples.of(genes, rows, noise)
                    views[group] = View(shared[rows.tobytes()], own, values)
            if len(views) > bool(by):
                inside = [labels == group for group in views]
                designs.append(
                    Grouping(
                        number,
                        by.columns if by else None,
                        list(views),
                        list(views.values()),
                        inside,
                    )
                )
        return designs


def _rows_that_are(outcome: Outcome, values: Floats, genes: Transcriptome) -> Ints:
    """Return the genes that are the trait itself on any scale, and their tissue's other probes."""
    found, numbers = [np.zeros(0, np.int64)], genes.positions.gene_number
    for tissue in genes.tissues:
        rows = np.intersect1d(outcome.samples, tissue.frame.samples)
        closest = tissue.genes[np.argsort(-np.abs(genes.values @ values)[tissue.genes])[:3]]
        table = np.column_stack(
            [outcome.values[rows], genes.data.expression[np.ix_(rows, closest)]]
        )
        alike = pd.DataFrame(table).corr("spearman", MIN_SAMPLES).to_numpy()[0, 1:]
        same = numbers[closest[np.abs(alike) > TWIN_CORRELATION]]
        found.append(tissue.genes[np.isin(numbers[tissue.genes], same)])
    return np.concatenate(found)
