"""The check of linkage disequilibrium, against susieR's stored answers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.model.gwas.ld import unit_genotypes
from addivlib.model.gwas.ld_check import check_ld

PEERS = Path(__file__).with_name("peers")
LOCUS = pd.read_csv(PEERS / "locus.csv")
CALLS = np.array([list(text[1:]) for text in LOCUS["genotypes"]], float).T


def rows(samples):
    nothing = np.zeros((samples, 0))
    data = Data(GenotypeMatrix(CALLS[:samples]), nothing, Adjustment.of(nothing))
    return unit_genotypes(data, np.arange(len(LOCUS)))


@pytest.mark.parametrize("samples", [40, 200])
@pytest.mark.parametrize("switched", [0, 23])
def test_it_agrees_with_susie(samples, switched):
    peer = pd.read_csv(PEERS / "susie.csv").query("samples == @samples and switched == @switched")
    wrong = np.arange(1, len(LOCUS) + 1) == switched
    found = check_ld(np.where(wrong, -LOCUS["z"], LOCUS["z"]), 19_800, rows(samples))
    assert found.mismatch == pytest.approx(peer["s"].iloc[0], rel=1e-4)
    np.testing.assert_allclose(found.expected, peer["condmean"], atol=1e-4)
    np.testing.assert_allclose(found.variance, peer["condvar"], rtol=1e-4)
    np.testing.assert_allclose(found.residual, peer["z_std_diff"], atol=1e-3)
    # Far in the tail the ratio rests on weights that are zero but for each solver's tolerance.
    np.testing.assert_allclose(found.log_ratio.clip(-8, 8), peer["logLR"].clip(-8, 8), atol=0.02)
    np.testing.assert_array_equal(found.switched, wrong)


def test_a_cohort_fits_its_own_trait():
    trait = CALLS[:40, 20] + np.random.default_rng(1).standard_normal(40)
    r = np.corrcoef(trait, CALLS[:40].T)[0, 1:]
    found = check_ld(r * np.sqrt(38 / (1 - r**2)), 40, rows(40))
    assert found.mismatch < 1e-6 and not found.switched.any()


def test_a_lone_snp_is_not_contradicted_and_a_missing_one_is_refused():
    found = check_ld(np.array([9.0]), 5000, rows(40)[:1])
    assert found.expected == pytest.approx(0, abs=1e-5) and not found.switched.any()
    with pytest.raises(ValueError, match="needs a z score"):
        check_ld(np.array([9.0, np.nan]), 5000, rows(40)[:2])
