"""The genes of a run as people know them: by a name, and by what the run could say of each."""

import pandas as pd

# By `status` in gene_map.parquet, from the genes that could be judged to those that could not.
STATUSES = {
    "eqtl": "has a local eQTL",
    "distant_eqtl": "has only a distant eQTL",
    "no_eqtl": "has no eQTL",
    "failed_qc": "failed quality control",
    "not_measured": "was not measured",
}


def named(genes: pd.DataFrame) -> pd.DataFrame:
    """Index genes by key, and name each by its symbol, with its ID where that is absent or shared.

    A key is the `id`, followed by any tissue's name. `short` is a name that may not be unique.
    """
    symbol, gene = genes["symbol"].fillna(""), genes["gene"]
    shared = gene.groupby(symbol).transform("nunique") > 1
    whole = symbol.where(~shared, symbol + " (" + gene + ")").where(symbol != "", gene)
    names = {"name": whole, "short": symbol.where(symbol != "", gene), "gene": gene}
    names = {column: key(name, genes["tissue"]) for column, name in names.items()}
    return genes.assign(id=gene, symbol=symbol, in_any_tissue=whole, **names).set_index("gene")


def key(genes: pd.Series, tissues: pd.Series) -> pd.Series:
    has = tissues.notna() & (tissues != "") & genes.notna()
    return genes.where(~has, genes[has] + " in " + tissues[has]) if has.any() else genes


def keys_of(table: pd.DataFrame, prefix: str = "") -> pd.Series:
    """Return the key of each row's gene; with the prefix "lead_", of its lead gene."""
    genes = table[f"{prefix}gene"]
    return key(genes, table[f"{prefix}tissue"]) if f"{prefix}tissue" in table else genes


def short_names(table: pd.DataFrame) -> pd.Series:
    """Return the symbol of each row's gene, or else its ID, with any tissue."""
    symbols = table["symbol"].where(
        table["symbol"].notna() & (table["symbol"] != ""), table["gene"]
    )
    return key(symbols.astype(object), table["tissue"])
