"""A finished run, read back from its tables."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from addivlib.cohort import Cohort, Traits
from addivlib.config.inputs import PhenotypeInput
from addivlib.core.data import Floats, Ints
from addivlib.model.methods import RECIPES, Method
from addivlib.model.outcomes import Associations, Outcome
from addivlib.report.analysis import Analysis, SignalTables
from addivlib.report.text import label
from addivlib.results.rows import AnalysisRows
from addivlib.results.schema import ASSOCIATION
from addivlib.results.signals import DAGGER, RATIOS, as_ratio

SAMPLE_CHECKS = {
    "genotype_mismatch": "expression does not fit genotypes",
    "sex_mismatch": "recorded sex is contradicted",
    "duplicate_sample": "duplicate of another sample",
    "expression_outlier": "expression is far from the others'",
}
_TEXT = ("trait", "method", "gene", "lead_gene", "locus", "chromosome", "symbol", "aliases")
_TEXT_OF_SIGNALS = (
    "lead_symbol",
    "tissue",
    "lead_tissue",
    "reason",
    "interaction",
    "group",
    "term",
)
_TEXT_OF_SNPS = ("snp", "lead_snp", "best_snp", "left_out_snp", "counted_allele", "other_allele")


@dataclass(frozen=True)
class ScanTables:
    """A trait's rows of scans.parquet, thresholds.tsv, peaks.tsv and peak_effects.tsv."""

    curves: pd.DataFrame
    thresholds: pd.DataFrame
    peaks: pd.DataFrame
    effects: pd.DataFrame


@dataclass(frozen=True)
class TraitReport:
    """One trait, with any `analyses` in the order in which the methods deserve belief.

    `genes` is indexed by key, and `samples` are the cohort's rows that have the trait's `values`.
    """

    name: str
    trait: Outcome
    associations: Associations
    cohort: Cohort
    genes: pd.DataFrame
    analyses: list[Analysis]
    curves: pd.DataFrame
    scans: ScanTables
    mapping: SignalTables | None

    @property
    def main(self) -> Analysis:
        return self.analyses[0]

    @property
    def samples(self) -> Ints:
        return self.trait.samples

    @property
    def values(self) -> Floats:
        return self.trait.values[self.samples]

    @property
    def sd(self) -> float:
        """The trait's standard deviation, given the covariates."""
        return float(self.trait.adjusted.std())

    @property
    def ratio(self) -> str:
        """What the exponential of an effect is called; empty for a linear trait."""
        return RATIOS.get(self.trait.kind, "")

    @property
    def effect(self) -> str:
        """The heading of what `shown` returns."""
        return (self.ratio or "effect").capitalize()

    def shown(self, effect: Any) -> Any:
        """Return an effect as people read it: as it is, or as a ratio."""
        return as_ratio(effect) if self.ratio else effect

    def expression(self, gene: str) -> Floats:
        """Return a gene's adjusted expression in `samples`; NaN where they lack its tissue."""
        column = self.genes.at[gene, "column"]
        has = np.flatnonzero(self.cohort.measured[self.samples, self.cohort.tissues[column]])
        values = np.full(len(self.samples), np.nan)
        if len(has):
            own = self.trait.adjustment.take(has)
            values[has] = own.remove(self.cohort.expression[self.samples[has], column])
        return values

    @cached_property
    def expression_sd(self) -> pd.Series:
        """Each gene's standard deviation given the covariates, by ID; NaN if it failed QC."""
        by_column = np.append(self.associations.expression_sd, np.nan)
        return pd.Series(by_column[self.genes["column"]], self.genes.index)

    def places(self) -> list[Any]:
        """Return the signals, or without fine-mapping the significant loci, as rows."""
        if not (self.mapping or self.analyses):
            return []
        table = self.mapping.signals if self.mapping else self.main.significant_loci
        return list(table.dropna(subset="lead_snp").itertuples())

    def names(self, genes: Iterable[str]) -> list[str]:
        return [self.genes.at[gene, "name"] + self.mark(gene) for gene in genes]

    def snp_numbers(self, snps: Iterable[str]) -> Ints:
        wanted, names = list(snps), self.cohort.snps["snp"]
        rows = np.flatnonzero(names.isin(wanted))
        return rows[pd.Index(names.iloc[rows]).get_indexer(wanted)]

    def mark(self, gene: str) -> str:
        """Return what follows a gene's name wherever it is shown."""
        return DAGGER if self.analyses and gene in self.main.direct else ""

    def labels(self, genes: Iterable[str], most: int) -> list[str]:
        """Return names for a figure. A shared symbol keeps its ID only where there is room."""
        return [
            label(short if len(name) > most else name, most) + self.mark(gene)
            for gene, name, short in self.genes.loc[list(genes), ["name", "short"]].itertuples()
        ]


