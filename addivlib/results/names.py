"""IDs and places for the numbers by which the stages know genes and SNPs."""

import numpy as np
import pandas as pd

from addivlib.cohort import Cohort


class Names:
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

    def bounds(self, table: pd.DataFrame, lead: str) -> dict[str, pd.Series]:
        """Return the places that the rows' `first_snp` to `last_snp` vouch for.

        The variant need not be a marker, so an interval runs on to the next one on either side.
        """
        home = self.snps(table[lead])
        found = {"chromosome": home["chromosome"]}
        for name, key, step in (("start", "first_snp", -1), ("end", "last_snp", 1)):
            found[name] = home["position"]
            for snps in (self.snps(table[key]), self.snps(table[key] + step)):
                known = (snps["chromosome"] == home["chromosome"]) & snps["position"].notna()
                found[name] = snps["position"].where(known, found[name])
        return found
