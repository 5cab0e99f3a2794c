"""The output tables: the stages' results, with IDs in place of row and column numbers."""

from collections import defaultdict
from itertools import zip_longest

import numpy as np
import pandas as pd

from addivlib.cohort import Cohort
from addivlib.model.finemap.labels import label, with_pip
from addivlib.model.finemap.stage import FineMap
from addivlib.model.first_stage import FirstStage
from addivlib.results.findings import Findings, RunFindings
from addivlib.results.schema import ASSOCIATION, COUNTS

_SNP_COLUMNS = ["snp", "chromosome", "position", "counted_allele", "other_allele"]


def build_tables(run: RunFindings) -> dict[str, pd.DataFrame]:
    """Return every table by its file name, in the config's order of traits and methods."""
    cohort, names = run.cohort, _Names(run.cohort)
    parts = defaultdict(list)
    for (trait, method), found in run.analyses.items():
        results, mapped = found.real, found.mapped or FineMap.not_run(len(names.genes))
        for name, table in {
            "effects.tsv": _effects(with_pip(results.effects, mapped, names.genes), cohort.genes),
            "loci.tsv": _loci(results.loci, names),
            "stability.parquet": names.label(results.stability),
            "controls.tsv": _controls(found),
            "diagnostics.tsv": names.label(results.diagnostics),
            "leave_one_out.tsv": names.label(results.leave_one_out),
        }.items():
            parts[name].append(_prefixed(table, trait=trait, method=method))
        mapped = label(mapped, trait, names.genes, cohort.snps)
        parts["signals.tsv"].append(mapped.signals)
        parts["candidates.tsv"].append(mapped.candidates)
        parts["curves.tsv"].append(found.curves.labelled(trait, names.genes))
        parts[ASSOCIATION].append(_prefixed(mapped.association, trait=trait))

    parts["qc.tsv"] = [cohort.qc, run.traits.qc, cohort.window_qc(run.config["cis_window"])]
    for method, first in run.first.items():
        instruments = _instruments(first, names, cohort.founders)
        parts["instruments.tsv"].append(_prefixed(instruments, method=method))
        parts["qc.tsv"].append(_not_converged(first, method, names))
    tables = {name: _stack(frames) for name, frames in parts.items()}
    return tables | {"effects.parquet": tables["effects.tsv"]}


class _Names:
    def __init__(self, cohort: Cohort) -> None:
        kept = cohort.genes[cohort.genes["column"] >= 0]
        self.genes = kept.sort_values("column").reset_index(drop=True)
        self._snps = cohort.snps.reset_index(drop=True)
        self._has_tissues = any(cohort.tissue_names)

    def tissue(
        self, columns: pd.Series | np.ndarray, name: str = "tissue"
    ) -> dict[str, np.ndarray]:
        """Return the column that completes a table's key, if the run names its tissues."""
        return {name: self.gene(columns, "tissue")} if self._has_tissues else {}

    def gene(self, columns: pd.Series | np.ndarray, field: str = "gene") -> np.ndarray:
        return self.genes[field].to_numpy()[np.asarray(columns)]

    def snps(self, numbers: pd.Series | np.ndarray) -> pd.DataFrame:
        """Return the SNPs' rows; that of the number -1 is empty."""
        rows = self._snps.reindex(np.asarray(numbers)).reset_index(drop=True)
        return rows.astype({"position": "Int64"})

    def label(self, table: pd.DataFrame) -> pd.DataFrame:
        table = table.assign(gene=self.gene(table["gene"]), **self.tissue(table["gene"]))
        if "left_out_snp" in table:
            table["left_out_snp"] = self.snps(table["left_out_snp"])["snp"].to_numpy()
        return table


def _effects(effects: pd.DataFrame, genes: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each input gene, those that failed QC included."""
    counts = {name: "Int64" for name, kind in effects.dtypes.items() if kind.kind == "i"}
    table = effects.astype(counts).reindex(genes["column"].to_numpy()).reset_index(drop=True)
    table["status"] = table["status"].fillna("failed_qc")
    table["tissue"] = [tissue or None for tissue in genes["tissue"]]
    table["locus"] = table["locus"].where(table["locus"].notna(), None)
    return _prefixed(table, gene=genes["gene"].to_numpy(), symbol=genes["symbol"].to_numpy())


def _loci(loci: pd.DataFrame, names: _Names) -> pd.DataFrame:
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


def _instruments(first: FirstStage, names: _Names, founders: tuple[str, ...]) -> pd.DataFrame:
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


def _not_converged(first: FirstStage, method: str, names: _Names) -> pd.DataFrame:
    return _prefixed(
        pd.DataFrame({"id": names.gene(first.genes[~first.converged])}), kind="gene"
    ).assign(
        action="flagged",
        reason="not_converged",
        detail=f"the first stage of {method} ran out of iterations",
    )


def _controls(found: Findings) -> pd.DataFrame:
    pairs = zip_longest(found.shuffled.rows, found.mapped_shuffled.rows, fillvalue=dict[str, int]())
    table = pd.DataFrame([one | other for one, other in pairs], columns=COUNTS, dtype="Int64")
    return _prefixed(table, permutation=np.arange(1, len(table) + 1))


def _prefixed(table: pd.DataFrame, **columns: object) -> pd.DataFrame:
    return table.assign(**columns)[[*columns, *table.columns]]


def _stack(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Join tables; the empty ones have no say in the columns' types."""
    return pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)
