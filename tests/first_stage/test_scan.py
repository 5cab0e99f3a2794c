import numpy as np
import pytest
from scipy import stats

from addivlib.cohort import load_cohort, prepare_cohort
from addivlib.config import Config
from addivlib.config.load import read_config
from addivlib.model.first_stage import fit_first_stage
from addivlib.model.methods import Method

SCAN_ONLY = Method.preset("crossfit", repeats=1, instrument_fdr=1e-300)


def test_the_p_value_is_the_corrected_f_test_of_normal_scores(cross):
    data = cross(q=10, p=4, recombination=0.3)
    known = np.column_stack([np.ones(150), data.covariates])

    def residual(columns, x):
        return x - columns @ np.linalg.lstsq(columns, x)[0]

    scan_p = fit_first_stage(data, SCAN_ONLY, 0).scan_p
    for x, ours in zip(data.expression.T, scan_p, strict=True):
        scores = stats.norm.ppf((stats.rankdata(residual(known, x)) - 0.5) / 150)
        rss = min(
            np.sum(residual(np.column_stack([known, z == 1, z == 2]), scores) ** 2)
            for z in data.genotypes.values.T
        )
        f = (np.sum(residual(known, scores) ** 2) - rss) / 2 / (rss / 145)
        assert ours == pytest.approx(min(1, 10 * stats.f.sf(f, 2, 145)), rel=1e-6, abs=0)


@pytest.mark.parametrize("kind", ["outliers", "mostly zero"])
def test_it_holds_its_level_with_rare_alleles_and_awkward_expression(as_data, kind):
    rng = np.random.default_rng(0)
    X = rng.standard_cauchy((200, 2000))
    if kind == "mostly zero":
        X = 1.0 * (X > 10)
    data = as_data(rng.binomial(2, rng.uniform(0.01, 0.2, 300), (200, 300)), X)
    share = np.mean(fit_first_stage(data, SCAN_ONLY, 0).scan_p < 0.05)
    assert 0.02 < share < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 2000)


def test_genes_that_fail_the_scan_are_not_fitted(cross):
    data = cross()
    screened = fit_first_stage(data, Method.preset("crossfit", repeats=1), 0)
    every = fit_first_stage(data, Method.preset("crossfit", repeats=1, instrument_fdr=1), 0)
    passed = screened.scan_p <= 0.05
    assert 0 < passed.sum() < data.n_genes
    np.testing.assert_allclose(screened.fitted, every.fitted * passed, atol=1e-9)
    assert not every.scan_p.any()


def test_it_is_not_liberal_on_the_mouse_cohort_with_shuffled_genotypes(shared, tmp_path):
    prepare_cohort(read_config(shared / "bxh" / "config.yaml", Config), tmp_path / "cohort")
    data = load_cohort(tmp_path / "cohort").data(None)
    shuffles = [data.shuffled(np.random.default_rng(seed)) for seed in range(3)]
    null = np.array([fit_first_stage(each, SCAN_ONLY, 0).scan_p for each in shuffles])
    assert np.mean(null < 0.05) <= 0.05
    assert np.mean(null < 0.005) <= 0.005
    assert np.mean(fit_first_stage(data, SCAN_ONLY, 0).scan_p < 0.005) > 0.1
