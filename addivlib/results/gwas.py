"""The rows and sentences of the traits that are known from summary statistics."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from addivlib.cohort.gwas.matching import GwasMatch
from addivlib.core.gwas import Gwas
from addivlib.model.finemap.labels import label
from addivlib.model.finemap.result import FineMap
from addivlib.model.gwas.scan import SIGNIFICANT_P
from addivlib.model.scans.traits import TraitScan
from addivlib.results.names import Names
from addivlib.results.scan_words import place
from addivlib.results.schema import ASSOCIATION, COLUMNS
from addivlib.results.signal_words import WITHOUT_INDIVIDUALS

# The flags that bear on every result of the trait.
_DOUBTS = ("genome_build", "frequencies_differ", "few_snps", "no_final_newline")
_MOST_PEAKS = 12


@dataclass(frozen=True)
class GwasFindings:
    gwas: Gwas
    match: GwasMatch
    scan: TraitScan
    mapped: FineMap | None

    def tables(self, names: Names, snps: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """Return the trait's rows, by file name."""

        def named(table: pd.DataFrame, snp: str) -> pd.DataFrame:
            snps = names.snps(table[snp])
            n = table["n"] if "n" in table else self.gwas.n[table[snp]].round().astype(int)
            own = {snp: snps["snp"], **snps[["chromosome", "position"]], "n": n}
            return table.assign(trait=self.match.name, interaction="", **own)

        scan, trait = self.scan, self.match.name
        mapped = label(self.mapped or FineMap.not_run(len(names.genes)), trait, names.genes, snps)
        of_peaks = mapped.peaks.set_index("peak")["signal"].astype("Int64")
        peaks = named(scan.peaks, "lead_snp").assign(**names.bounds(scan.peaks, "lead_snp"))
        tables = {
            "scans.parquet": named(scan.curve, "snp"),
            "peaks.tsv": peaks.assign(signal=of_peaks),
            "peak_effects.tsv": named(scan.effects, "lead_snp").assign(group="", term="additive"),
            "thresholds.tsv": named(scan.thresholds, "best_snp"),
            "qc.tsv": self.match.qc,
            "signals.tsv": mapped.signals,
            "candidates.tsv": mapped.candidates,
            "mediators.tsv": mapped.mediators,
        }
        return {name: table[[*COLUMNS[name]]] for name, table in tables.items()} | {
            ASSOCIATION: mapped.association.assign(trait=trait)[["trait", *mapped.association]]
        }

    def warnings(self) -> list[str]:
        doubts = self.match.qc[self.match.qc["reason"].isin(_DOUBTS)]
        return [f"{self.match.name}: {detail}" for detail in doubts["detail"]]

    def remarks(self) -> Iterator[str]:
        """Yield what a reader of the trait's signals must know."""
        if not self.mapped:
            yield "It is not fine-mapped: that needs `finemap`, and crossfit among any `methods`."
            return
        if len(signals := self.mapped.signals):
            reasons, s = signals["reason"], signals["ld_mismatch"]
            yield (
                f"The cohort's linkage disequilibrium disagrees with the GWAS at "
                f"{(reasons == 'ld_mismatch').sum()} of {len(signals)} signals. The mismatch, from "
                f"0 to 1, has a median of {s.median():.2f} and is at most {s.max():.2f}."
            )
        if left := len(self.scan.peaks) - len(self.mapped.peaks):
            yield (
                f"Peaks with no signal: {left} of {len(self.scan.peaks)}. A cohort of "
                "this size cannot tell them from echoes of a stronger one, or they rest on only "
                "part of the GWAS's samples."
            )
        yield WITHOUT_INDIVIDUALS

    def summary(self, peaks: pd.DataFrame) -> Iterator[str]:
        """`peaks` are the trait's rows of peaks.tsv."""
        gwas, best = self.gwas, 10 ** -self.gwas.log_p[self.gwas.snps].max()
        yield (
            f"{self.match.name}, from a GWAS of {gwas.usual_n:,.0f} samples at {len(gwas.snps):,} "
            f"of the cohort's SNPs; significant below p = {SIGNIFICANT_P:g}"
        )
        if peaks.empty:
            yield f"  No peak is significant. The best has p = {best:.2g}."
        for peak in peaks.head(_MOST_PEAKS).itertuples():
            where = place(peak.chromosome, peak.start, peak.end, peak.lead_snp)
            yield f"      {where:26}  LOD {peak.lod:.1f} at {peak.lead_snp}"
        if len(peaks) > _MOST_PEAKS:
            yield f"      and {len(peaks) - _MOST_PEAKS:,} more, in peaks.tsv"
