"""The curves of whatever genes the other stages found."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from addivlib.core.data import Data
from addivlib.model.curves.stage import CURVE_TYPES, fit_curves
from addivlib.model.finemap.stage import FineMap
from addivlib.model.finemap.thresholds import NAMED
from addivlib.model.first_stage import FirstStage
from addivlib.model.methods import Method
from addivlib.model.outcomes import Outcome
from addivlib.model.selection.second_stage import SecondStage


@dataclass(frozen=True)
class Curves:
    """A grid of points for each gene, which is known by its number."""

    points: pd.DataFrame

    @classmethod
    def none(cls) -> "Curves":
        return cls(pd.DataFrame(columns=[*CURVE_TYPES]).astype(CURVE_TYPES))

    def labelled(self, trait: str, genes: pd.DataFrame) -> pd.DataFrame:
        """Return the rows of curves.tsv, given each column's `gene` and perhaps `tissue`."""
        rows = genes.iloc[self.points["gene"]]
        table = self.points.assign(gene=rows["gene"].to_numpy())
        table.insert(0, "trait", trait)
        tissues = rows.get("tissue", [""] * len(rows))
        table.insert(2, "tissue", np.array([name or None for name in tissues], object))
        return table


def curves_of_findings(
    data: Data,
    first: FirstStage,
    outcome: Outcome,
    method: Method,
    second: SecondStage,
    effects: pd.DataFrame,
    mapped: FineMap | None,
    confidence: float,
    fdr: float,
) -> Curves:
    """Draw the named genes, and the significant ones that are not put down to a direct effect."""
    found = effects["q_value"].to_numpy(float, na_value=np.nan) < fdr
    if mapped:
        found &= ~mapped.genes["explained_by_direct"].to_numpy(bool)
        found |= mapped.genes["pip"].to_numpy() > NAMED
    genes, selected = np.flatnonzero(found), np.flatnonzero(second.coefficients)
    return Curves(fit_curves(data, first, outcome, method, genes, confidence, fdr, selected))