@dataclass(frozen=True)
class Run:
    """`record` is run.json. `genes` is the cohort's table, with a `name` to show.

    Throughout the report a gene is known by a key: its ID, followed by any tissue's name.
    """

    record: dict[str, Any]
    cohort: Cohort
    traits: Traits
    genes: pd.DataFrame
    qc: pd.DataFrame
    outcomes: list[TraitReport]
    eqtl: pd.DataFrame
    hotspots: pd.DataFrame

    @property
    def config(self) -> dict[str, Any]:
        return self.record["config"]

    @cached_property
    def methods(self) -> list[Analysis]:
        """An analysis by each method that was run on any trait."""
        by_name = {a.method: a for outcome in reversed(self.outcomes) for a in outcome.analyses}
        return [by_name[name] for name in RECIPES if name in by_name]

    @property
    def tissues(self) -> list[dict[str, Any]]:
        """Each tissue's section of the config."""
        sections = self.config["expression"]
        return sections if isinstance(sections, list) else [sections]

    def transformed(self, how: str) -> list[str]:
        """Return the traits that were transformed in this way."""
        options = PhenotypeInput.model_validate(self.config["phenotypes"])
        return [entry.name for entry in options.entries if options.transform_of(entry) == how]

    @cached_property
    def covariates(self) -> list[str]:
        """The covariates' names, once for all the indicators ("sex=male") of a categorical one."""
        columns = zip(self.cohort.covariate_names, self.cohort.covariates.T, strict=True)
        names = (
            name.rpartition("=")[0] or name if np.isin(values, (0, 1)).all() else name
            for name, values in columns
        )
        return list(dict.fromkeys(names))

    @cached_property
    def flagged(self) -> pd.DataFrame:
        """The sample checks' findings: id, reason, detail, and whether any trait `kept` it."""
        samples = self.qc[self.qc["kind"] == "sample"]
        flags = samples[(samples["action"] == "flagged") & samples["reason"].isin(SAMPLE_CHECKS)]
        flags = flags.groupby(["id", "reason"], sort=False)["detail"].agg("; ".join).reset_index()
        used = np.array(self.cohort.samples)[~np.isnan(self.traits.values).all(axis=1)]
        return flags.assign(kept=flags["id"].isin(used))


def read_run(
    out: Path, cohort: Cohort, traits: Traits, adjusted: Mapping[str, tuple[Outcome, Associations]]
) -> Run:
    """Read the tables and run.json in `out`. `adjusted` is by the traits' names."""
    record = json.loads((out / "run.json").read_text(encoding="utf-8"))
    config, genes = record["config"], _named(cohort.genes)
    known = {"trait": traits.names, "gene": genes["id"], "snp": cohort.snps["snp"]}
    known["snp"] = pd.concat([known["snp"], cohort.measured_only.snps["snp"]]).drop_duplicates()
    known["tissue"] = cohort.tissue_names
    tables = {
        name: _keyed(pd.read_parquet(out / f"{name}.parquet")) for name in ("effects", "stability")
    }
    for name in ("loci", "controls", "diagnostics", "leave_one_out"):
        tables[name] = _read_tsv(out / f"{name}.tsv", known)
    instruments = _read_tsv(out / "instruments.tsv", known)
    strongest = instruments.sort_values("strength", ascending=False, kind="stable")
    strongest = strongest.drop_duplicates(["method", "gene"]).set_index("gene")
    if cohort.measured_only is not cohort:
        _as_in(cohort, strongest, "snp")
        _as_in(cohort, tables["loci"], "lead_snp")

    def by_trait(*names: str) -> list[AnalysisRows]:
        paths = (out / name for name in names)
        read = (_read_tsv(p, known) if p.suffix == ".tsv" else pd.read_parquet(p) for p in paths)
        return [AnalysisRows(table, ["trait"]) for table in read]

    mapped = by_trait("signals.tsv", "candidates.tsv", ASSOCIATION, "controls.tsv")
    scans = by_trait("scans.parquet", "thresholds.tsv", "peaks.tsv", "peak_effects.tsv")
    (curves,) = by_trait("curves.tsv")
    causal = [RECIPES[method].is_causal for method in config["methods"]]

    parts = {name: AnalysisRows(table) for name, table in tables.items()}
    outcomes = []
    for trait in traits.names:
        analyses, mapping = [], None
        if config["finemap"] and any(causal or [True]):
            mapping = SignalTables(*(rows.of(trait) for rows in mapped))
        for method in (method for method in RECIPES if method in config["methods"]):
            mine = {name: part.of(trait, method) for name, part in parts.items()}
            if mine["effects"].empty:  # The method cannot model this kind of trait.
                continue
            mine["effects"] = mine["effects"].set_index("gene")
            mine["lead_snps"] = strongest[strongest["method"] == method]
            mine["mapping"] = mapping if RECIPES[method].is_causal else None
            settings = Method(name=method, **config[method]).with_factors(config["hidden_factors"])
            analyses.append(Analysis(settings, config["fdr"], **mine))
        (outcome, slopes), scan = adjusted[trait], ScanTables(*(rows.of(trait) for rows in scans))
        own = analyses, curves.of(trait), scan, mapping
        outcomes.append(TraitReport(trait, outcome, slopes, cohort, genes, *own))
    logs = [cohort.qc, traits.qc, cohort.window_qc(config["cis_window"])]
    eqtl = (_read_tsv(out / f"{name}.tsv", known) for name in ("eqtl", "hotspots"))
    return Run(record, cohort, traits, genes, pd.concat(logs, ignore_index=True), outcomes, *eqtl)


