"""The folder of a run's results that holds each sample's genotypes, expression and traits.

It has the prepared cohort's files, and two archives of plain arrays. Later releases must read it.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from addivlib.cohort import Cohort, load_cohort
from addivlib.cohort.prepared import MEASURED
from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Bools, Floats, Ints
from addivlib.core.kinship import Kinship, KinshipSnps
from addivlib.core.relatives import Relatives
from addivlib.io.files.write import atomic_path, link_tree
from addivlib.model.outcomes import Outcome
from addivlib.results.genes import keys_of
from addivlib.results.markers import Marker, read_marker
from addivlib.results.reading import damaged

if TYPE_CHECKING:
    from addivlib.cohort import Traits


def write_individuals(
    folder: Path,
    cohort: Cohort,
    traits: "Traits",
    outcomes: Mapping[str, Outcome],
    kinship: Kinship,
) -> None:
    link_tree(cohort.folder, folder, MEASURED, "x_markers.bin", "checksums.json")
    values, events = np.full((2, len(traits.names), len(cohort.samples)), np.nan)
    for row, outcome in enumerate(outcomes[name] for name in traits.names):
        # Each replicate gets its strain's value again, so that any subset of them has it.
        own = np.arange(len(outcome.values))
        if len(outcome.units):
            own = np.where(outcome.units >= 0, outcome.samples[outcome.units], own)
        values[row] = outcome.values[own]
        events[row] = outcome.event[own] if len(outcome.event) else np.nan
    words = {"names": traits.names, "kinds": traits.kinds, "cases": traits.cases}
    source, relatives = kinship.source, kinship.relatives
    archives = {
        "traits": {"values": values, "events": events, **words},
        "kinship": {"matrix": kinship.matrix, "weight": source.weight, "snps": source.snps}
        | {"means": source.means, "chromosomes": source.chromosomes}
        | {"families": relatives.families, "genomes": relatives.genomes},
    }
    for name, arrays in archives.items():
        with atomic_path(folder / f"{name}.npz") as partial, open(partial, "wb") as file:
            np.savez(file, allow_pickle=False, **arrays)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Observed:
    """Some samples of a cohort, with their covariates, and any `trait` of theirs.

    `rows` are their places in the cohort. `trait` is adjusted, and stands about its mean if linear.
    If it is a strain's mean, `members` is (rows, the cohort's samples), and marks each's animals.
    """

    cohort: Cohort
    rows: Ints
    adjustment: Adjustment
    trait: Floats
    kind: str = "linear"
    members: Bools | None = None

    @classmethod
    def of(cls, cohort: Cohort, outcome: Outcome, among: Ints | None = None) -> "Observed":
        """`among` are the cohort's rows that the outcome covers, if not all."""
        among, members = np.arange(len(cohort.samples)) if among is None else among, None
        if len(outcome.units):
            members = np.zeros((len(outcome.samples), len(cohort.samples)), bool)
            members[:, among] = outcome.units == np.arange(len(outcome.samples))[:, None]
        mean = outcome.values[outcome.samples].mean() * (outcome.kind == "linear")
        trait = outcome.adjusted + mean
        return cls(cohort, among[outcome.samples], outcome.adjustment, trait, outcome.kind, members)

    def expression(self, columns: Ints) -> Floats:
        """Return (samples, genes) adjusted values about their means; NaN without the tissue."""
        values = np.full((len(self.rows), len(columns)), np.nan)
        tissues, stored = self.cohort.tissues[columns], self.cohort.expression
        for tissue in np.unique(tissues):
            measured, raw = self.cohort.measured[:, tissue], stored[:, columns[tissues == tissue]]
            if self.members is None:
                has = np.flatnonzero(measured[self.rows])
                raw = raw[self.rows[has]]
            else:
                has = np.flatnonzero((own := self.members & measured).any(axis=1))
                raw = own[has] / own[has].sum(axis=1, keepdims=True) @ raw
            if len(has):
                adjusted = self.adjustment.take(has).remove(raw) + raw.mean(axis=0)
                values[np.ix_(has, tissues == tissue)] = adjusted
        return values

    def marker(self, number: int, response: Floats) -> Marker:
        return read_marker(self.cohort, self.rows, number, response)


