"""Each kind of trait's own model, against statsmodels and lifelines."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from lifelines import CoxPHFitter
from scipy.optimize import minimize
from scipy.special import expit

from addivlib.core.adjustment import Adjustment
from addivlib.model.methods import METHOD_NAMES, Method
from addivlib.model.outcomes import KINDS, Outcome, cannot_model
from addivlib.workflow.cache import store


def draw(kind, n=200, effects=(0.8, -0.5), seed=0):
    """Return an outcome, its (n, 2) design and its covariate. Times are censored, and tied."""
    rng = np.random.default_rng(seed)
    covariate = rng.standard_normal((n, 1))
    design = rng.standard_normal((n, 2)) + 0.5 * covariate + 3
    predictor, event = (design - 3) @ effects + 0.5 * covariate[:, 0] - 1, None
    if kind == "linear":
        values = predictor + rng.standard_normal(n)
    elif kind == "binary":
        values = rng.random(n) < expit(predictor)
    else:
        death, leaving = rng.exponential(np.exp(-predictor)), rng.exponential(4, n)
        values, event = np.round(np.minimum(death, leaving) * 2), death < leaving
    return Outcome.of(values, Adjustment.of(covariate), kind, event), design, covariate


def oracle(outcome, columns, offset=None):
    if outcome.kind == "survival":
        return sm.PHReg(outcome.values, columns, outcome.event, ties="efron", offset=offset)
    return sm.Logit(outcome.values, sm.add_constant(columns, prepend=False), offset=offset)


def alone(n):
    return Adjustment.of(np.zeros((n, 0)))


@pytest.mark.parametrize("kind", ["binary", "survival"])
def test_the_plain_fit_with_an_offset_is_that_of_statsmodels(kind):
    outcome, design, covariate = draw(kind)
    offset = np.sin(np.arange(len(design)))
    theirs = oracle(outcome, np.hstack([design, covariate]), offset).fit(disp=0)
    ours = outcome.fit(design, offset, penalised=False)
    np.testing.assert_allclose(ours.coefficients, theirs.params[:2], atol=1e-5)
    np.testing.assert_allclose(ours.covariance, theirs.cov_params()[:2, :2], atol=1e-6)
    assert ours.log_likelihood == pytest.approx(theirs.llf)


def test_a_linear_fit_is_least_squares():
    outcome, design, covariate = draw("linear")
    offset = np.sin(np.arange(len(design)))
    theirs = sm.OLS(outcome.values - offset, sm.add_constant(np.hstack([design, covariate]))).fit()
    ours = outcome.fit(design, offset)
    np.testing.assert_allclose(ours.coefficients, theirs.params[1:3])
    np.testing.assert_allclose(ours.covariance, theirs.cov_params()[1:3, 1:3])
    assert ours.log_likelihood == pytest.approx(theirs.llf)


@pytest.mark.parametrize("tied", [True, False])
def test_the_cox_fit_is_that_of_lifelines(tied):
    outcome, design, covariate = draw("survival")
    times = outcome.values + (not tied) * np.linspace(0, 0.5, len(design))
    outcome = Outcome.of(times, outcome.adjustment, "survival", outcome.event)
    table = pd.DataFrame(np.hstack([design, covariate])).assign(time=times, event=outcome.event)
    theirs = CoxPHFitter().fit(table, "time", "event", fit_options={"r_precision": 1e-14})
    ours = outcome.fit(design, penalised=False)
    np.testing.assert_allclose(ours.coefficients, theirs.params_.iloc[:2], atol=1e-5)
    np.testing.assert_allclose(ours.se, theirs.standard_errors_.iloc[:2], atol=1e-5)
    assert ours.log_likelihood == pytest.approx(theirs.log_likelihood_)


@pytest.mark.parametrize("kind", ["binary", "survival"])
def test_the_penalty_is_firths(kind):
    outcome, design, covariate = draw(kind, n=40)
    model = oracle(outcome, np.hstack([design - 3, covariate]))

    def loss(b):
        return -model.loglike(b) - np.linalg.slogdet(-model.hessian(b))[1] / 2

    best, ours = minimize(loss, np.zeros(model.exog.shape[1])).x, outcome.fit(design)
    np.testing.assert_allclose(ours.coefficients, best[:2], atol=1e-4)
    assert ours.log_likelihood == pytest.approx(model.loglike(best), abs=1e-3)


def test_separation_gives_the_odds_ratio_with_a_half_added_to_each_cell():
    exposed = np.repeat([0.0, 1.0], [40, 3])
    fit = Outcome.of(exposed, alone(43), "binary").fit(exposed[:, None])
    assert fit.coefficients[0] == pytest.approx(np.log(3.5 * 40.5 / 0.25), abs=1e-4)


def test_a_column_that_orders_the_events_has_a_finite_effect():
    times = np.arange(30.0)
    outcome = Outcome.of(times, alone(30), "survival", np.ones(30))
    fit = outcome.fit((times < 10)[:, None] * 1.0)
    assert 2 < fit.coefficients[0] < 8 and 0.5 < fit.se[0] < 3


@pytest.mark.parametrize("kind", KINDS)
def test_a_column_that_adds_nothing_has_no_estimate(kind):
    outcome, design, covariate = draw(kind)
    fit = outcome.fit(np.hstack([3 * covariate, design, design[:, :1], 0 * covariate + 0.1]))
    assert np.isinf(fit.se).tolist() == [True, False, False, True, True]
    expected = [0, *outcome.fit(design).coefficients, 0, 0]
    np.testing.assert_allclose(fit.coefficients, expected, atol=1e-5)


@pytest.mark.parametrize("kind", ["binary", "survival"])
def test_slopes_on_the_adjusted_trait_are_near_to_small_log_ratios(kind):
    outcome, design, _ = draw(kind, n=4000, effects=(0.2, -0.2))
    slopes = np.linalg.lstsq(outcome.adjustment.remove(design), outcome.adjusted)[0]
    np.testing.assert_allclose(slopes, outcome.fit(design).coefficients, rtol=0.1)


@pytest.mark.parametrize("kind", KINDS)
def test_associations_use_the_samples_that_have_the_tissue(kind):
    outcome, design, covariate = draw(kind)
    has = np.arange(200) % 3 > 0
    measured = np.column_stack([np.ones(200, bool), has, np.zeros(200, bool)])
    expression = np.column_stack([design[:, 0], np.where(has, design[:, 1], 3), np.ones(200)])
    found = outcome.associations(expression, np.arange(3), measured)
    part = outcome.within(np.flatnonzero(has), Adjustment.of(covariate[has]))
    expected = outcome.fit(design[:, :1]), part.fit(design[has, 1:])
    np.testing.assert_allclose(found.estimate[:2], [f.coefficients[0] for f in expected], atol=1e-5)
    np.testing.assert_allclose(found.se[:2], [f.se[0] for f in expected], rtol=0.2)
    assert np.isnan(found.estimate[2])


def test_a_sample_needs_both_a_time_and_an_event():
    outcome = Outcome.of([1, np.nan, 3, 4, 0], alone(5), "survival", [1, 1, np.nan, 0, 1])
    assert outcome.samples.tolist() == [0, 3, 4] and outcome.n_events == 2


def test_a_subsample_with_hardly_any_case_has_no_trait():
    outcome = Outcome.of(np.arange(40) < 6, alone(40), "binary")
    assert outcome.within(np.arange(4, 24), alone(20)) is None
    assert outcome.within(np.arange(20), alone(20)).kind == "binary"


@pytest.mark.parametrize(
    ("values", "kind", "event", "message"),
    [
        ([0, 1, 2], "binary", None, "not 2"),
        ([0, 0, np.nan], "binary", None, "no cases"),
        ([1, 1, 1], "binary", None, "no controls"),
        ([1, -2, 3], "survival", [1, 1, 1], "not negative, not -2"),
        ([1, 2, np.nan], "survival", [0, 0, 1], "no events"),
        ([1, 2, 3], "survival", [1, 2, 1], "not 2"),
        ([1, 2, 3], "survival", [1, 1], "3 times but 2 events"),
        ([1, 2, 3], "survival", None, "needs an event"),
        ([1, 2, 3], "linear", [1, 1, 1], "no other takes one"),
        ([1, 2, 3], "count", None, "choose from"),
    ],
)
def test_values_that_make_no_such_trait_are_refused(values, kind, event, message):
    with pytest.raises(ValueError, match=message):
        Outcome.of(np.array(values, float), alone(3), kind, event)


def test_only_crossfit_models_the_other_kinds():
    methods = [Method.preset(name) for name in METHOD_NAMES]
    assert not any(cannot_model(method, "linear") for method in methods)
    assert [method.name for method in methods if not cannot_model(method, "binary")] == ["crossfit"]


@pytest.mark.parametrize("kind", KINDS)
def test_an_outcome_survives_the_cache(kind, tmp_path):
    outcome, design, _ = draw(kind)
    store.save({store.SHARED: outcome}, tmp_path / "trait.npz")
    restored = store.load(Outcome, tmp_path / "trait.npz")
    assert restored.fit(design).log_likelihood == outcome.fit(design).log_likelihood
