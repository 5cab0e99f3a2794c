"""The tables of the genome scans, with names and places for their numbers."""

import numpy as np
import pandas as pd

from addivlib.results.findings import RunFindings
from addivlib.results.names import Names
from addivlib.results.schema import COLUMNS


def scan_tables(
    run: RunFindings, trait: str, names: Names, of_peaks: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """Return a trait's rows, by file name. `of_peaks` has each significant one's signal."""
    scan, samples = run.by_trait[trait].scan, ~np.isnan(run.traits.column(trait).values)
    by = [each.take(np.flatnonzero(samples)) for each in run.cohort.interacting()]
    labels = np.array([*(each.name for each in by), ""], object)

    def named(table: pd.DataFrame, snp: str) -> pd.DataFrame:
        snps = names.snps(table[snp])
        places = {snp: snps["snp"], "chromosome": snps["chromosome"], "position": snps["position"]}
        return table.assign(interaction=labels[table["interaction"]], **places)

    peaks = named(scan.peaks, "lead_snp").assign(**names.bounds(scan.peaks, "lead_snp"))
    groups = zip(scan.effects["interaction"], scan.effects["group"], strict=True)
    terms = run.cohort.founders or ("additive", "dominance")
    return {
        "scans.parquet": named(scan.curve, "snp").assign(n=samples.sum()),
        "peaks.tsv": peaks.assign(
            n=samples.sum(), signal=of_peaks.set_index("peak")["signal"].astype("Int64")
        ),
        "peak_effects.tsv": named(scan.effects, "lead_snp").assign(
            group=[by[i].group_names[group] if group >= 0 else "" for i, group in groups],
            term=np.array(terms, object)[scan.effects["term"]],
        ),
        "thresholds.tsv": named(scan.thresholds, "best_snp"),
    }


def eqtl_tables(run: RunFindings, names: Names) -> dict[str, pd.DataFrame]:
    eqtl, spots = run.eqtl.eqtl, run.eqtl.hotspots
    leads, tissues = names.snps(eqtl["snp"]), np.array(run.cohort.tissue_names, object)
    genes = names.genes.iloc[eqtl["gene"]].reset_index(drop=True)
    # Without a place for both the gene and the SNP, an eQTL is neither local nor distant.
    known = genes["start"].notna() & leads["position"].notna()
    tables = {
        "eqtl.tsv": eqtl.assign(
            **genes[["gene", "symbol", "tissue"]],
            **leads[["snp", "position"]],
            **names.bounds(eqtl, "snp"),
            local=eqtl["local"].astype("boolean").where(known),
            hotspot=eqtl["hotspot"].astype("Int64").where(eqtl["hotspot"] > 0),
        ),
        "hotspots.tsv": spots.assign(
            tissue=tissues[spots["tissue"]],
            lead_snp=names.snps(spots["lead_snp"])["snp"],
            **names.bounds(spots, "lead_snp"),
        ),
    }
    return {name: table[[*COLUMNS[name]]] for name, table in tables.items()}
