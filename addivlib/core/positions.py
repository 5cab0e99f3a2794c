"""Where the SNPs and genes lie."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from addivlib.core.arrays import Floats, Ints

# Copies of a small RNA share a symbol too, but lie further apart than any gene is long.
_LONGEST_GENE = 3e6


@dataclass(frozen=True)
class Positions:
    """Places in the order of `Data`'s SNPs and genes.

    Chromosomes are codes that SNPs and genes share, and -1 where unknown. Positions are in base
    pairs, and NaN where unknown. Columns that measure one gene share a `gene_number`.
    """

    snp_chromosome: Ints
    snp_position: Floats
    gene_chromosome: Ints
    gene_start: Floats
    gene_end: Floats
    gene_number: Ints

    @classmethod
    def of(
        cls,
        snp_map: pd.DataFrame | None,
        gene_map: pd.DataFrame | None,
        n_snps: int | None = None,
        n_genes: int | None = None,
        gene_ids: pd.Series | None = None,
    ) -> "Positions":
        """Read `chromosome` and `position` of SNPs, and `chromosome`, `start` and `end` of genes.

        Either table may be None, if its length is given. The genes' IDs may be their column `gene`.
        "chr1", "1" and 1 name the same chromosome.
        """
        snps, (position,) = _read("snp_map", snp_map, ["position"], n_snps)
        genes, (start, end) = _read("gene_map", gene_map, ["start", "end"], n_genes)
        codes = pd.factorize(np.concatenate([snps, genes]))[0].astype(np.int64)
        return cls(
            codes[: len(snps)],
            position,
            codes[len(snps) :],
            np.fmin(start, end),
            np.fmax(start, end),
            _gene_numbers(gene_map, gene_ids, codes[len(snps) :], np.fmin(start, end)),
        )


def _gene_numbers(
    gene_map: pd.DataFrame | None, ids: pd.Series | None, chromosomes: Ints, starts: Floats
) -> Ints:
    """Number the genes. Columns are of one gene if they share its ID, or its symbol and place."""
    table = pd.DataFrame({"chromosome": chromosomes, "start": starts})
    table["number"] = np.arange(len(table))
    if gene_map is not None and "symbol" in gene_map:
        table["symbol"] = gene_map["symbol"].fillna("").astype(str).to_numpy()
        named = table[table["symbol"].str.contains(r"\w")].sort_values(
            ["symbol", "chromosome", "start"]
        )
        same = (named[["symbol", "chromosome"]] == named[["symbol", "chromosome"]].shift()).all(
            axis=1
        )
        runs = (~same | (named["start"].diff() > _LONGEST_GENE)).cumsum()
        table.loc[named.index, "number"] = named["number"].groupby(runs).transform("min")
    if ids is not None or (gene_map is not None and (ids := gene_map.get("gene")) is not None):
        table["number"] = table["number"].groupby(pd.factorize(ids)[0]).transform("min")
    return table["number"].to_numpy(np.int64)


def _read(
    name: str, table: pd.DataFrame | None, columns: list[str], count: int | None
) -> tuple[np.ndarray, Floats]:
    """Return the chromosomes' names, None where unknown, and a row for each numeric column."""
    if table is None:
        if count is None:
            raise ValueError(f"without {name}, its number of rows is needed")
        return np.full(count, None), np.full((len(columns), count), np.nan)
    if absent := [column for column in ("chromosome", *columns) if column not in table]:
        raise ValueError(f"{name} has no column {absent[0]!r}")
    if count not in (None, len(table)):
        raise ValueError(f"{name} has {len(table)} rows, and {count} are needed")
    try:
        places = table[columns].to_numpy(dtype=float, na_value=np.nan, copy=True).T
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must give positions as numbers: {error}") from None
    codes, levels = pd.factorize(table["chromosome"])
    keys = [str(level).strip().lower().removeprefix("chr").removesuffix(".0") for level in levels]
    names = np.array([key or None for key in (*keys, "")], dtype=object)[codes]
    places[~np.isfinite(places) | (places < 0)] = np.nan
    return names, places
