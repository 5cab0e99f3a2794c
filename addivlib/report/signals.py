"""What fine-mapping says of a trait, in words."""

from typing import Any

import pandas as pd

from addivlib.model.finemap.verdicts import REASONS
from addivlib.report.answer import headline as instruments_headline
from addivlib.report.run import TraitReport
from addivlib.report.text import count, listed, region
from addivlib.results.signals import chance

_DIRECT = "a direct effect"
_LEAST_SUM = 0.01


def headline(outcome: TraitReport) -> str:
    """Return the trait's answer: that of fine-mapping, if it was run."""
    mapping = outcome.mapping
    if mapping is None:
        return instruments_headline(outcome) if outcome.analyses else _peaks_headline(outcome)
    if mapping.signals.empty:
        said = "fine-mapping finds no genetic effect that is clear enough to follow"
        return f"No signal: {said}. {_peaks_headline(outcome)}"
    named = outcome.names(mapping.with_verdict("gene")["lead_gene"].unique())
    direct, unresolved = (len(mapping.with_verdict(name)) for name in ("direct", "unresolved"))
    parts = [f"names {count(len(named), 'gene')}: {listed(named)}" if named else "names no gene"]
    if direct:
        verb = "acts" if direct == 1 else "act"
        parts.append(f"{count(direct, 'signal')} {verb} by no measured gene")
    if unresolved:
        parts.append(
            f"{count(unresolved, 'signal')} {'is' if unresolved == 1 else 'are'} unresolved"
        )
    return f"Fine-mapping finds {count(len(mapping.signals), 'signal')} and {'. '.join(parts)}."


def _peaks_headline(outcome: TraitReport) -> str:
    peaks = outcome.scans.peaks.query("level == 'significant'")
    if peaks.empty:
        return "The scan has no significant peak."
    where = (
        f"chr {p.chromosome}" if pd.notna(p.chromosome) else p.lead_snp for p in peaks.itertuples()
    )
    return f"The scan is significant at {listed(dict.fromkeys(where))}."


def place(signal: Any) -> str:
    """Return where a row of signals.tsv lies, as exactly as is known."""
    if pd.isna(signal.start):
        return f"near {signal.lead_snp}"
    return region(signal.chromosome, signal.start, signal.end)


def sums(outcome: TraitReport, signal: int, by: str) -> pd.Series:
    """Return a signal's probabilities, summed by a column of the genes; the largest first."""
    assert outcome.mapping is not None
    genes = outcome.mapping.candidates_of(signal).dropna(subset="gene")
    groups = outcome.genes.loc[genes["gene"], by].to_numpy()
    totals = genes["probability"].groupby(groups, sort=False).sum().clip(upper=1)
    return totals[totals >= _LEAST_SUM].sort_values(ascending=False, kind="stable")


def candidate_names(outcome: TraitReport, candidates: pd.DataFrame) -> list[str]:
    return [_DIRECT if pd.isna(gene) else outcome.names([gene])[0] for gene in candidates["gene"]]


def verdict(outcome: TraitReport, signal: Any) -> str:
    """Return a signal's verdict as a title."""
    if signal.verdict == "gene":
        return (
            f"{outcome.names([signal.lead_gene])[0]}, probability {chance(signal.lead_probability)}"
        )
    if signal.verdict == "direct":
        return f"{_DIRECT}, probability {chance(signal.direct_probability)}"
    return "unresolved"


def why_unresolved(signal: Any) -> str:
    if signal.verdict != "unresolved":
        return ""
    why = REASONS[signal.reason]
    if pd.notna(signal.samples_needed):
        needed = f"{signal.samples_needed:,.0f}"
        why += f" If the lead gene is the cause, roughly {needed} samples would show it."
    return why
