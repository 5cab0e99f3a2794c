"""One trait's signals as tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from addivlib.core.data import Bools, Floats
from addivlib.model.association.blocks import unit
from addivlib.model.finemap import plain, verdicts
from addivlib.model.finemap.signals import Signal
from addivlib.model.finemap.thresholds import HELD_FIXED, LISTED, NAMED, PLOTTED_SNPS
from addivlib.model.finemap.view import TraitView
from addivlib.model.tables import typed_table
from addivlib.model.thresholds import NEIGHBOUR_CORRELATION

_SIGNALS = {
    "signal": "int64",
    "chromosome": "int64",
    "start": "float64",
    "end": "float64",
    "lead_snp": "int64",
    "probability": "float64",
    "n_candidates": "int64",
    "lead_gene": "int64",
    "lead_probability": "float64",
    "direct_probability": "float64",
    "verdict": "str",
    "reason": "str",
    "samples_needed": "float64",
    "lod": "float64",
}
_CANDIDATES = {
    "signal": "int64",
    "kind": "str",
    "gene": "int64",
    "probability": "float64",
    "in_set": "bool",
    "genetic_probability": "float64",
    "estimate": "float64",
    "se": "float64",
    "eqtl_share": "float64",
    "nongenetic_z": "float64",
    "ci_low": "float64",
    "ci_high": "float64",
}
_ASSOCIATION = {"signal": "int64", "snp": "int64", "lod": "float64"}


@dataclass(frozen=True)
class FineMap:
    """Genes and SNPs are column numbers, and -1 is no gene. `labels` gives them names.

    Attributes
    ----------
    genes
        A row for each gene: pip, estimate, se, ci_low, ci_high, explained_by_direct. Only a gene
        that a signal names has an estimate.
    signals
        Numbered from 1, strongest first. `chromosome` is the code in `Positions`.
    candidates
        A signal's genes and its direct effect, likeliest first. Their probabilities take the
        signal as real.
    association
        The trait's LOD score around each signal, given the other signals.
    """

    genes: pd.DataFrame
    signals: pd.DataFrame
    candidates: pd.DataFrame
    association: pd.DataFrame

    @classmethod
    def not_run(cls, n_genes: int) -> "FineMap":
        """Return tables with every column, and no value."""
        genes = pd.DataFrame(np.nan, range(n_genes), ["pip", "estimate", "se", "ci_low", "ci_high"])
        genes["explained_by_direct"] = pd.array([None] * n_genes, dtype="boolean")
        return cls(
            genes, *(typed_table([], types) for types in (_SIGNALS, _CANDIDATES, _ASSOCIATION))
        )


def tabulate(view: TraitView, signals: list[Signal], coverage: float, confidence: float) -> FineMap:
    missed = np.ones(view.data.n_genes)
    estimate, se, margin = np.full((3, view.data.n_genes), np.nan)
    by_direct = np.zeros(view.data.n_genes, bool)
    rows, candidates, association = [], [], []
    for number, signal in enumerate(signals, 1):
        genetic, probabilities = signal.genetic, signal.posterior().sum(axis=1)
        inside = verdicts.credible_set(probabilities, coverage)
        row = _describe(view, signal, probabilities, coverage)
        rows.append({"signal": [number], "n_candidates": [inside.sum()]} | row)
        held = _held(view, signal, signals)
        effects, errors, dof = plain.effects(view, genetic.genes, genetic.snps, held)
        margins = errors * stdtrit(dof, (1 + confidence) / 2)
        listing = _candidates(signal, probabilities, inside, effects, errors, margins)
        candidates.append({"signal": number} | listing)
        association.append({"signal": number} | _association(signal))
        listed = (inside | (probabilities >= LISTED))[:-1]
        missed[genetic.genes[listed]] *= 1 - signal.probability * probabilities[:-1][listed]
        if row["verdict"] == "direct":
            by_direct |= _instrumented_by(view, row["lead_snp"])
        elif row["verdict"] == "gene" and np.isnan(estimate[gene := row["lead_gene"]]):
            lead = probabilities.argmax()
            estimate[gene], se[gene], margin[gene] = effects[lead], errors[lead], margins[lead]
    pip = np.clip(1 - missed, 0, 1)
    genes = {
        "pip": pip,
        "estimate": estimate,
        "se": se,
        "ci_low": estimate - margin,
        "ci_high": estimate + margin,
        "explained_by_direct": by_direct & (pip < 1 - NAMED),
    }
    return FineMap(
        pd.DataFrame(genes),
        typed_table(rows, _SIGNALS),
        typed_table(candidates, _CANDIDATES),
        typed_table(association, _ASSOCIATION),
    )


def _held(view: TraitView, signal: Signal, signals: list[Signal]) -> Floats:
    """Return what a signal's effects are conditional on: the others, and factors if all are safe.

    An odds or hazard ratio grows with whatever else the model holds. So that it means what
    crossfit's does, it is given the other signals' markers and genes, and no factors.
    """
    if view.outcome.model.is_linear:
        factors = signal.safe if len(signal.safe) == len(view.factors) else signal.safe[:0]
        return np.vstack([factors, signal.others])
    rows = [signal.others[:0]]
    for other in (other for other in signals if other is not signal):
        rows.append(view.states(other.region.snps[[other.region.lead]])[0])
        genes = other.genetic.genes[other.posterior().sum(axis=1)[:-1] > HELD_FIXED]
        rows.append(view.rest[np.setdiff1d(genes, signal.genetic.genes)])
    return np.vstack(rows)


def _describe(
    view: TraitView, signal: Signal, probabilities: Floats, coverage: float
) -> dict[str, Any]:
    region, genes = signal.region, signal.genetic.genes
    verdict = verdicts.verdict(signal, probabilities)
    reason, needed = "", np.nan
    if verdict == "unresolved":
        reason, needed = verdicts.shortfall(signal, probabilities, len(view.samples))
    by_marker = signal.posterior().sum(axis=0)
    at = view.positions.snp_position[region.snps]
    likely = at[region.linked[verdicts.credible_set(by_marker, coverage)]]
    start = end = np.nan
    if len(likely := likely[~np.isnan(likely)]):
        # The variant need not be a marker, so the interval runs on to the next on either side.
        before, after = at[at < likely.min()], at[at > likely.max()]
        start = before.max() if len(before) else likely.min()
        end = after.min() if len(after) else likely.max()
    lead = region.linked[by_marker.argmax()]
    listed = len(genes) and probabilities[:-1].max() >= LISTED
    return {
        "chromosome": view.positions.snp_chromosome[region.snps[lead]],
        "start": start,
        "end": end,
        "lead_snp": region.snps[lead],
        "probability": signal.probability,
        "lead_gene": genes[probabilities[:-1].argmax()] if listed else -1,
        "lead_probability": min(probabilities[:-1].max(), 1) if listed else np.nan,
        "direct_probability": min(probabilities[-1], 1),
        "verdict": verdict,
        "reason": reason,
        "samples_needed": needed,
        "lod": region.lod()[lead],
    }


def _candidates(
    signal: Signal,
    probabilities: Floats,
    inside: Bools,
    effects: Floats,
    errors: Floats,
    margins: Floats,
) -> dict[str, Any]:
    genetic, alone = signal.genetic, signal.posterior(nongenetic=False).sum(axis=1)
    genes = np.append(genetic.genes, -1)
    columns = {
        "kind": np.where(genes < 0, "direct", "gene"),
        "gene": genes,
        "probability": np.minimum(probabilities, 1),
        "in_set": inside,
        "genetic_probability": np.minimum(alone, 1),
        "estimate": np.append(effects, np.nan),
        "se": np.append(errors, np.nan),
        "eqtl_share": np.append(genetic.share, np.nan),
        "nongenetic_z": np.append(signal.nongenetic.score, np.nan),
        "ci_low": np.append(effects - margins, np.nan),
        "ci_high": np.append(effects + margins, np.nan),
    }
    order = np.argsort(-probabilities, kind="stable")
    order = order[(inside | (genes < 0) | (np.maximum(probabilities, alone) >= LISTED))[order]]
    return {name: values[order] for name, values in columns.items()}


def _association(signal: Signal) -> dict[str, Any]:
    lod = signal.region.lod()
    shown = np.arange(len(lod))
    if len(lod) > PLOTTED_SNPS:
        half = PLOTTED_SNPS // 2
        highest = np.argsort(-lod, kind="stable")[:half]
        shown = np.union1d(highest, np.arange(half) * len(lod) // half)
    return {"snp": signal.region.snps[shown], "lod": lod[shown]}


def _instrumented_by(view: TraitView, snp: int) -> Bools:
    """Mark the genes whose eQTL is linked to a SNP."""
    lead = view.directions(np.array([snp]))[0]
    genes = np.flatnonzero(view.split.lead >= 0)
    genetic = unit(view.expression[genes] - view.rest[genes])
    linked = np.zeros(view.data.n_genes, bool)
    linked[genes] = np.abs(genetic @ lead) > NEIGHBOUR_CORRELATION
    return linked
