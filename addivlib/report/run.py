"""A finished run, arranged by trait and method for the page and the figure files."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from addivlib.cohort import Cohort, TraitColumn
from addivlib.config.inputs import PhenotypeInput
from addivlib.core.data import Floats, Ints
from addivlib.model.methods import RECIPES, Method
from addivlib.model.outcomes import Outcome
from addivlib.report.analysis import Analysis, SignalTables
from addivlib.results.folder import ResultFolder
from addivlib.results.genes import keys_of
from addivlib.results.individuals import Individuals, Observed
from addivlib.results.plots.axis import Genome
from addivlib.results.rows import AnalysisRows
from addivlib.results.signals import DAGGER, RATIOS, as_ratio
from addivlib.results.text import label

SAMPLE_CHECKS = {
    "genotype_mismatch": "expression does not fit genotypes",
    "sex_mismatch": "recorded sex is contradicted",
    "duplicate_sample": "duplicate of another sample",
    "expression_outlier": "expression is far from the others'",
}
_GENES_AT_ONCE = 1024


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
    `measured` is None for a trait that the cohort's own samples lack.
    """

    name: str
    kind: str
    n: int
    measured: Outcome | None
    individuals: Individuals
    genes: pd.DataFrame
    analyses: list[Analysis]
    curves: pd.DataFrame
    scans: ScanTables
    mapping: SignalTables | None

    @property
    def trait(self) -> Outcome:
        assert self.measured is not None
        return self.measured

    @property
    def cohort(self) -> Cohort:
        return self.individuals.cohort

    @cached_property
    def observed(self) -> Observed:
        return Observed.of(self.cohort, self.trait)

    @property
    def description(self) -> str:
        """Its size and, unless it is linear, its type and how its codes were read."""
        if not self.measured:
            return f"summary statistics of {self.n:,} samples"
        trait, case = self.measured, self.individuals.case(self.name)
        event = np.where(np.isnan(trait.values), np.nan, trait.event) if len(trait.event) else None
        return TraitColumn(self.name, trait.kind, trait.values, event, case).describe()

    @property
    def main(self) -> Analysis:
        return self.analyses[0]

    @property
    def samples(self) -> Ints:
        return self.measured.samples if self.measured else np.zeros(0, np.int64)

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
        return RATIOS.get(self.kind, "")

    @property
    def effect(self) -> str:
        """The heading of what `shown` returns."""
        return (self.ratio or "effect").capitalize()

    def shown(self, effect: Any) -> Any:
        """Return an effect as people read it: as it is, or as a ratio."""
        return as_ratio(effect) if self.ratio else effect

    def expression(self, gene: str) -> Floats:
        """Return a gene's adjusted expression in `samples`; NaN where they lack its tissue."""
        return self.observed.expression(self.individuals.columns[[gene]].to_numpy())[:, 0]

    def expression_sd(self, genes: Iterable[str]) -> Floats:
        """Return the genes' standard deviations given the covariates."""
        columns = self.individuals.columns[list(genes)].to_numpy()
        blocks = np.array_split(columns, len(columns) // _GENES_AT_ONCE + 1)
        values = (np.ma.masked_invalid(self.observed.expression(block)) for block in blocks)
        return np.concatenate([each.std(axis=0).filled(np.nan) for each in values])

    def places(self) -> list[Any]:
        """Return the signals, or without fine-mapping the significant loci, as rows."""
        if not (self.mapping or self.analyses):
            return []
        table = self.mapping.keyed if self.mapping else self.main.significant_loci
        return list(table.dropna(subset="lead_snp").itertuples())

    def names(self, genes: Iterable[str]) -> list[str]:
        return [self.genes.at[gene, "name"] + self.mark(gene) for gene in genes]

    def snp_numbers(self, snps: Iterable[str]) -> Ints:
        return self.individuals.snp_numbers(snps)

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
    """`record` is run.json. Throughout the report, a gene is known by its key in `genes`."""

    results: ResultFolder
    record: dict[str, Any]
    individuals: Individuals
    genes: pd.DataFrame
    qc: pd.DataFrame
    outcomes: list[TraitReport]
    eqtl: pd.DataFrame
    hotspots: pd.DataFrame

    @property
    def config(self) -> dict[str, Any]:
        return self.record["config"]

    @property
    def cohort(self) -> Cohort:
        return self.individuals.cohort

    @cached_property
    def genome(self) -> Genome:
        return Genome(self.cohort.snps)

    @cached_property
    def methods(self) -> list[Analysis]:
        """An analysis by each method that was run on any trait."""
        by_name = {a.method: a for outcome in reversed(self.outcomes) for a in outcome.analyses}
        return [by_name[name] for name in RECIPES if name in by_name]

    @property
    def measured(self) -> list[TraitReport]:
        return [outcome for outcome in self.outcomes if outcome.measured]

    @property
    def studies(self) -> list[TraitReport]:
        """The traits that are known from a GWAS."""
        return [outcome for outcome in self.outcomes if not outcome.measured]

    @property
    def design(self) -> str:
        kinds = ["one-sample"] * bool(self.measured) + ["two-sample"] * bool(self.studies)
        return f"{' and '.join(kinds)} Mendelian randomisation"

    @property
    def tissues(self) -> list[dict[str, Any]]:
        """Each tissue's section of the config."""
        sections = self.config["expression"]
        return sections if isinstance(sections, list) else [sections]

    def transformed(self, how: str) -> list[str]:
        """Return the traits that were transformed in this way."""
        if not self.config["phenotypes"]:
            return []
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
        used = self.individuals.values.dropna(how="all").index
        return flags.assign(kept=flags["id"].isin(used))


def read_run(results: ResultFolder) -> Run:
    config, individuals = results.record["config"], results.require_individuals("the report")
    names = "effects", "stability", "loci", "controls", "diagnostics", "leave_one_out"
    tables = {name: _keyed(getattr(results, name)) for name in names}
    strongest = _keyed(results.instruments).sort_values("strength", ascending=False, kind="stable")
    strongest = strongest.drop_duplicates(["method", "gene"]).set_index("gene")
    _as_in(individuals.cohort, strongest, "snp")
    _as_in(individuals.cohort, tables["loci"], "lead_snp")
    parts = {name: AnalysisRows(table) for name, table in tables.items()}

    def by_trait(*names: str) -> list[AnalysisRows]:
        return [AnalysisRows(getattr(results, name), ["trait"]) for name in names]

    mapped = by_trait("signals", "candidates", "mediators", "association", "controls")
    scans = by_trait("scans", "thresholds", "peaks", "peak_effects")
    curves = AnalysisRows(_keyed(results.curves), ["trait"])
    causal = [RECIPES[method].is_causal for method in config["methods"]]
    outcomes = []
    for trait, size in results.record["n_samples"].items():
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
        measured = individuals.outcome(trait) if trait in individuals.traits else None
        scan = ScanTables(*(rows.of(trait) for rows in scans))
        own = measured, individuals, results.genes, analyses, curves.of(trait), scan, mapping
        outcomes.append(TraitReport(trait, results.kind(trait), size, *own))
    qc, eqtl = results.qc.fillna(""), (_keyed(results.eqtl), results.hotspots)
    return Run(results, results.record, individuals, results.genes, qc, outcomes, *eqtl)


def _as_in(cohort: Cohort, table: pd.DataFrame, column: str) -> None:
    """Rename the SNPs that stand alone among the samples with expression, but not among all."""
    if len(absent := table[column][~table[column].isin(cohort.snps["snp"])].dropna()):
        aliases = cohort.snps.set_index("snp")["aliases"].str.split(";").explode()
        into = pd.Series(aliases.index, aliases)
        table[column] = table[column].replace(into[into.index.isin(absent)].to_dict())


def _keyed(table: pd.DataFrame) -> pd.DataFrame:
    """Return a copy in which genes are known by their keys."""
    prefixes = [prefix for prefix in ("", "lead_") if f"{prefix}gene" in table]
    return table.assign(**{f"{prefix}gene": keys_of(table, prefix) for prefix in prefixes})
