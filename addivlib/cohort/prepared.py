"""A prepared cohort, as it lies in its folder."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from addivlib.cohort.store import Encoding, GenotypeStore
from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, Floats, Ints

if TYPE_CHECKING:
    import pandas as pd

MANIFEST = "cohort.json"


@dataclass(frozen=True)
class Cohort:
    """The samples with genotypes, expression and covariates, sorted by ID, after quality control.

    Attributes
    ----------
    digest
        A hash of just what `data` returns.
    cis_window
        The one it was prepared with. Any other distance works too, unless this is None.
    found
        How many samples, SNPs and genes the input files held.
    stores
        The encoding and the number of SNPs of each genotype file in the folder.
    """

    folder: Path
    samples: tuple[str, ...]
    covariate_names: tuple[str, ...]
    digest: str
    cis_window: int | None
    found: dict[str, int]
    stores: dict[str, tuple[Encoding, int]]

    @cached_property
    def snps(self) -> "pd.DataFrame":
        """snp, chromosome, position, counted_allele, other_allele, frequency, aliases."""
        return self._table("snps")

    @cached_property
    def genes(self) -> "pd.DataFrame":
        """Every input gene: gene, symbol, chromosome, start, end, column (-1 if it failed QC)."""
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

    @property
    def covariates(self) -> Floats:
        return np.load(self.folder / "covariates.npy")

    def genotypes(self, name: str = "genotypes") -> GenotypeStore:
        """Return the instruments, or with "x_markers" the SNPs that are kept for checking sex."""
        encoding, length = self.stores[name]
        return GenotypeStore(self.folder / f"{name}.bin", encoding, len(self.samples), length)

    def adjustment(self) -> Adjustment:
        return Adjustment.of(self.covariates, np.load(self.folder / "strata.npy"))

    def data(self, cis_window: int | None = None, adjustment: Adjustment | None = None) -> Data:
        """Return what the model sees, with each gene given the SNPs within so many base pairs."""
        genotypes = self.genotypes()
        return Data(
            genotypes,
            self.expression,
            adjustment or self.adjustment(),
            None if cis_window is None else self._windows(cis_window),
            coding="continuous" if genotypes.encoding == "continuous" else "alleles",
        )

    def window_qc(self, cis_window: int | None) -> "pd.DataFrame":
        """Return the rows of the quality-control table for genes whose window is empty."""
        from addivlib.cohort.qc.log import Log

        log = Log()
        if cis_window is not None:
            genes = self.genes[self.genes["column"] >= 0]
            placed = ((genes["chromosome"] != "") & genes["start"].notna()).to_numpy()
            empty = np.diff(self._windows(cis_window))[:, 0] == 0
            detail = "it has no cis window, and so no instrument"
            log.add("gene", genes["gene"][~placed], "flagged", "no_position", detail)
            detail = f"no usable SNP lies within {cis_window:,} base pairs"
            log.add("gene", genes["gene"][placed & empty], "flagged", "no_snp_in_window", detail)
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
    for key in ("samples", "covariate_names"):
        manifest[key] = tuple(manifest[key])
    return Cohort(Path(folder).absolute(), **manifest)