class Individuals:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        try:
            self.cohort = load_cohort(folder)
            self.cohort.genotypes().rows(slice(0, 1)), self.cohort.expression  # Are they whole?
        except (OSError, ValueError, EOFError) as error:
            raise damaged(folder, error) from error
        self._traits = self._archive("traits")
        self.traits: list[str] = self._traits["names"].tolist()

    @cached_property
    def adjustment(self) -> Adjustment:
        return self.cohort.adjustment()

    @cached_property
    def kinship(self) -> Kinship:
        kept = self._archive("kinship")
        source = KinshipSnps(
            kept["snps"], kept["means"], kept["chromosomes"], float(kept["weight"])
        )
        return Kinship(kept["matrix"], Relatives(kept["families"], kept["genomes"]), source)

    @cached_property
    def covariates(self) -> pd.DataFrame:
        """By sample, as the input labelled them, and then any components of the genotypes."""
        cohort, given = self.cohort, pd.read_parquet(self.folder / "covariates.parquet")
        labelled = tuple(f"{name}=" for name in given)
        columns = {name: column.to_numpy() for name, column in given.items()}
        for name, values in zip(cohort.covariate_names, cohort.covariates.T, strict=True):
            if name not in given and not name.startswith(labelled):
                columns[name] = values
        return pd.DataFrame(columns, pd.Index(cohort.samples, name="sample"))

    @property
    def values(self) -> pd.DataFrame:
        """The traits by sample, after any transform."""
        return pd.DataFrame(self._traits["values"].T, self.covariates.index, self.traits)

    def case(self, trait: str) -> str:
        """Return the input's code for a case or an event."""
        return str(self._traits["cases"][self.traits.index(trait)])

    def outcome(
        self, trait: str, rows: Ints | None = None, adjustment: Adjustment | None = None
    ) -> Outcome:
        """Return a trait as the run saw it, or in some `rows` with their own `adjustment`."""
        number, adjustment = self.traits.index(trait), adjustment or self.adjustment
        among = slice(None) if rows is None else rows
        kind = self._traits["kinds"][number].item()
        event = self._traits["events"][number, among] if kind == "survival" else None
        whole = Outcome.of(self._traits["values"][number, among], adjustment, kind, event)
        return whole.by_unit(adjustment, self._genomes[among], self.cohort.measured[among].sum(1))

    def observed(self, trait: str | None = None) -> Observed:
        """Return the samples that have a trait, or without one all samples."""
        if trait is not None:
            return Observed.of(self.cohort, self.outcome(trait))
        rows = np.arange(len(self.cohort.samples))
        return Observed(self.cohort, rows, self.adjustment, np.zeros(0))

    @cached_property
    def columns(self) -> pd.Series:
        """Each gene's place in the expression, by key; -1 if it failed quality control."""
        return self.cohort.genes["column"].set_axis(keys_of(self.cohort.genes))

    def snp_numbers(self, snps: Iterable[str]) -> Ints:
        return self._snps.get_indexer(list(snps))

    @cached_property
    def nearest_snps(self) -> pd.Series:
        """The marker nearest to each gene's start, by key, for the genes that have one."""
        genes, snps = self.cohort.genes, self.cohort.snps
        genes = genes.assign(key=keys_of(genes), position=genes["start"])
        left, right = (
            table[[name, "chromosome", "position"]]
            .dropna()
            .astype({"position": float})
            .sort_values("position", kind="stable")
            for table, name in ((genes, "key"), (snps, "snp"))
        )
        pairs = pd.merge_asof(left, right, on="position", by="chromosome", direction="nearest")
        return pairs.set_index("key")["snp"].dropna()

    @cached_property
    def _snps(self) -> pd.Index:
        return pd.Index(self.cohort.snps["snp"])

    @cached_property
    def _genomes(self) -> Ints:
        if self.kinship:
            return self.kinship.relatives.genomes
        return np.unique(self.cohort.genotype_ids, return_inverse=True)[1]

    def _archive(self, name: str) -> dict[str, np.ndarray]:
        try:
            with np.load(path := self.folder / f"{name}.npz") as archive:
                return dict(archive)
        except (OSError, ValueError, EOFError, BadZipFile) as error:
            raise damaged(path, error) from error
