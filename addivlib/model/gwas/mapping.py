"""Fine-mapping of a GWAS: its signals, weighed and tabulated as those of a measured trait are."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from addivlib.core.data import Floats, Ints
from addivlib.core.gwas import Gwas
from addivlib.core.threads import one_thread
from addivlib.model.association.coding import Terms
from addivlib.model.finemap.result import FineMap, Tabulation
from addivlib.model.finemap.signals import Signal
from addivlib.model.finemap.stage import FineMapper
from addivlib.model.finemap.transcriptome import Transcriptome
from addivlib.model.finemap.verdicts import Verdict
from addivlib.model.finemap.view import Grouping
from addivlib.model.gwas.evidence import Evidence
from addivlib.model.gwas.leads import find_sites, neighbours
from addivlib.model.gwas.scores import Scores
from addivlib.model.thresholds import LINKED


@dataclass(frozen=True)
class GwasMapper:
    """A cohort, ready for any GWAS."""

    mapper: FineMapper

    @cached_property
    def known(self) -> Transcriptome:
        of = self.mapper
        return Transcriptome.of(of.data, of.positions, Terms(linear=True), of.known_eqtl)

    def map(self, gwas: Gwas, peaks: pd.DataFrame) -> FineMap:
        """Return the signals, strongest first, each with its `ld_mismatch`."""
        of = self.mapper
        tables = _Tables(of.data.n_genes, of.settings.coverage, of.confidence)
        with one_thread():
            scores = Scores(self.known, gwas)
            sites = find_sites(scores, of.settings.max_signals)
            leads = np.array([site.snp for site in sites], np.int64)
            tags, tops = scores.at(leads), peaks["lead_snp"].to_numpy(np.int64)
            near = neighbours(scores, leads, tags.units @ tags.units.T, leads)
            np.fill_diagonal(near, False)
            # A peak belongs to the most correlated of the signals around it, or else to none.
            r = scores.at(tops).units @ tags.units.T
            r = np.where(neighbours(scores, tops, r, leads), np.abs(r), -1)
            least = max(LINKED / 2, 3 / np.sqrt(scores.cohort_dof))
            owners = np.column_stack([np.full(len(tops), least), r]).argmax(axis=1) - 1
            strength = [
                abs(tags[np.array([i])].given(tags[np.flatnonzero(row)]).z[0])
                for i, row in enumerate(near)
            ]
            order = np.argsort(-np.array(strength), kind="stable")
            for i in order:
                evidence = Evidence(
                    scores, sites[i], leads[near[i]], leads[~near[i] & (leads != leads[i])]
                )
                tables.add_site(evidence, len(sites) - 1, tuple(peaks.index[owners == i]))
        found = tables.finished()
        return replace(
            found,
            signals=found.signals.assign(ld_mismatch=[sites[i].mismatch for i in order]),
            candidates=found.candidates.assign(nongenetic_z=np.nan, reverse_probability=np.nan),
        )


@dataclass(frozen=True)
class _Verdict(Verdict):
    evidence: Evidence

    @property
    def word(self) -> str:
        return super().word if self.evidence.site.trusted else "unresolved"

    @property
    def reason(self) -> str:
        if not self.evidence.site.trusted:
            return "ld_mismatch"
        # These would speak of the non-genetic evidence.
        if (reason := super().reason) in ("gene_or_direct", "copy_of_genotype", "confounded"):
            tested = self.row < 0 or self.evidence.tested(self.signal, self.row)
            return "gene_or_direct" if tested else "one_eqtl"
        return reason


class _Tables(Tabulation):
    def add_site(self, evidence: Evidence, n_others: int, peaks: tuple[int, ...]) -> None:
        self.number, self.evidence = self.number + 1, evidence
        signal = evidence.signal(n_others)
        verdict = _Verdict(signal, evidence)
        listed = self._candidates(verdict, signal.design)
        self._signal(verdict, listed, evidence.lod(signal), peaks)
        self._mediators(verdict, lambda _: np.nan)

    def _effects(self, signal: Signal, design: Grouping, rows: Ints) -> Floats:
        """Return Wald ratios at each gene's likeliest marker, with the errors of both studies."""
        genetic, scores, some = signal.genetic, self.evidence.scores, rows[rows >= 0]
        found, data = np.full((1, len(rows), 4), np.nan), scores.known.data
        slope, se = genetic.slope[0, some], genetic.se[0, some]
        error = genetic.error[some, genetic.marker[some]] * scores.cohort_dof
        se = se * np.sqrt(1 + slope**2 * error)
        unit = scores.unit_effect * np.sqrt(self.evidence.noise * data.n_samples)
        scale = unit / np.array([_sd(scores.known, gene) for gene in genetic.genes[some]])
        margin = ndtri((1 + self.confidence) / 2) * se
        found[0, rows >= 0] = (np.array([slope, se, slope - margin, slope + margin]) * scale).T
        return found


def _sd(known: Transcriptome, gene: int) -> float:
    """Return a gene's standard deviation in its own units, given the covariates."""
    samples = next(tissue for tissue in known.tissues if gene in tissue.genes).frame.samples
    values = np.asarray(known.data.expression[samples, gene], float)
    return float(known.data.adjustment.take(samples).remove(values).std())
