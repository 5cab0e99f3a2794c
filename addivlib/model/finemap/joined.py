import numpy as np
import pandas as pd

from addivlib.model.finemap import labels, result
from addivlib.model.finemap.result import FineMap


def with_pip(effects: pd.DataFrame, mapped: FineMap | None) -> pd.DataFrame:
    """Return a method's effects with fine-mapping's columns, which are empty if it was not run."""
    genes = (
        mapped.genes
        if mapped
        else pd.DataFrame(np.nan, effects.index, ["pip", "explained_by_direct"])
    )
    by_direct = pd.array(genes["explained_by_direct"], dtype="boolean")
    return effects.assign(pip=genes["pip"].to_numpy(), tissue=None, explained_by_direct=by_direct)


def nothing_found(n: int) -> FineMap:
    types = result._SIGNALS, result._CANDIDATES, result._ASSOCIATION
    return FineMap(
        pd.DataFrame(np.nan, range(n), ["ci_low", "ci_high"]),
        *(result._table([], t) for t in types),
    )


def label(found: FineMap, trait: str, genes: pd.DataFrame, snps: pd.DataFrame) -> FineMap:
    for name in ("ci_low", "ci_high"):
        found.candidates[name] = found.genes[name].reindex(found.candidates["gene"]).to_numpy()
    return labels.label(found, trait, genes, snps)
