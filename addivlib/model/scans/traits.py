"""Each trait's scans, as tables in which SNPs, interactions and groups are numbers."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from addivlib.core.data import Data, Floats, Ints
from addivlib.core.interactions import Interaction
from addivlib.core.seeds import generator
from addivlib.core.threads import one_thread
from addivlib.model.association.blocks import share_of
from addivlib.model.association.coding import Terms, interacted
from addivlib.model.association.whitening import Whitening
from addivlib.model.outcomes import Outcome
from addivlib.model.outcomes.models import LeastSquares
from addivlib.model.scans.effects import GroupFits
from addivlib.model.scans.lod import LodCurve, TraitCurves, lod_curves
from addivlib.model.scans.peaks import find_peaks
from addivlib.model.scans.settings import LEVELS, LOD_DROP, ScanSettings
from addivlib.model.tables import typed_table
from addivlib.model.thresholds import POWER

# Traits share a pass over the genotypes while their permutations and curves hold so many values.
_ENTRIES_AT_ONCE = 2**24
# A longer curve keeps its peaks whole, and else the highest SNP of each of this many runs.
_KEPT_SNPS = 20_000

_CURVE = {"interaction": "int64", "snp": "int64", "lod": "float64", "p_value": "float64"}
_PEAKS = {
    **dict.fromkeys(("interaction", "lead_snp", "first_snp", "last_snp"), "int64"),
    **dict.fromkeys(("lod", "interaction_lod", "genome_p"), "float64"),
    "level": "object",
    **dict.fromkeys(("variance_explained", "interaction_p", "interaction_genome_p"), "float64"),
}
_EFFECTS = {
    **dict.fromkeys(("interaction", "lead_snp", "group", "n", "term"), "int64"),
    **dict.fromkeys(("estimate", "se"), "float64"),
}
_THRESHOLDS = {
    **dict.fromkeys(("interaction", "n", "permutations"), "int64"),
    **dict.fromkeys(LEVELS, "float64"),
    "best_snp": "int64",
    **dict.fromkeys(("best_lod", "best_genome_p", "detectable"), "float64"),
}


@dataclass(frozen=True)
class TraitScan:
    """The `interaction` of the plain scan is -1, as is the `group` of all samples."""

    curve: pd.DataFrame
    peaks: pd.DataFrame
    effects: pd.DataFrame
    thresholds: pd.DataFrame

    @classmethod
    def of(cls, *rows: list[dict[str, Any]]) -> "TraitScan":
        """Take each table's rows, as `typed_table` does."""
        return cls(*map(typed_table, rows, (_CURVE, _PEAKS, _EFFECTS, _THRESHOLDS)))


