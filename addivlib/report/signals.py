"""What fine-mapping says of a trait and of the whole run, in words."""

from collections import Counter
from typing import Any

import pandas as pd

from addivlib.model.finemap.thresholds import REAL_SIGNAL
from addivlib.report.answer import headline as instruments_headline
from addivlib.report.run import Run, TraitReport
from addivlib.results.text import count, listed


def run_headline(run: Run) -> str:
    """Return the answer for all the traits together."""
    if len(run.outcomes) == 1:
        return headline(run.outcomes[0])
    traits = count(len(run.outcomes), "trait")
    if not (mappings := [outcome.mapping for outcome in run.outcomes if outcome.mapping]):
        found = sum(
            (outcome.scans.peaks["level"] == "significant").any() for outcome in run.outcomes
        )
        said = f"{found or 'none'} {'have' if found > 1 else 'has'} a significant peak"
        return f"Of {traits}, {said}. Fine-mapping was not run."
    found = [mapping.keyed for mapping in mappings if len(mapping.signals)]
    if not (clear := sum(not are_weak(signals).all() for signals in found)):
        return f"No signal: none of the {traits} has a genetic effect clear enough to follow."
    return _tally(run.genes, pd.concat(found), f" in {clear:,} of {traits}")


def are_weak(signals: pd.DataFrame) -> pd.Series:
    """Mark the signals that stand only because a peak is significant, and are no findings."""
    return (signals["probability"] < REAL_SIGNAL) & (signals["verdict"] == "unresolved")


def named_genes(run: Run) -> dict[str, list[tuple[TraitReport, Any]]]:
    """Return each named gene's traits and signals. The gene that is named most often is first."""
    found: dict[str, list[tuple[TraitReport, Any]]] = {}
    for outcome in run.outcomes:
        for signal in outcome.mapping.with_verdict("gene").itertuples() if outcome.mapping else ():
            found.setdefault(signal.lead_gene, []).append((outcome, signal))
    weights = {gene: sum(s.lead_probability for _, s in rows) for gene, rows in found.items()}
    return dict(sorted(found.items(), key=lambda item: -weights[item[0]]))


def headline(outcome: TraitReport) -> str:
    """Return the trait's answer: that of fine-mapping, if it was run."""
    mapping = outcome.mapping
    if mapping is None:
        return instruments_headline(outcome) if outcome.analyses else _peaks_headline(outcome)
    if are_weak(mapping.signals).all():
        said = "fine-mapping finds no genetic effect that is clear enough to follow"
        return f"No signal: {said}. {_peaks_headline(outcome)}"
    return _tally(outcome.genes, mapping.keyed)


def _tally(genes: pd.DataFrame, signals: pd.DataFrame, where: str = "") -> str:
    weak = are_weak(signals).to_numpy()
    signals, verdicts = signals[~weak], signals["verdict"][~weak]
    times = Counter(signals["lead_gene"][(verdicts == "gene").to_numpy()])
    named = [genes.at[gene, "name"] for gene, _ in times.most_common()]
    direct, unresolved = (int((verdicts == name).sum()) for name in ("direct", "unresolved"))
    parts = [f"names {count(len(named), 'gene')}: {listed(named)}" if named else "names no gene"]
    if direct:
        verb = "acts" if direct == 1 else "act"
        parts.append(f"{count(direct, 'signal')} {verb} by no measured gene")
    if unresolved:
        parts.append(
            f"{count(unresolved, 'signal')} {'is' if unresolved == 1 else 'are'} unresolved"
        )
    if weak.any():
        parts.append(f"{count(weak.sum(), 'further peak')} may be chance")
    return f"Fine-mapping finds {count(len(signals), 'signal')}{where} and {'. '.join(parts)}."


def _peaks_headline(outcome: TraitReport) -> str:
    peaks = outcome.scans.peaks.query("level == 'significant'")
    if peaks.empty:
        return "The scan has no significant peak."
    where = (
        f"chr {p.chromosome}" if pd.notna(p.chromosome) else p.lead_snp for p in peaks.itertuples()
    )
    return f"The scan is significant at {listed(dict.fromkeys(where))}."
