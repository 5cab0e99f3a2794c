"""A result folder: its tables, its names, and what it is too old or too bare to answer."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from addivlib.core.errors import InputError
from addivlib.results.genes import named
from addivlib.results.lookup import GenomicRange, find_name, find_one
from addivlib.results.reading import read_record, read_table
from addivlib.results.schema import COLUMNS, INDIVIDUAL_DATA

if TYPE_CHECKING:
    from addivlib.results.individuals import Individuals

# Where a table comes in two formats, the later one in COLUMNS, which is the exact one, is read.
_FILES = {name.partition(".")[0]: name for name in COLUMNS}
_UPDATE = "Repeating `addiv run` on the folder brings it up to date."


@dataclass(frozen=True)
class MappedRows:
    """Some signals of one trait, with their rows of fine-mapping's other tables."""

    signals: pd.DataFrame
    candidates: pd.DataFrame
    mediators: pd.DataFrame
    association: pd.DataFrame

    def each(self) -> list["MappedRows"]:
        return [self.only(signal) for signal in self.signals["signal"]]

    def only(self, signal: int) -> "MappedRows":
        tables = self.signals, self.candidates, self.mediators, self.association
        return MappedRows(*(table[table["signal"] == signal] for table in tables))


class ResultFolder:
    """Each table is an attribute, named after its file and read on first use."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder).expanduser().absolute()
        self.record = read_record(self.folder)

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name not in _FILES:
            raise AttributeError(
                f"the results have no {name!r}; the tables are {', '.join(_FILES)}"
            )
        table = vars(self)[name] = read_table(self.folder / _FILES[name], self._spellings)
        return table

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *_FILES})

    @property
    def traits(self) -> list[str]:
        return list(self.record["n_samples"])

    def has(self, table: str) -> bool:
        return (self.folder / _FILES[table]).is_file()

    def require(self, table: str, question: str) -> None:
        if not self.has(table):
            raise InputError(self.folder, self.lacks(table, question), _UPDATE)

    def lacks(self, table: str, question: str) -> str:
        return (
            f"{question} needs {_FILES[table]}, and these results have none, as those of earlier "
            "releases do not"
        )

    @cached_property
    def individuals(self) -> "Individuals | None":
        if not (self.folder / INDIVIDUAL_DATA).is_dir():
            return None
        from addivlib.results.individuals import Individuals

        return Individuals(self.folder / INDIVIDUAL_DATA)

    def require_individuals(self, question: str) -> "Individuals":
        if self.individuals:
            return self.individuals
        cause = f"{question} needs the samples' own data, in {INDIVIDUAL_DATA}/, which "
        if self.has("gene_map"):
            raise InputError(self.folder, cause + "is absent", "Copy it with the tables.")
        raise InputError(self.folder, cause + "earlier releases did not keep", _UPDATE)

    def trait(self, name: object) -> str:
        return find_one(self.folder, "trait", name, self.traits)

    def kind(self, trait: str) -> str:
        """Return linear, binary or survival."""
        config = self.record["config"]
        entries = [*(config.get("phenotypes") or {}).get("traits", ()), *(config.get("gwas") or ())]
        kinds = {entry["name"]: entry.get("type") for entry in entries if isinstance(entry, dict)}
        return kinds.get(trait) or "linear"

    def rows(self, table: str, trait: str) -> pd.DataFrame:
        whole = getattr(self, table)
        return whole[whole["trait"] == trait]

    def mapped(self, trait: str) -> MappedRows:
        tables = "signals", "candidates", "mediators", "association"
        return MappedRows(*(self.rows(table, trait) for table in tables))

    @cached_property
    def genes(self) -> pd.DataFrame:
        """gene_map, by key and with names. An earlier release's effects give names alone."""
        table = self.gene_map
        if not self.has("gene_map"):
            table = self.effects[["gene", "symbol", "tissue"]].drop_duplicates(["gene", "tissue"])
            table = table.assign(chromosome="", start=float("nan"), end=float("nan"), status="")
        return named(table.assign(tissue=table["tissue"].fillna("").astype(object)))

    def find_genes(self, name: object) -> pd.DataFrame:
        """Return the rows of `genes` with this ID or symbol: one for each probe and tissue."""
        genes = self.genes.assign(key=self.genes.index)
        ways = genes[["id", "symbol", "key", "name", "short"]]
        found = find_name(self.folder, "gene", name, ways.to_numpy().ravel("F"))
        return self.genes[ways.isin(found).any(axis=1)]

    def genes_in(self, stretch: GenomicRange) -> pd.DataFrame:
        return self.genes[stretch.holds(self.genes)].sort_values("start", kind="stable")

    def stretch(self, region: object) -> GenomicRange:
        tables = (self.scans, self.eqtl) if self.has("scans") else (self.signals, self.loci)
        names = [name for table in tables for name in table["chromosome"].dropna().unique()]
        return GenomicRange.parse(self.folder, region, dict.fromkeys(names))

    @cached_property
    def markers(self) -> pd.DataFrame:
        """snp, chromosome and position in the genome's order: of all SNPs, or of those scanned."""
        if self.individuals:
            return self.individuals.cohort.snps[["snp", "chromosome", "position"]]
        snps = self.scans[["snp", "chromosome", "position"]].drop_duplicates("snp")
        snps = snps.assign(order=pd.factorize(snps["chromosome"])[0])
        return snps.sort_values(["order", "position"], kind="stable").drop(columns="order")

    def _spellings(self, kind: str) -> Iterable[str]:
        if kind == "trait":
            return self.traits
        if kind in ("gene", "symbol", "tissue"):
            return self.genes["id" if kind == "gene" else kind]
        if kind == "id":
            return [*self.traits, *(self.individuals.cohort.samples if self.individuals else ())]
        return self.markers["snp"] if kind == "snp" else ()
