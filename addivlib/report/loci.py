"""A trait's loci, each of which has a view: its signals, and the peaks that have none."""

import shlex
from dataclasses import dataclass
from typing import Any

import pandas as pd

from addivlib.report.run import TraitReport
from addivlib.report.signals import are_weak
from addivlib.results import scan_words, signal_words, text
from addivlib.results.folder import MappedRows

# Of each scan's peaks without a signal. peaks.tsv has the rest.
MOST_PEAKS = 25


@dataclass(frozen=True)
class LocusView:
    """`key` is its part of the address. `row` is of signals.tsv if it is `mapped`, else a peak."""

    key: str
    row: Any
    scores: pd.DataFrame
    mapped: MappedRows | None = None
    headline: str = ""
    remarks: tuple[str, ...] = ()

    @property
    def place(self) -> str:
        return text.place(self.row)

    @property
    def by(self) -> str:
        """The covariate on which its effect may depend, if any."""
        return scan_words.interaction_of(self.row)

    @property
    def standing(self) -> str:
        """A signal's verdict, "weak" if it is unresolved and may be chance, or a peak's level."""
        if not self.mapped:
            return self.row.level
        return "weak" if are_weak(self.mapped.signals).all() else self.row.verdict

    def command(self, trait: str) -> str:
        """Return the command that mediates it; empty if it has no chromosome."""
        if pd.isna(self.row.chromosome):
            return ""
        span = f":{self.row.start:.0f}-{self.row.end:.0f}" if pd.notna(self.row.start) else ""
        asked = "--trait", trait, "--region", self.row.chromosome + span
        return f"addiv show RESULTS {shlex.join(asked)}"


def loci_of(outcome: TraitReport) -> list[LocusView]:
    found, scans = [], outcome.scans
    for rows in outcome.mapping.each() if outcome.mapping else ():
        (signal,), rivals = rows.signals.itertuples(), (rows.candidates, rows.mediators)
        said = signal_words.headline(signal, *rivals, outcome.kind)
        remarks = tuple(signal_words.remarks(signal, *rivals))
        found.append(LocusView(str(signal.signal), signal, rows.association, rows, said, remarks))
    for scan in scans.thresholds.itertuples():
        curve = scan_words.of_scan(scans.curves, scan)
        for peak in scan_words.of_scan(scans.peaks, scan).head(MOST_PEAKS).itertuples():
            key = key_of(peak)
            if all(key != locus.key for locus in found):
                home = "" if pd.isna(peak.chromosome) else peak.chromosome
                found.append(LocusView(key, peak, curve[curve["chromosome"] == home]))
    return found


def key_of(peak: Any) -> str:
    """Return the key of the locus that shows a row of peaks.tsv."""
    return f"{peak.signal:.0f}" if pd.notna(peak.signal) else f"at {peak.lead_snp}"
