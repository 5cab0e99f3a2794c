"""From a `FineMap`'s column numbers to the tables that users read.

`genes` has a row for each column of the expression: `gene`, and perhaps `symbol` and `tissue`.
`snps` has a row for each SNP: `snp`, and perhaps `chromosome`.
"""

import numpy as np
import pandas as pd

from addivlib.model.finemap.result import FineMap


def label(result: FineMap, trait: str, genes: pd.DataFrame, snps: pd.DataFrame) -> FineMap:
    """Return all four tables with names in place of column numbers."""
    by_gene, association = result.genes.copy(), result.association.copy()
    by_gene.insert(0, "gene", genes["gene"].to_numpy())
    by_gene["tissue"] = _look_up(genes, "tissue", pd.Series(range(len(genes))))
    association["snp"] = _look_up(snps, "snp", association["snp"])
    signals = label_signals(result, trait, genes, snps)
    return FineMap(by_gene, signals, label_candidates(result, trait, genes), association)


def with_pip(effects: pd.DataFrame, result: FineMap, genes: pd.DataFrame) -> pd.DataFrame:
    """Return a method's effects with the columns that follow them in effects.tsv."""
    return effects.assign(
        pip=result.genes["pip"].to_numpy(),
        tissue=_look_up(genes, "tissue", pd.Series(range(len(genes)))).to_numpy(),
        explained_by_direct=pd.array(result.genes["explained_by_direct"], dtype="boolean"),
    )


def label_signals(
    result: FineMap, trait: str, genes: pd.DataFrame, snps: pd.DataFrame
) -> pd.DataFrame:
    """Return the rows of signals.tsv."""
    table, leads = result.signals.copy(), result.signals["lead_snp"]
    table.insert(0, "trait", trait)
    table["chromosome"] = _look_up(snps, "chromosome", leads)
    table["lead_snp"] = _look_up(snps, "snp", leads)
    table["lead_symbol"] = _look_up(genes, "symbol", table["lead_gene"])
    table["lead_tissue"] = _look_up(genes, "tissue", table["lead_gene"])
    table["lead_gene"] = _look_up(genes, "gene", table["lead_gene"])
    for name in ("start", "end", "samples_needed"):
        table[name] = table[name].round().astype("Int64")
    return table


def label_candidates(result: FineMap, trait: str, genes: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of candidates.tsv."""
    table, numbers = result.candidates.copy(), result.candidates["gene"]
    table.insert(0, "trait", trait)
    table["gene"] = _look_up(genes, "gene", numbers)
    table.insert(4, "symbol", _look_up(genes, "symbol", numbers))
    table.insert(5, "tissue", _look_up(genes, "tissue", numbers))
    return table


def _look_up(table: pd.DataFrame, column: str, rows: pd.Series) -> pd.Series:
    """Return the column's value in each row; None for row -1, or if there is no such column."""
    values = np.full(len(rows), None)
    if column in table:
        known = (rows >= 0).to_numpy()
        values[known] = table[column].iloc[rows[known]].to_numpy(dtype=object)
    values[values == ""] = None
    return pd.Series(values, index=rows.index, dtype=object)