def _as_in(cohort: Cohort, table: pd.DataFrame, column: str) -> None:
    """Rename the SNPs that stand alone among the samples with expression, but not among all."""
    if len(absent := table[column][~table[column].isin(cohort.snps["snp"])].dropna()):
        aliases = cohort.snps.set_index("snp")["aliases"].str.split(";").explode()
        into = pd.Series(aliases.index, aliases)
        table[column] = table[column].replace(into[into.index.isin(absent)].to_dict())


def _named(genes: pd.DataFrame) -> pd.DataFrame:
    """Name each gene by its symbol, and by its ID where that is absent or shared."""
    symbol, gene = genes["symbol"].fillna(""), genes["gene"]
    shared = gene.groupby(symbol).transform("nunique") > 1
    whole = symbol.where(~shared, symbol + " (" + gene + ")").where(symbol != "", gene)
    names = {"name": whole, "short": symbol.where(symbol != "", gene), "gene": gene}
    names = {column: _key(name, genes["tissue"]) for column, name in names.items()}
    return genes.assign(id=gene, symbol=symbol, in_any_tissue=whole, **names).set_index("gene")


def _key(genes: pd.Series, tissues: pd.Series) -> pd.Series:
    named = tissues.notna() & (tissues != "") & genes.notna()
    return genes.where(~named, genes[named] + " in " + tissues[named]) if named.any() else genes


def _keyed(table: pd.DataFrame) -> pd.DataFrame:
    for gene, tissue in (("gene", "tissue"), ("lead_gene", "lead_tissue")):
        if gene in table and tissue in table:
            table[gene] = _key(table[gene], table[tissue])
    return table


def _read_tsv(path: Path, known: dict[str, Any]) -> pd.DataFrame:
    """Read a table with its IDs as the inputs spelt them: "NA" and "007" are names like others."""
    text = dict.fromkeys(_TEXT + _TEXT_OF_SNPS + _TEXT_OF_SIGNALS, str)
    table = pd.read_csv(path, sep="\t", dtype=text, keep_default_na=False, na_values=[""])
    for column in table:
        if (kind := column.rpartition("_")[2]) in known:
            table[column] = _restored(table[column], known[kind])
    return _keyed(table)


def _restored(cells: pd.Series, names: Iterable[str]) -> pd.Series:
    """Undo what made the cells safe in a spreadsheet: a leading apostrophe, spaces for breaks."""

    def bare(name: str) -> str:
        return "".join(name.lstrip("'").split())

    altered = cells[~cells.isin(names)].dropna().unique()
    if not len(altered):
        return cells
    spellings = defaultdict(list)
    for name in names:
        spellings[bare(name)].append(name)
    # Of names that differ only in those marks, the cell's own is the nearest in length.
    exact = {
        cell: min(spellings[bare(cell)], key=lambda name: abs(len(cell.lstrip("'")) - len(name)))
        for cell in altered
    }
    return cells.map(lambda cell: exact.get(cell, cell))
