"""The eQTL that hold at a false discovery rate, and their hotspots."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from addivlib.core.data import Data
from addivlib.core.positions import Positions
from addivlib.core.threads import one_thread
from addivlib.model.genes import by_tissue
from addivlib.model.multiplicity import q_values
from addivlib.model.scans.genes import GeneScans
from addivlib.model.scans.hotspots import find_hotspots
from addivlib.model.scans.settings import ScanSettings
from addivlib.model.tables import typed_table

_HOTSPOTS = {
    **dict.fromkeys(("hotspot", "tissue", "lead_snp", "first_snp", "last_snp"), "int64"),
    "n_targets": "int64",
    "genome_p": "float64",
}
# A hotspot's interval leaves out this share of its targets' leads at each end: weak ones stray.
_STRAYS = 0.1


@dataclass(frozen=True)
class EqtlMap:
    """The rows of `GeneScans` that hold, with `q_value` and `hotspot`, which is 0 for none."""

    eqtl: pd.DataFrame
    hotspots: pd.DataFrame
    reach: float


def with_q_values(data: Data, scans: GeneScans) -> pd.DataFrame:
    """Control the false discovery rate in each tissue, for local and for other eQTL apart."""
    eqtl = scans.eqtl.assign(q_value=1.0)
    for tissue in by_tissue(data, np.arange(data.n_genes)):
        mine = eqtl["gene"].isin(tissue.genes)
        kinds = mine & eqtl["local"], mine & ~eqtl["local"]
        for rows, tested in zip(kinds, scans.tested[tissue.genes].sum(axis=0), strict=True):
            # Each gene's search ended with a step that found nothing, which is a test too.
            p_values = np.append(eqtl.loc[rows, "p_value"], np.ones(tested))
            eqtl.loc[rows, "q_value"] = q_values(p_values)[: rows.sum()]
    return eqtl


def map_eqtl(
    data: Data, scans: GeneScans, positions: Positions, settings: ScanSettings, seed: int
) -> EqtlMap:
    eqtl, spots = with_q_values(data, scans).assign(hotspot=0), list[dict[str, Any]]()
    for tissue in by_tissue(data, np.arange(data.n_genes)):
        far = eqtl["gene"].isin(tissue.genes) & ~eqtl["local"]
        placed = positions.gene_chromosome[eqtl["gene"]] >= 0
        distant = eqtl[far & placed & (eqtl["q_value"] <= settings.eqtl_fdr)]
        leads = distant["snp"].to_numpy()
        with one_thread():
            for spot in find_hotspots(data, tissue, positions, leads, settings, seed):
                targets = distant.iloc[spot.targets]
                first, last = np.quantile(targets["snp"], [_STRAYS, 1 - _STRAYS], method="nearest")
                eqtl.loc[targets.index, "hotspot"] = number = len(spots) + 1
                spots.append(
                    {"hotspot": number, "tissue": tissue.number, "lead_snp": spot.lead}
                    | {"first_snp": min(first, spot.lead), "last_snp": max(last, spot.lead)}
                    | {"n_targets": targets["gene"].nunique(), "genome_p": spot.genome_p}
                )
    found = eqtl[eqtl["q_value"] <= settings.eqtl_fdr].reset_index(drop=True)
    return EqtlMap(found, typed_table(spots, _HOTSPOTS), scans.reach)
