"""The output tables: the stages' results, with IDs in place of row and column numbers."""

from collections import defaultdict
from itertools import zip_longest

import numpy as np
import pandas as pd

from addivlib.model.finemap.labels import label, with_pip
from addivlib.model.finemap.stage import FineMap
from addivlib.model.first_stage import FirstStage
from addivlib.model.methods import RECIPES
from addivlib.model.permutations import ControlCounts
from addivlib.results.findings import RunFindings
from addivlib.results.names import Names
from addivlib.results.scans import eqtl_tables, scan_tables
from addivlib.results.schema import ASSOCIATION, COLUMNS, COUNTS, FINE_MAPPING

_SNP_COLUMNS = ["snp", "chromosome", "position", "counted_allele", "other_allele"]


def build_tables(run: RunFindings) -> dict[str, pd.DataFrame]:
    """Return every table by its file name, in the config's order of traits and methods."""
    cohort, names = run.cohort, Names(run.cohort)
    seen_by = {method: names for method in run.first}
    if cohort.measured_only is not cohort:
        narrow = (method for method in run.first if not RECIPES[method].uses_unmeasured)
        seen_by |= dict.fromkeys(narrow, Names(cohort.measured_only))
    parts, unmapped = defaultdict(list), FineMap.not_run(len(names.genes))
    for (trait, method), found in run.analyses.items():
        results, of_trait = found.real, run.by_trait[trait]
        follows = RECIPES[method].is_causal
        mapped = of_trait.mapped if follows and of_trait.mapped else unmapped
        for name, table in {
            "effects.tsv": _effects(with_pip(results.effects, mapped, names.genes), cohort.genes),
            "loci.tsv": _loci(results.loci, seen_by[method]),
            "stability.parquet": names.label(results.stability),
            "controls.tsv": _controls(found.shuffled, *[of_trait.mapped_shuffled] * follows),
            "diagnostics.tsv": names.label(results.diagnostics),
            "leave_one_out.tsv": names.label(results.leave_one_out),
        }.items():
            parts[name].append(_prefixed(table, trait=trait, method=method))
        parts["curves.tsv"].append(found.curves.labelled(trait, names.genes))

    interactions = cohort.interacting()
    for trait, of_trait in run.by_trait.items():
        samples = np.flatnonzero(~np.isnan(run.traits.column(trait).values))
        known = names.genes, cohort.snps, cohort.samples, [by.take(samples) for by in interactions]
        mapped = label(of_trait.mapped or unmapped, trait, *known)
        parts["mediators.tsv"].append(mapped.mediators)
        parts["signals.tsv"].append(mapped.signals)
        parts["candidates.tsv"].append(mapped.candidates)
        parts[ASSOCIATION].append(_prefixed(mapped.association, trait=trait))
        for name, table in scan_tables(run, trait, names, mapped.peaks).items():
            parts[name].append(table.assign(trait=trait)[[*COLUMNS[name]]])
        if not run.first:
            controls = _controls(of_trait.mapped_shuffled)
            parts["controls.tsv"].append(_prefixed(controls, trait=trait, method=FINE_MAPPING))

    if run.calibration:
        parts["calibration.tsv"] = [run.calibration.table()]
    parts["qc.tsv"] = [cohort.qc, run.traits.qc, cohort.window_qc(run.config["cis_window"])]
    for study in run.gwas.values():
        for name, table in study.tables(names, cohort.snps).items():
            parts[name].append(table)
    for method, first in run.first.items():
        instruments = _instruments(first, seen_by[method], cohort.founders)
        parts["instruments.tsv"].append(_prefixed(instruments, method=method))
        parts["qc.tsv"].append(_not_converged(first, method, names))
    tables = {name: pd.DataFrame(columns=columns) for name, columns in COLUMNS.items()}
    tables |= {name: _stack(frames) for name, frames in parts.items()} | eqtl_tables(run, names)
    return tables | {"effects.parquet": tables["effects.tsv"]}


def _effects(effects: pd.DataFrame, genes: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each input gene, those that failed QC included."""
    counts = {name: "Int64" for name, kind in effects.dtypes.items() if kind.kind == "i"}
    table = effects.astype(counts).reindex(genes["column"].to_numpy()).reset_index(drop=True)
    table["status"] = table["status"].fillna("failed_qc")
    table["tissue"] = [tissue or None for tissue in genes["tissue"]]
    table["locus"] = table["locus"].where(table["locus"].notna(), None)
    return _prefixed(table, gene=genes["gene"].to_numpy(), symbol=genes["symbol"].to_numpy())


def _loci(loci: pd.DataFrame, names: Names) -> pd.DataFrame:
    lead, first, last = (names.snps(loci[key]) for key in ("lead_snp", "first_snp", "last_snp"))

    def bound(snps: pd.DataFrame) -> pd.Series:
        beside_lead = (snps["chromosome"] == lead["chromosome"]).fillna(False)
        return snps["position"].where(beside_lead, lead["position"])

    return pd.DataFrame(
        {
            "locus": loci["locus"],
            "chromosome": lead["chromosome"],
            "start": bound(first),
            "end": bound(last),
            "n_genes": loci["n_genes"],
            "lead_gene": names.gene(loci["lead_gene"]),
            "p_value": loci["p_value"],
            "q_value": loci["q_value"],
            "resolved": loci["resolved"],
            "lead_snp": lead["snp"],
            **names.tissue(loci["lead_gene"], "lead_tissue"),
        }
    )


def _instruments(first: FirstStage, names: Names, founders: tuple[str, ...]) -> pd.DataFrame:
    snps = names.snps(first.instrument_snp)
    genes, effects = first.instrument_gene, first.instrument_effects.T
    table = snps[_SNP_COLUMNS].assign(
        **{f"effect_{count}": np.nan if founders else effects[count] for count in range(3)},
        strength=first.instrument_strength,
        aliases=snps["aliases"],
        **names.tissue(genes),
        **{f"founder_{name}": effects[number] for number, name in enumerate(founders)},
    )
    return _prefixed(table, gene=names.gene(genes), symbol=names.gene(genes, "symbol"))


def _not_converged(first: FirstStage, method: str, names: Names) -> pd.DataFrame:
    return _prefixed(
        pd.DataFrame({"id": names.gene(first.genes[~first.converged])}), kind="gene"
    ).assign(
        action="flagged",
        reason="not_converged",
        detail=f"the first stage of {method} ran out of iterations",
    )


def _controls(*counts: ControlCounts) -> pd.DataFrame:
    shuffles = zip_longest(*(each.rows for each in counts), fillvalue=dict[str, int]())
    rows = [{key: count for row in parts for key, count in row.items()} for parts in shuffles]
    table = pd.DataFrame(rows, columns=COUNTS, dtype="Int64")
    return _prefixed(table, permutation=np.arange(1, len(table) + 1))


def _prefixed(table: pd.DataFrame, **columns: object) -> pd.DataFrame:
    return table.assign(**columns)[[*columns, *table.columns]]


def _stack(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Join tables; the empty ones have no say in the columns' types."""
    return pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)