def scan_traits(
    data: Data,
    outcomes: Sequence[Outcome],
    chromosomes: Ints,
    interactions: Sequence[Interaction],
    settings: ScanSettings,
    seed: int,
) -> list[TraitScan]:
    """Scan each trait in all the samples that have it. No result depends on the other traits."""
    alike, found = defaultdict(list), {}
    for number, outcome in enumerate(outcomes):
        alike[outcome.samples.tobytes()].append(number)
    with one_thread():
        for numbers in alike.values():
            samples = outcomes[numbers[0]].samples
            own, by = data.genomes(samples), [each.take(samples) for each in interactions]
            orders = own.adjustment.orders(settings.permutations, generator(seed, "scan"))
            entries = orders.size + 3 * len(chromosomes) * (1 + 2 * len(by))
            step = max(_ENTRIES_AT_ONCE // entries, 1)
            for some in (numbers[start : start + step] for start in range(0, len(numbers), step)):
                traits, columns = [outcomes[i] for i in some], [each.columns for each in by]
                curves = lod_curves(own, traits, settings.terms, columns, orders)
                for number, outcome, each in zip(some, traits, curves, strict=True):
                    found[number] = _tabulate(own, outcome, each, chromosomes, by, settings.terms)
    return [found[number] for number in range(len(outcomes))]


def _tabulate(
    data: Data,
    outcome: Outcome,
    curves: TraitCurves,
    chromosomes: Ints,
    interactions: list[Interaction],
    terms: Terms,
) -> TraitScan:
    n, model = data.n_samples, outcome.model
    if curves.whitening:
        model = LeastSquares(outcome.adjusted, outcome.adjustment)
    points, peaks, effects, thresholds = (list[dict[str, Any]]() for _ in range(4))

    @cache
    def fits(interaction: int, group: int) -> GroupFits:
        rows = (
            np.arange(n) if group < 0 else np.flatnonzero(interactions[interaction].groups == group)
        )
        return GroupFits(data, outcome, rows, terms)

    for number, curve in enumerate(curves.full, -1):
        scan, by = {"interaction": number}, interactions[number] if number >= 0 else None
        levels = {name: curve.threshold(level) for name, level in LEVELS.items()}
        given = partial(_given, data, outcome, terms, by.columns if by else None)
        bars = levels["suggestive"], levels["significant"]
        found = list(find_peaks(data, curve.lod, chromosomes, bars, given))
        snps = thinned(curve.lod, np.flatnonzero(curve.ranks), levels["suggestive"] - LOD_DROP)
        p_values = model.p_values(curve.lod[snps], curve.ranks[snps])
        points.append(scan | {"snp": snps, "lod": curve.lod[snps], "p_value": p_values})
        best = int(curve.lod.argmax())
        thresholds.append(
            {**scan, "n": n, "permutations": len(curve.null), **levels}
            | {"best_snp": best if curve.ranks.any() else -1, "best_lod": curve.lod[best]}
            | {"best_genome_p": curve.genome_p(curve.lod[best])}
            | {"detectable": _detectable(curve, levels["significant"], curves.whitening)}
        )
        for peak in sorted(found, key=lambda peak: -peak.height):
            lead, row = peak.lead, dict[str, Any](dict.fromkeys(_PEAKS, np.nan) | scan)
            row |= {"lead_snp": lead, "first_snp": peak.first, "last_snp": peak.last}
            row |= {"lod": curve.lod[lead], "genome_p": curve.genome_p(peak.height)}
            row |= {"variance_explained": share_of(curve.lod[lead], n)}
            if by and (gain := curves.differences[number]).ranks[lead]:
                row["interaction_lod"] = gained = gain.lod[lead]
                row["interaction_p"] = model.p_values(gained, gain.ranks[lead], gain.given[lead])
                row["interaction_genome_p"] = gain.genome_p(gained)
            level = next(name for name in levels if peak.height > levels[name])
            peaks.append(row | {"level": level})
            for group in np.unique(by.groups).tolist() if by else [-1]:
                place = scan | {"lead_snp": lead, "group": group}
                effects += [place | each for each in fits(number, group).effects(lead)]
    return TraitScan.of(points, peaks, effects, thresholds)


def _given(
    data: Data, outcome: Outcome, terms: Terms, by: Floats | None, leads: Ints, snps: Ints
) -> Floats:
    """Return the LOD scores of some SNPs with the leads among the covariates."""
    columns = interacted(terms.read(data, leads), by).reshape(-1, data.n_samples)
    held = replace(data, adjustment=data.adjustment.extended(columns.T))
    own = outcome.within(outcome.samples, held.adjustment)
    if not own or held.adjustment.dof < len(columns):
        return np.zeros(len(snps))
    (curves,) = lod_curves(held, [own], terms, [] if by is None else [by], wanted=snps)
    return curves.full[-1].lod[snps]


def thinned(lod: Floats, snps: Ints, lowest_whole: float) -> Ints:
    """Return those of a curve's SNPs that are kept."""
    if len(snps) <= _KEPT_SNPS:
        return snps
    runs = np.arange(len(snps)) * _KEPT_SNPS // len(snps)
    highest = snps[np.lexsort((-lod[snps], runs))][np.diff(runs, prepend=-1) > 0]
    return np.union1d(highest, snps[lod[snps] > lowest_whole])


def _detectable(curve: LodCurve, threshold: float, whitening: Whitening) -> float:
    """Return the share of the variance with which a marker passes a threshold with `POWER`."""
    n, dof = len(whitening.adjustment.basis), whitening.adjustment.dof
    rank = np.bincount(curve.ranks, curve.ranks > 0).argmax()
    if not 0 < rank < dof:
        return np.nan
    needed = share_of(threshold, n)
    noncentrality = special.ncfdtrinc(
        rank, dof - rank, 1 - POWER, needed / (1 - needed) * (dof - rank) / rank
    )
    if whitening:  # Markers vary most where relatives are alike, and whitening discounts that.
        variances = whitening.spectrum.values
        noncentrality *= variances.sum() / (variances @ whitening.scale**2)
    return float(noncentrality / (noncentrality + dof))
