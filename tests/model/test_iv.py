"""The instrumental-variables algebra against linearmodels, ivmodels and statsmodels."""

from dataclasses import replace

import ivmodels.tests
import numpy as np
import pytest
import statsmodels.api as sm
from linearmodels.iv import IV2SLS, IVGMM
from scipy import stats

from addivlib import AdditiveIV
from addivlib.core.adjustment import Adjustment
from addivlib.model.iv.anderson_rubin import anderson_rubin
from addivlib.model.iv.gene_tests import infer_genes
from addivlib.model.iv.given import Given, two_sided
from addivlib.model.iv.overidentified import hansen_j, two_stage
from addivlib.model.multiplicity import q_values
from addivlib.model.outcomes import Outcome


@pytest.fixture(scope="module")
def exposures(stage, few_genes):
    return stage(*few_genes)[2]


def test_gene_fit_is_robust_two_stage_least_squares(exposures, few_genes):
    x, y, _, covariates = few_genes
    oracle = IV2SLS(y, sm.add_constant(covariates), x, exposures.instruments).fit(debiased=True)
    fit = Given(exposures, [1, 2]).fit([0])
    assert fit.estimate[0] / exposures.scale[0] == pytest.approx(oracle.params.iloc[2])
    assert fit.se[0] / exposures.scale[0] == pytest.approx(oracle.std_errors.iloc[2])
    assert fit.dof == oracle.df_resid


def test_error_at_a_supposed_effect_is_the_sandwich_of_its_residuals(exposures):
    x, y, z = exposures.expression, exposures.trait, exposures.instruments
    residuals = IV2SLS(y - 0.2 * x[:, 0], None, x[:, 1:], z[:, 1:]).fit().resids.to_numpy()
    bread = np.linalg.inv(z.T @ x)
    sandwich = bread @ (z.T * residuals**2) @ z @ bread.T * 500 / (500 - 5)
    assert Given(exposures, [1, 2]).se_at(0, 0.2) == pytest.approx(np.sqrt(sandwich[0, 0]))


def outcome(values):
    return Outcome.of(values, Adjustment.of(np.zeros((len(values), 0))))


def test_guard_holds_the_error_rate_with_a_modest_instrument_and_strong_confounding(exposures):
    rng = np.random.default_rng(0)
    plain, guarded = [], []
    for _ in range(3000):
        z, hidden, noise = stats.zscore(rng.standard_normal((3, 500)), axis=1)
        x, y = 0.2 * z + hidden, 0.9 * hidden + 0.44 * noise
        null = replace(
            exposures,
            genes=np.arange(1),
            instruments=z[:, None],
            expression=x[:, None],
            outcome=outcome(y),
        )
        fit = Given(null, []).fit([0])
        plain.append(two_sided(fit.t[0], fit.dof))
        guarded.append(infer_genes(null, []).p_value[0])
    # At a true rate of 0.01, more than 45 of 3,000 has probability 0.004.
    assert np.sum(np.array(guarded) < 0.01) <= 45 < np.sum(np.array(plain) < 0.01)


def test_twins_on_one_snp_are_not_told_apart_by_their_own_noise(exposures):
    rng = np.random.default_rng(0)
    z, hidden, noise = stats.zscore(rng.standard_normal((3, 500)), axis=1)
    x = z[:, None] + np.outer(hidden, [1, -1]) + 0.5 * rng.standard_normal((500, 2))
    left_out = [g - sm.OLS(g, z).fit().get_influence().resid_press for g in x.T]
    twins = replace(
        exposures,
        genes=np.arange(2),
        instruments=stats.zscore(np.column_stack(left_out)),
        expression=x - x.mean(axis=0),
        outcome=outcome(hidden + 0.3 * noise),
    )
    given = Given(twins, [1])
    assert abs(given.fit([0]).t[0]) > 5  # What a test would claim of a gene with no effect.
    tests = infer_genes(twins, [])
    assert tests.conditional_f.tolist() == [0, 0]
    assert np.isnan(tests.p_value).all()
    assert anderson_rubin(given, 0, 0.95).shape == "whole_line"


def test_conditional_f_follows_its_definition(exposures, few_genes):
    x, _, _, covariates = few_genes
    exogenous, z = sm.add_constant(covariates), exposures.instruments
    left = IV2SLS(x[:, 0], exogenous, x[:, 1:], z[:, 1:]).fit().resids.to_numpy()
    full = sm.OLS(left, np.column_stack([exogenous, z])).fit()
    # Three instruments, less two controls, leave one degree of freedom.
    expected = 3 * full.compare_f_test(sm.OLS(left, exogenous).fit())[0]
    assert Given(exposures, [1, 2]).fit([0]).conditional_f[0] == pytest.approx(expected)


