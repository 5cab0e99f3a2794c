"""Fine-mapping a simulated cohort, and counting what it named rightly and wrongly."""

from typing import Any

import numpy as np
import pandas as pd

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix, Ints
from addivlib.core.positions import Positions
from addivlib.model.finemap.settings import FineMapSettings
from addivlib.model.finemap.stage import FineMap, fine_map
from addivlib.model.finemap.thresholds import NAMED
from addivlib.model.outcomes import Outcome
from addivlib.simulation.truth import Simulated

# About 15 cM of a mouse: a cause further from a signal's lead SNP is not that signal's cause.
CROSS_REACH = 30e6


def fine_map_cohort(cohort: Simulated, variants: pd.DataFrame | None, seed: int) -> FineMap:
    """Fine-map with the defaults, given the variants' `chromosome` and `position`, or no map."""
    data = Data(
        GenotypeMatrix(cohort.genotypes), cohort.expression, Adjustment.of(cohort.covariates)
    )
    snp_map, gene_map = (None, None) if variants is None else cohort.maps(variants)
    positions = Positions.of(snp_map, gene_map, data.genotypes.n_snps, data.n_genes)
    outcome = Outcome.of(cohort.trait, data.adjustment)
    return fine_map(data, [outcome], positions, FineMapSettings(), seed, 0.95)[0]


def score_naming(
    result: FineMap,
    cohort: Simulated,
    variants: pd.DataFrame,
    reach: float = CROSS_REACH,
    polygenic: bool = False,
) -> dict[str, Any]:
    """Count the named genes, and the signals whose credible set holds a cause that is near.

    With a `polygenic` background, a signal that is near no causal gene is truly direct. Where
    the cause is a distant gene, the set should hold the direct effect, but the verdict not be that.
    """
    chromosome, position = variants["chromosome"].to_numpy(), variants["position"].to_numpy(float)

    def near(some: Ints, lead: int) -> np.ndarray:
        return (chromosome[some] == chromosome[lead]) & (
            abs(position[some] - position[lead]) < reach
        )

    genes, causal = result.genes, cohort.beta != 0
    named = genes["pip"].to_numpy() > NAMED
    inside = (genes["ci_low"] <= cohort.beta) & (cohort.beta <= genes["ci_high"])
    sets = result.candidates[result.candidates["in_set"]]
    held = wrongly_direct = 0
    for signal in result.signals.itertuples():
        lead = cohort.typed[signal.lead_snp]
        causes = set(np.flatnonzero(causal & near(cohort.homes, lead)).tolist())
        direct = near(cohort.direct, lead).any() or (polygenic and not causes)
        if direct or (not causes and near(cohort.instruments[causal, 0], lead).any()):
            causes.add(-1)
        held += bool(causes.intersection(sets["gene"][sets["signal"] == signal.signal]))
        wrongly_direct += signal.verdict == "direct" and not direct
    return {
        "named_nonzero": int(np.sum(named & causal)),
        "named_null": int(np.sum(named & ~causal)),
        "named_covered": int(np.sum(named & causal & inside)),
        "signals": len(result.signals),
        "sets_holding_truth": held,
        "set_members": len(sets),
        "called_direct": int(np.sum(result.signals["verdict"] == "direct")),
        "wrongly_direct": int(wrongly_direct),
    }
