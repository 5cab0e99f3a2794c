"""The tables that say what lies where, so that a region can be read without the input files."""

import numpy as np
import pandas as pd

from addivlib.cohort import Cohort
from addivlib.results.schema import ASSOCIATION, COLUMNS


def placed_tables(cohort: Cohort, tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    return {
        ASSOCIATION: with_positions(tables[ASSOCIATION], cohort.snps),
        "gene_map.parquet": _gene_map(cohort, tables["eqtl.tsv"]),
    }


def with_positions(association: pd.DataFrame, snps: pd.DataFrame) -> pd.DataFrame:
    positions = snps.set_index("snp")["position"].astype("Int64")
    return association.assign(position=positions.reindex(association["snp"]).array)


def _gene_map(cohort: Cohort, eqtl: pd.DataFrame) -> pd.DataFrame:
    """Return the cohort's genes in their order, and then those that only the annotation has."""
    genes = cohort.genes.set_index(["gene", "tissue"])
    keys = pd.MultiIndex.from_frame(eqtl[["gene", "tissue"]].fillna(""))
    distant = eqtl["local"].eq(False).fillna(False).to_numpy(bool)
    kinds = {
        "failed_qc": genes["column"] < 0,
        "eqtl": genes.index.isin(keys[~distant]),
        "distant_eqtl": genes.index.isin(keys),
    }
    status = np.select(list(kinds.values()), list(kinds), "no_eqtl")
    others = pd.read_parquet(cohort.folder / "unmeasured.parquet")
    parts = genes.reset_index().assign(status=status), others.assign(status="not_measured")
    table = pd.concat([part for part in parts if len(part)], ignore_index=True)
    return table.fillna({"tissue": ""})[[*COLUMNS["gene_map.parquet"]]]
