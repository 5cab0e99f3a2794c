"""From a `FineMap`'s numbers to the tables that users read.

`genes` has a row for each column of the expression: `gene`, and perhaps `symbol` and `tissue`.
`snps` has a row for each SNP: `snp`, and perhaps `chromosome`.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from addivlib.core.interactions import Interaction
from addivlib.model.finemap.result import FineMap


def label(
    result: FineMap,
    trait: str,
    genes: pd.DataFrame,
    snps: pd.DataFrame,
    samples: Sequence[Any] = (),
    interactions: Sequence[Interaction] = (),
) -> FineMap:
    """Return the tables with names in place of numbers.

    The `interactions` are as the trait's samples have them.
    """
    by_gene, association = result.genes.copy(), result.association.copy()
    by_gene.insert(0, "gene", genes["gene"].to_numpy())
    by_gene["tissue"] = _look_up(genes, "tissue", pd.Series(range(len(genes))))
    association["snp"] = _look_up(snps, "snp", association["snp"])

    signals, leads = result.signals.copy(), result.signals["lead_snp"]
    signals.insert(0, "trait", trait)
    signals["chromosome"] = _look_up(snps, "chromosome", leads)
    signals["lead_snp"] = _look_up(snps, "snp", leads)
    for place, column in enumerate(("symbol", "tissue"), list(signals).index("lod") + 1):
        signals.insert(place, f"lead_{column}", _look_up(genes, column, signals["lead_gene"]))
    signals["lead_gene"] = _look_up(genes, "gene", signals["lead_gene"])
    for name in ("start", "end", "samples_needed"):
        signals[name] = signals[name].round().astype("Int64")
    signals["interaction"] = np.array([*(each.name for each in interactions), ""], object)[
        signals["interaction"]
    ]
    signals["influential"] = [
        _listed(each, lambda i: str(samples[i] if len(samples) else i))
        for each in signals["influential"]
    ]

    def measurement(entry: Any) -> str:
        row = genes.iloc[int(entry[0])]
        where = f" in {row['tissue']}" if row.get("tissue") else ""
        return f"{row['gene']}{where} {entry[1]:.2f}"

    def group(entry: Any) -> str:
        name = interactions[int(entry[0])].group_names[int(entry[1])]
        return "{} {:+.3g} [{:+.3g}, {:+.3g}]".format(name, *entry[2:])

    candidates, mediators = (
        _of_genes(each, trait, genes) for each in (result.candidates, result.mediators)
    )
    candidates["measurements"] = [_listed(each, measurement) for each in candidates["measurements"]]
    candidates["group_effects"] = [_listed(each, group) for each in candidates["group_effects"]]
    return FineMap(by_gene, signals, candidates, association, mediators, result.peaks)


def with_pip(effects: pd.DataFrame, result: FineMap, genes: pd.DataFrame) -> pd.DataFrame:
    """Return a method's effects with the columns that follow them in effects.tsv."""
    return effects.assign(
        pip=result.genes["pip"].to_numpy(),
        tissue=_look_up(genes, "tissue", pd.Series(range(len(genes)))).to_numpy(),
        explained_by_direct=pd.array(result.genes["explained_by_direct"], dtype="boolean"),
    )


def _of_genes(table: pd.DataFrame, trait: str, genes: pd.DataFrame) -> pd.DataFrame:
    table, numbers = table.copy(), table["gene"]
    table.insert(0, "trait", trait)
    table["gene"] = _look_up(genes, "gene", numbers)
    for place, column in enumerate(("symbol", "tissue"), list(table).index("gene") + 1):
        table.insert(place, column, _look_up(genes, column, numbers))
    return table


def _listed(entries: Any, word: Callable[[Any], str]) -> str | None:
    return None if entries is None else "; ".join(map(word, entries))


def _look_up(table: pd.DataFrame, column: str, rows: pd.Series) -> pd.Series:
    """Return the column's value in each row; None for row -1, or if there is no such column."""
    values = np.full(len(rows), None)
    if column in table:
        known = (rows >= 0).to_numpy()
        values[known] = table[column].iloc[rows[known]].to_numpy(dtype=object)
    values[values == ""] = None
    return pd.Series(values, index=rows.index, dtype=object)
