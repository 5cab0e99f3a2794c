"""A prepared cohort, as it lies in its folder."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from addivlib.cohort.store import Encoding, GenotypeStore
from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Bools, Data, Floats, Ints
from addivlib.core.interactions import Interaction

if TYPE_CHECKING:
    import pandas as pd

MANIFEST = "cohort.json"
# The folder, within a cohort's, of the cohort that its samples with expression make alone.
MEASURED = "measured"


@dataclass(frozen=True)
class Cohort:
    """The samples with genotypes, covariates, and a tissue or traits; sorted by ID, and cleaned.

    Attributes
    ----------
    genotype_ids
        The samples as the genotype files spell them.
    digest
        A hash of just what `data` returns.
    cis_window
        The one it was prepared with. Any other distance works too, unless this is None.
    found
        How many samples, SNPs and genes the input files held.
    stores
        The encoding and the number of SNPs of each genotype file in the folder.
    founders
        Their names, in the order of the genotypes' last axis. Empty if the markers are SNPs.
    tissue_names
        In the config's order. A single tissue's name may be empty.
    interactions
        The values and levels of each covariate that an effect may depend on.
    """

    folder: Path
    samples: tuple[str, ...]
    genotype_ids: tuple[str, ...]
    covariate_names: tuple[str, ...]
    digest: str
    cis_window: int | None
    found: dict[str, int]
    stores: dict[str, tuple[Encoding, int]]
    founders: tuple[str, ...]
    tissue_names: tuple[str, ...]
    interactions: dict[str, tuple[list[float], list[str]]] = field(default_factory=dict)

    @cached_property
    def measured_only(self) -> "Cohort":
        """The samples with expression, cleaned as if there were no others."""
        return load_cohort(self.folder / MEASURED) if (self.folder / MEASURED).is_dir() else self

    def interacting(self) -> list[Interaction]:
        known = self.interactions.items()
        return [Interaction(name, np.array(x), tuple(levels)) for name, (x, levels) in known]

    @cached_property
    def snps(self) -> "pd.DataFrame":
        """snp, chromosome, position, counted_allele, other_allele, frequency, aliases."""
        return self._table("snps")

    @cached_property
    def aliases(self) -> "pd.DataFrame":
        """The merged markers: their IDs, places and alleles, as in `snps`, and two columns more.

        `number` is the SNP that each was merged into, and `mirrored` whether it is its mirror.
        """
        return self._table("aliases")

    @cached_property
    def genes(self) -> "pd.DataFrame":
        """Every input gene of each tissue: gene, symbol, chromosome, start, end, tissue, column.

        The key is gene and tissue. `column` is its place in `expression`, or -1 if it failed QC.
        """
        return self._table("genes")

    @cached_property
    def qc(self) -> "pd.DataFrame":
        import pyarrow.parquet as pq

        # All but the IDs recur, over as many rows as there were SNPs to drop.
        recurring = ["kind", "action", "reason", "detail"]
        table = pq.read_table(self.folder / "qc.parquet", read_dictionary=recurring)
        return table.to_pandas(deduplicate_objects=False).astype(object)

    @property
    def expression(self) -> Floats:
        """(samples, genes). Each gene lies in one piece on disk, and is read when touched."""
        return np.asarray(np.load(self.folder / "expression.npy", mmap_mode="c")).T

    @cached_property
    def tissues(self) -> Ints:
        """The number of each column's tissue, never falling."""
        if len(self.tissue_names) == 1:
            return np.zeros(self.expression.shape[1], np.int64)
        return np.load(self.folder / "tissues.npy")

    @cached_property
    def measured(self) -> Bools:
        """(samples, tissues). Where a sample lacks a tissue, `expression` has each gene's mean."""
        if not (self.folder / "measured.npy").exists():
            return np.ones((len(self.samples), 1), bool)
        return np.load(self.folder / "measured.npy")

    @property
    def has_expression(self) -> Bools:
        return np.any(self.measured, axis=1)

    @property
    def covariates(self) -> Floats:
        return np.load(self.folder / "covariates.npy")

    def genotypes(self, name: str = "genotypes") -> GenotypeStore:
        """Return the instruments, or with "x_markers" the SNPs that are kept for checking sex."""
        encoding, length = self.stores[name]
        path, founders = self.folder / f"{name}.bin", len(self.founders) * (name == "genotypes")
        return GenotypeStore(path, encoding, len(self.samples), length, founders=founders)

    def adjustment(self) -> Adjustment:
        return Adjustment.of(self.covariates, np.load(self.folder / "strata.npy"))

    def data(self, cis_window: int | None = None, adjustment: Adjustment | None = None) -> Data:
        """Return what the model sees, with each gene given the SNPs within so many base pairs."""
        genotypes, several = self.genotypes(), len(self.tissue_names) > 1
        return Data(
            genotypes,
            self.expression,
            adjustment or self.adjustment(),
            None if cis_window is None else self._windows(cis_window),
            coding="continuous" if genotypes.encoding == "continuous" else "alleles",
            founders=genotypes.founders,
            tissues=self.tissues if several else None,
            measured=self.measured if several or not self.measured.all() else None,
        )

    def window_qc(self, cis_window: int | None) -> "pd.DataFrame":
        """Return the rows of the quality-control table for genes whose window is empty."""
        from addivlib.cohort.qc.log import Log

        log = Log()
        if cis_window is not None:
            genes = self.genes[self.genes["column"] >= 0]
            placed = ((genes["chromosome"] != "") & genes["start"].notna()).to_numpy()
            empty = np.diff(self._windows(cis_window))[:, 0] == 0
            where = genes["tissue"].where(genes["tissue"] == "", genes["tissue"] + ": ")
            far = f"no usable SNP lies within {cis_window:,} base pairs"
            for rows, reason, detail in (
                (~placed, "no_position", "it has no cis window, and so no instrument"),
                (placed & empty, "no_snp_in_window", far),
            ):
                log.add("gene", genes["gene"][rows], "flagged", reason, where[rows] + detail)
        return log.frame()

    def _windows(self, cis_window: int) -> Ints:
        if self.cis_window is None:
            raise ValueError("the cohort was prepared without `cis_window`; prepare it with one")
        from addivlib.cohort.windows import cis_windows

        sites, spans = (np.load(self.folder / f"{name}.npy") for name in ("sites", "spans"))
        return cis_windows(sites, spans, cis_window)

    def _table(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        return pd.read_parquet(self.folder / f"{name}.parquet")


def load_cohort(folder: str | Path) -> Cohort:
    """Return the cohort that `prepare_cohort` wrote. Its tables and matrices are read on use."""
    manifest = json.loads(Path(folder, MANIFEST).read_text(encoding="utf-8"))
    for key in ("samples", "genotype_ids", "covariate_names", "founders", "tissue_names"):
        manifest[key] = tuple(manifest[key])
    return Cohort(Path(folder).absolute(), **manifest)