def test_anderson_rubin_limits_are_where_the_test_rejects(exposures, few_genes):
    x, y, _, covariates = few_genes
    z = exposures.instruments
    limits = anderson_rubin(Given(exposures, [1, 2]), 0, 0.9)
    assert limits.shape == "interval"
    exogenous = np.column_stack([z[:, 0], sm.add_constant(covariates)])
    for limit in (limits.low, limits.high):
        rest = y - limit / exposures.scale[0] * x[:, 0]
        oracle = IV2SLS(rest, exogenous, x[:, 1:], z[:, 1:]).fit(debiased=True)
        assert oracle.pvalues.iloc[0] == pytest.approx(0.1)


def test_anderson_rubin_agrees_with_ivmodels_under_equal_variance(stage):
    rng = np.random.default_rng(1)
    z = rng.binomial(2, 0.5, (4000, 1)).astype(float)
    hidden = rng.standard_normal(4000)
    x = 0.2 * z + hidden[:, None] + rng.standard_normal((4000, 1))
    y = 0.5 * x[:, 0] + hidden + rng.standard_normal(4000)
    exposures = stage(x, y, z)[2]
    ours = anderson_rubin(Given(exposures, []), 0, 0.95)
    oracle = ivmodels.tests.inverse_anderson_rubin_test(exposures.instruments, x, y, alpha=0.05)
    ((low, high),) = ivmodels.confidence_set.ConfidenceSet.from_quadric(oracle).boundaries
    limits = np.array([ours.low, ours.high]) / exposures.scale[0]
    assert limits == pytest.approx([low, high], abs=0.03 * (high - low))


@pytest.mark.parametrize(("pleiotropy", "shape"), [(0.0, "whole_line"), (2.0, "two_rays")])
def test_anderson_rubin_is_unbounded_for_a_useless_instrument(stage, pleiotropy, shape):
    rng = np.random.default_rng(2)
    z = rng.binomial(2, 0.5, (200, 1)).astype(float)
    x, y = (sm.OLS(v, sm.add_constant(z)).fit().resid for v in rng.standard_normal((2, 200)))
    exposures = stage(
        x[:, None] + 0.02 * z, y + pleiotropy * z[:, 0], z, name="linear", first_stage_penalty=0
    )[2]
    assert anderson_rubin(Given(exposures, []), 0, 0.95).shape == shape


def test_overidentified_fits_match_linearmodels(few_genes):
    x, y, z, _ = (values - values.mean(axis=0) for values in few_genes)
    one = np.ones((len(y), 1))
    oracle = IV2SLS(y, one, x, z).fit(debiased=True)
    estimate, se = two_stage(y, x, z, len(y) - 1)
    assert estimate == pytest.approx(oracle.params.to_numpy()[1:])
    assert se == pytest.approx(oracle.std_errors.to_numpy()[1:])
    j = IVGMM(y, None, x, z).fit().j_stat
    assert hansen_j(y, x, z) == pytest.approx((j.stat, j.pval))


def test_linear_basis_without_penalties_is_two_stage_least_squares(few_genes):
    x, y, z, _ = few_genes
    model = AdditiveIV("linear", first_stage_penalty=0, second_stage_penalty=0, subsamples=0)
    table = model.fit(x, y, z).summary()
    oracle = IV2SLS(y, np.ones((len(y), 1)), x, z).fit(cov_type="unadjusted")
    assert model.coef_ == pytest.approx(oracle.params.to_numpy()[1:])
    assert table["estimate"].to_numpy() == pytest.approx(oracle.params.to_numpy()[1:])
    # CLIME's tolerance, 0.5 sqrt(log 3 / 500) = 0.023, shrinks the errors by about that much.
    assert table["se"].to_numpy() == pytest.approx(oracle.std_errors.to_numpy()[1:], rel=0.04)


def test_estimate_without_instruments_is_least_squares(few_genes):
    x, y, z, covariates = few_genes
    table = AdditiveIV(subsamples=0, random_state=0).fit(x, y, z, covariates).summary()
    oracle = sm.OLS(y, sm.add_constant(np.column_stack([x[:, 1], covariates]))).fit(cov_type="HC1")
    assert table.loc[1, "ols_estimate"] == pytest.approx(oracle.params[1])
    assert table.loc[1, "ols_se"] == pytest.approx(oracle.bse[1])


@pytest.mark.parametrize("pleiotropy", [0.0, 1.5])
def test_a_pleiotropic_eqtl_shows_in_the_diagnostics(stage, few_genes, pleiotropy):
    x, y, z, covariates = few_genes
    model = AdditiveIV(subsamples=0, random_state=0).fit(x, y + pleiotropy * z[:, 1], z, covariates)
    row = model.diagnostics().set_index("gene").loc[0]
    assert row["n_eqtl"] == 3
    assert (row["overid_p"] < 0.001) == bool(pleiotropy)
    left_out = model._infer().leave_one_out.set_index(["gene", "left_out_snp"])
    assert left_out.loc[(0, 1), "ci_low"] < 0.7 < left_out.loc[(0, 1), "ci_high"]


def test_q_values_match_scipy_and_pass_over_untested():
    p = np.random.default_rng(0).uniform(size=50) ** 3
    q = q_values(np.insert(p, 7, np.nan))
    assert np.isnan(q[7])
    assert np.delete(q, 7) == pytest.approx(stats.false_discovery_control(p))
