"""A cohort after quality control on one set of samples, and its writing to a folder."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from addivlib.cohort.covariates import CovariateMatrix
from addivlib.cohort.prepared import MANIFEST
from addivlib.cohort.qc.genes import Genes
from addivlib.cohort.qc.log import Log
from addivlib.cohort.qc.snps import ChosenSnps
from addivlib.core.data import Ints
from addivlib.core.interactions import Interaction


@dataclass(frozen=True)
class Cleaned:
    """`log` has the rows that hold for these samples only, and are redone if any is dropped."""

    samples: list[str]
    genotype_ids: list[str]
    founders: tuple[str, ...]
    instruments: ChosenSnps
    genes: Genes
    design: CovariateMatrix
    interactions: list[Interaction]
    log: Log

    def coordinates(self) -> tuple[Ints, Ints]:
        """Return the `sites` and `spans` that `cis_windows` takes."""
        sites, genes = self.instruments.sites, self.genes.table[self.genes.table["column"] >= 0]
        sites = sites[(sites["chromosome"] != "") & sites["position"].notna()]
        numbers, names = pd.factorize(sites["chromosome"])
        on = np.where(genes["start"].notna(), names.get_indexer(genes["chromosome"]), -1)
        ends = genes[["start", "end"]].fillna(0).to_numpy(np.int64)
        site_columns = sites[["position", "number"]].to_numpy(np.int64)
        return np.column_stack([numbers, site_columns]), np.column_stack([on, ends])

    def write(
        self, folder: Path, qc: pd.DataFrame, found: dict[str, int], cis_window: int | None
    ) -> None:
        stores = {
            "genotypes": self.instruments.store.copy_to(folder / "genotypes.bin"),
            "x_markers": self.instruments.x_markers.copy_to(folder / "x_markers.bin"),
        }
        arrays: dict[str, np.ndarray] = {
            "expression": self.genes.values,
            "covariates": self.design.values,
            "strata": self.design.strata,
        }
        if cis_window is not None:
            arrays["sites"], arrays["spans"] = self.coordinates()
        if self.genes.measured.shape[1] > 1 or not self.genes.measured.all():
            arrays["tissues"], arrays["measured"] = self.genes.tissues, self.genes.measured
        for name, array in arrays.items():
            with open(folder / f"{name}.npy", "wb") as target:
                # Given a real file, numpy can miss a disk that fills during the last write.
                plain: Any = SimpleNamespace(write=target.write)
                np.lib.format.write_array(plain, np.ascontiguousarray(array))
        tables = {"snps": self.instruments.snps, "genes": self.genes.table, "qc": qc}
        tables["aliases"] = self.instruments.aliases
        for name, table in tables.items():
            table.to_parquet(folder / f"{name}.parquet", index=False)
        digest = hashlib.sha256(stores["genotypes"].encoding.encode())
        if self.founders:
            digest.update(f"{len(self.founders)} founders".encode())
        for name in ("genotypes.bin", *(f"{name}.npy" for name in arrays)):
            with open(folder / name, "rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        manifest = {
            "samples": self.samples,
            "genotype_ids": self.genotype_ids,
            "covariate_names": self.design.names,
            "digest": digest.hexdigest(),
            "cis_window": cis_window,
            "found": found,
            "founders": self.founders,
            "tissue_names": self.genes.tissue_names,
            "interactions": {i.name: (i.values.tolist(), i.levels) for i in self.interactions},
            "stores": {name: (store.encoding, store.length) for name, store in stores.items()},
        }
        (folder / MANIFEST).write_text(json.dumps(manifest, indent=1), encoding="utf-8")
