"""Against what R/qtl2 and edgeR wrote for benchmarks/validation/scan_peers.py."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed

from addivlib.cohort.qc.counts import log_counts_per_million
from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.core.interactions import Interaction
from addivlib.core.seeds import generator
from addivlib.model.kinship.matrix import compute_kinship
from addivlib.simulation import cross
from addivlib.simulation.families import draw_founders

PEERS, COHORT = Path(__file__).with_name("peers"), Path(__file__).parents[1] / "kinship" / "peers"
QTL2 = {markers: pd.read_csv(PEERS / f"{markers}.csv") for markers in ("snps", "founders")}


@pytest.mark.parametrize(("markers", "design"), [(m, d) for m, lods in QTL2.items() for d in lods])
def test_lod_scores_are_qtl2s(scanned, markers, design):
    table = pd.read_csv(COHORT / "traits.csv")
    y, sex = table["trait"].to_numpy(), table[["sex"]].to_numpy(float)
    z, founders = open_bed(COHORT / "cohort.bed").read(dtype="float64"), 0
    if markers == "founders":
        z, _ = draw_founders(len(z), 57, 30, generator(0, "peers", "founders"), founders := 4)
    data = Data(GenotypeMatrix(z), sex[:, :0], Adjustment.of(sex), founders=founders)
    if "loco" in design:
        data = data.with_kinship(compute_kinship(data, cross.marker_map(z.shape[1]).chromosome))
    trait = (1.0 * (y > np.quantile(y, 0.6)), "binary") if "binary" in design else (y,)
    by = [Interaction("sex", sex[:, 0])] * ("intcovar" in design)
    theirs = QTL2[markers][design].dropna()
    ours = scanned(data, *trait, interactions=by)["lod"][theirs.index]
    np.testing.assert_allclose(ours, theirs, atol=2e-3)


def test_counts_are_normalised_as_by_edger():
    counts, theirs = (np.loadtxt(PEERS / f"{n}.csv", delimiter=",") for n in ("counts", "edger"))
    np.testing.assert_allclose(log_counts_per_million(counts), theirs, atol=1e-6)
