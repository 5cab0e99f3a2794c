"""One trait's signals as tables."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from addivlib.core.data import Floats, Ints
from addivlib.model.finemap import effects, markers, power
from addivlib.model.finemap.measurements import on_path
from addivlib.model.finemap.search import Lead, held_rows
from addivlib.model.finemap.signals import Signal
from addivlib.model.finemap.thresholds import LISTED, NAMED, PLOTTED_SNPS
from addivlib.model.finemap.verdicts import Candidates, Verdict, credible_set
from addivlib.model.finemap.view import Grouping
from addivlib.model.thresholds import NEIGHBOUR_CORRELATION

# Each table's columns: integers are marked #, truths ?, and text or lists $.
_COLUMNS = {
    "signals": "signal# chromosome# start end lead_snp# probability n_candidates# lead_gene# "
    "lead_probability direct_probability verdict$ reason$ samples_needed lod interaction# power "
    "influential$ mediator_probability",
    "candidates": "signal# kind$ gene# probability in_set? genetic_probability estimate se "
    "eqtl_share nongenetic_z ci_low ci_high reverse_probability measurements$ group_effects$",
    "association": "signal# snp# lod",
    "mediators": "signal# gene# probability estimate se lod_given",
    "peaks": "peak# signal#",
}
_TYPES = {"#": np.int64, "?": bool, "$": object}
_ESTIMATES = ["estimate", "se", "ci_low", "ci_high"]
# Fewer would hide the runners-up, and more are a hotspot's list of targets.
_MEDIATORS = 10


def _table(name: str, rows: dict[str, list[Any]] | None = None) -> pd.DataFrame:
    columns = {}
    for word in _COLUMNS[name].split():
        values = (rows or {}).get(key := word.rstrip("#?$"), [])
        columns[key] = np.fromiter(values, _TYPES.get(word[-1], float), len(values))
    return pd.DataFrame(columns)


@dataclass(frozen=True)
class FineMap:
    """Genes, SNPs, samples and groups are numbers, and -1 is none. `labels` gives them names.

    Attributes
    ----------
    genes
        A row for each gene: pip, estimate, se, ci_low, ci_high, explained_by_direct. Only a gene
        that a signal names has an estimate.
    signals
        Numbered from 1, strongest first. `chromosome` is the code in `Positions`.
    candidates, mediators
        A signal's genes nearby with its direct effect, and those elsewhere; likeliest first. Their
        probabilities take the signal as real.
    association
        The trait's LOD score around each signal, given the other signals.
    peaks
        The signal of each significant peak, by its row in the scan's table.
    """

    genes: pd.DataFrame
    signals: pd.DataFrame
    candidates: pd.DataFrame
    association: pd.DataFrame
    mediators: pd.DataFrame = field(default_factory=partial(_table, "mediators"))
    peaks: pd.DataFrame = field(default_factory=partial(_table, "peaks"))

    @classmethod
    def not_run(cls, n_genes: int) -> "FineMap":
        """Return tables with every column, and no value."""
        genes = pd.DataFrame(np.nan, range(n_genes), ["pip", *_ESTIMATES])
        genes["explained_by_direct"] = pd.array([None] * n_genes, dtype="boolean")
        return cls(genes, *map(_table, _COLUMNS))


class Tabulation:
    """Gathers the tables, a signal at a time."""

    def __init__(self, n_genes: int, coverage: float, confidence: float) -> None:
        self.coverage, self.confidence = coverage, confidence
        self.rows: dict[str, dict[str, list[Any]]] = {name: defaultdict(list) for name in _COLUMNS}
        self.missed, self.by_direct = np.ones(n_genes), np.zeros(n_genes, bool)
        self.estimates, self.number = np.full((n_genes, len(_ESTIMATES)), np.nan), 0

    def finished(self) -> FineMap:
        pip = np.clip(1 - self.missed, 0, 1)
        genes = {"pip": pip, **dict(zip(_ESTIMATES, self.estimates.T, strict=True))}
        genes["explained_by_direct"] = self.by_direct & (pip < 1 - NAMED)
        return FineMap(pd.DataFrame(genes), *(_table(*each) for each in self.rows.items()))

    def add(self, designs: list[Grouping], lead: Lead, signal: Signal, others: list[Lead]) -> None:
        """`others` are the signals that are reported beside this one."""
        self.number += 1
        verdict, known, whole = Verdict(signal), signal.locus.known, designs[0].views[0]
        held = held_rows(designs, [Lead(other.snp, other.design) for other in others]).rows
        snps = signal.region.snps
        lod = effects.lod(whole, snps, held, signal.design.columns)

        # A plain signal's genes have their effects by the groups of the first interaction too.
        groups = designs[lead.design or min(1, len(designs) - 1)]
        listed, needed = self._candidates(verdict, groups), np.nan
        if verdict.reason and verdict.row >= 0 and listed[0]:
            samples = whole.samples.measured or whole.samples.whole
            needed = power.samples_needed(signal, verdict.row, len(samples.samples))
        self._signal(
            verdict, listed, lod, lead.peaks, needed, power.power(signal), _influential(verdict)
        )
        columns = np.vstack([signal.states * inside for inside in signal.design.inside])
        self._mediators(verdict, lambda x: effects.lod_given(whole, x, columns, held))
        if verdict.word == "direct":
            linked = np.linalg.norm(known.directions @ markers.span(signal.states).T, axis=1)
            self.by_direct[known.owners[linked > NEIGHBOUR_CORRELATION]] = True

    def _signal(
        self,
        verdict: Verdict,
        listed: tuple[int, int],
        lod: Floats,
        peaks: tuple[int, ...],
        needed: float = np.nan,
        chance: float = np.nan,
        influential: list[int] | None = None,
    ) -> None:
        """`lod` is at the region's SNPs, and NaN where there is no test."""
        signal, near = verdict.signal, verdict.near
        snps, known = signal.region.snps, signal.locus.known
        shown = np.argsort(-lod, kind="stable")[: PLOTTED_SNPS // 2]
        shown = np.union1d(shown, np.arange(0, len(snps), 1 + 2 * len(snps) // PLOTTED_SNPS))
        shown = shown[~np.isnan(lod[shown])]
        self._extend("association", snp=snps[shown], lod=lod[shown])
        self._extend("peaks", peak=peaks)
        start, end = _interval(signal, self.coverage)
        row = {
            "chromosome": known.positions.snp_chromosome[signal.snp],
            **{"start": start, "end": end, "lead_snp": signal.snp},
            **{"probability": signal.probability, "n_candidates": listed[1]},
            "lead_gene": near.columns[0] if listed[0] else -1,
            "lead_probability": near.probability[0] if listed[0] else np.nan,
            "direct_probability": min(signal.posterior.direct, 1),
            **{"verdict": verdict.word, "reason": verdict.reason, "samples_needed": needed},
            "lod": lod[snps.searchsorted(signal.snp)],
            **{"interaction": signal.design.interaction, "power": chance},
            "influential": influential,
            "mediator_probability": min(verdict.distant.probability.sum(), 1),
        }
        self._extend("signals", **{name: [value] for name, value in row.items()})

    def _extend(self, table: str, **columns: Any) -> None:
        count = len(next(iter(columns.values())))
        for name, values in (columns | {"signal": [self.number] * count}).items():
            self.rows[table][name].extend(values)

    def _candidates(self, verdict: Verdict, groups: Grouping) -> tuple[int, int]:
        """Return how many genes were listed, and the size of the credible set."""
        signal, near = verdict.signal, verdict.near
        alone, numbers = (
            Candidates.of(signal, signal.by_instruments, True),
            signal.locus.known.positions.gene_number,
        )
        genetic = dict(zip(numbers[alone.columns], alone.probability, strict=True))
        by_instruments = np.array(
            [*map(genetic.get, numbers[near.columns]), signal.by_instruments.direct]
        )
        probability = np.append(near.probability, min(signal.posterior.direct, 1))
        inside, order = (
            credible_set(probability, self.coverage),
            np.argsort(-probability, kind="stable"),
        )
        genes, rows = np.append(near.columns, -1), np.append(near.rows, -1)
        order = order[
            (inside | (genes < 0) | (np.maximum(probability, by_instruments) >= LISTED))[order]
        ]
        genes, rows = genes[order], rows[order]
        estimates = self._effects(signal, signal.design, rows)[-1]
        self._extend(
            "candidates",
            kind=np.where(genes < 0, "direct", "gene").tolist(),
            gene=genes,
            probability=probability[order],
            in_set=inside[order],
            genetic_probability=by_instruments[order].clip(0, 1),
            **dict(zip(_ESTIMATES, estimates.T, strict=True)),
            eqtl_share=np.append(signal.genetic.share, np.nan)[rows],
            nongenetic_z=np.append(signal.score, np.nan)[rows],
            reverse_probability=np.append(signal.posterior.reverse, np.nan)[rows],
            measurements=self._credit(signal, genes, rows, probability[order], estimates),
            group_effects=self._by_group(signal, groups, rows),
        )
        return int(np.sum(genes >= 0)), int(inside.sum())

    def _mediators(self, verdict: Verdict, lod_given: Callable[[int], float]) -> None:
        signal, distant = verdict.signal, verdict.distant
        count = min(np.count_nonzero(distant.probability >= 10 * LISTED), _MEDIATORS)
        genes, rows, probability = (
            distant.columns[:count],
            distant.rows[:count],
            distant.probability[:count],
        )
        estimates = self._effects(signal, signal.design, rows)[-1]
        self._credit(signal, genes, rows, probability, estimates)
        estimate, se = estimates[:, :2].T
        self._extend(
            "mediators",
            gene=genes,
            probability=probability,
            estimate=estimate,
            se=se,
            lod_given=[*map(lod_given, genes)],
        )

    def _credit(
        self, signal: Signal, genes: Ints, rows: Ints, probability: Floats, estimates: Floats
    ) -> list[Any]:
        """Add to the genes' pips, and return the measurements of each that has several."""
        found: list[Any] = []
        for gene, row, each, estimate in zip(
            genes, rows, probability * signal.probability, estimates, strict=True
        ):
            columns, chances = np.array([gene]), np.ones(1)
            if row >= 0 and each >= 10 * LISTED:
                columns, chances = on_path(signal, row)
            self.missed[columns] *= 1 - each * chances * (gene >= 0)
            if gene >= 0 and each > NAMED and np.isnan(self.estimates[gene, 0]):
                self.estimates[gene] = estimate
            found.append(np.column_stack([columns, chances]).tolist() if len(columns) > 1 else None)
        return found

    def _effects(self, signal: Signal, design: Grouping, rows: Ints) -> Floats:
        """Return the rows' `_ESTIMATES` in each of a design's groups, and last their average."""
        genetic, some = signal.genetic, rows[rows >= 0]
        found = np.full((len(design.views) + 1, len(rows), len(_ESTIMATES)), np.nan)
        if len(some):
            states = signal.region.states[signal.region.linked[genetic.marker[some]]]
            given = genetic.genes[some], states, signal.held
            estimate, se, dof = map(
                np.array,
                zip(*(effects.effects(view, *given) for view in design.views), strict=True),
            )
            margin, shares = stdtrit(dof.sum(), (1 + self.confidence) / 2), dof / dof.sum()
            estimate = np.vstack([estimate, shares @ estimate])
            se = np.vstack([se, np.sqrt(shares**2 @ se**2)])
            found[:, rows >= 0] = np.stack(
                [estimate, se, estimate - margin * se, estimate + margin * se], axis=2
            )
        return found

    def _by_group(self, signal: Signal, design: Grouping, rows: Ints) -> list[Any]:
        if len(design.groups) == 1:
            return [None] * len(rows)
        groups = [(design.interaction, group) for group in design.groups]
        each = self._effects(signal, design, rows)[:-1, :, [0, 2, 3]].swapaxes(0, 1)
        return [
            np.column_stack([groups, x]).tolist() if row >= 0 else None
            for row, x in zip(rows, each, strict=True)
        ]


def _interval(signal: Signal, coverage: float) -> tuple[float, float]:
    at = signal.locus.known.positions.snp_position[signal.region.snps]
    likely = at[signal.region.linked[credible_set(signal.place / signal.place.sum(), coverage)]]
    if not len(likely := likely[~np.isnan(likely)]):
        return np.nan, np.nan
    # The variant need not be a marker, so the interval runs on to the next on either side.
    before, after = at[at < likely.min()], at[at > likely.max()]
    return before.max() if len(before) else likely.min(), after.min() if len(
        after
    ) else likely.max()


def _influential(verdict: Verdict) -> list[int] | None:
    """Return a few samples without which a verdict's probability would cross both 0.5 and 0.8."""
    signal, claims = verdict.signal, verdict.claims
    for samples in power.suspects(signal, verdict.row):
        after = Verdict(signal.without(samples)).claims
        if any(
            min(claims[word], after[word]) < 0.5 and max(claims[word], after[word]) > NAMED
            for word in claims
        ):
            return samples.tolist()
    return None
