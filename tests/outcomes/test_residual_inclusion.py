"""Selection and tests for binary and survival traits."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import fit_first_stage
from addivlib.model.inference import summarise
from addivlib.model.iv.given import Given
from addivlib.model.kinship.auto import choose_kinship
from addivlib.model.methods import Method
from addivlib.model.outcomes import Outcome
from addivlib.model.permutations import run_control
from addivlib.model.selection.second_stage import estimate_effects
from addivlib.model.selection.stability import select_in_subsamples

METHOD = Method.preset("crossfit", subsamples=6, refit_subsamples=False, repeats=1)
both_kinds = pytest.mark.parametrize("kind", ["binary", "survival"])


def trait(kind, predictor, data, rng):
    if kind == "binary":
        return Outcome.of(rng.random(len(predictor)) < expit(predictor - 1), data.adjustment, kind)
    death, leaving = rng.exponential(np.exp(-predictor)), rng.exponential(2, len(predictor))
    days = np.ceil(50 * np.minimum(death, leaving))
    return Outcome.of(days, data.adjustment, kind, death < leaving)


def analyse(data, first, outcome):
    second = estimate_effects(build_exposures(data, first, outcome, METHOD), METHOD, 0)
    (chosen,) = select_in_subsamples(data, first, [outcome], METHOD, 0, range(METHOD.subsamples))
    slopes = outcome.associations(data.expression)
    return second, summarise(
        data, first, outcome, slopes, METHOD, 0, second, None, chosen, 0.95, 0.1
    )


def first_gene(data, first, outcome, held=()):
    exposures = build_exposures(data, first, outcome, METHOD)
    fit = Given(exposures, held).about(0).fit([0])
    return fit.estimate[0] / exposures.scale[0], fit.se[0] / exposures.scale[0]


@both_kinds
def test_the_estimate_is_that_of_a_fit_with_the_first_stages_residuals(kind, small_world):
    rng = np.random.default_rng(0)
    data, first, hidden = small_world(rng, 800, 2)
    x = data.expression
    outcome = trait(kind, (x - 1) @ [0.6, -0.4] + hidden, data, rng)
    exogenous = sm.add_constant(np.hstack([first.fitted, data.covariates]))
    design = np.column_stack([x, *(sm.OLS(column, exogenous).fit().resid for column in x.T)])
    estimate, _ = first_gene(data, first, outcome, [1])
    assert estimate == pytest.approx(outcome.fit(design).coefficients[0], abs=1e-4)


@both_kinds
def test_errors_allow_for_the_first_stage(kind, small_world):
    """The confounder is the gene's own residual, so the conditional effect is known."""
    rng, found = np.random.default_rng(1), []
    for _ in range(200):
        data, first, _ = small_world(rng, 400, 1)
        x, z = data.expression[:, 0], data.read_genotypes(slice(None))[:, 0]
        residual = x - z - 0.3 * data.covariates[:, 0]
        outcome = trait(kind, 0.5 * (x - 1) - 3 * residual, data, rng)
        design = np.column_stack([x, residual])
        found.append((*first_gene(data, first, outcome), outcome.fit(design).se[0]))
    estimate, se, if_known = np.transpose(found)
    assert estimate.mean() == pytest.approx(0.5, abs=3 * estimate.std() / np.sqrt(200))
    assert se.mean() == pytest.approx(estimate.std(), rel=0.15)
    assert se.mean() > 1.25 * if_known.mean()


@both_kinds
def test_a_causal_gene_is_found_among_confounded_ones(kind, small_world):
    rng = np.random.default_rng(2)
    data, first, hidden = small_world(rng, 900, 12)
    outcome = trait(kind, data.expression[:, 3] - 1 + hidden, data, rng)
    second, results = analyse(data, first, outcome)
    effects = results.effects
    assert (effects["ols_estimate"] > 3 * effects["ols_se"]).all()
    assert np.flatnonzero(effects["q_value"] < 0.01).tolist() == [3]
    assert effects["stable"][3] and results.loci["lead_gene"][0] == 3
    assert second.coefficients[3] == pytest.approx(effects["estimate"][3], rel=1e-3)
    robust = results.diagnostics.set_index("gene").loc[3]
    assert 0 < robust["ar_low"] < effects["estimate"][3] < robust["ar_high"] < 2
    (counts,) = run_control(data, [outcome], METHOD, 0, 0, 0.1)
    assert counts["n_significant"] == counts["n_stable"] == 0


def test_carriers_without_a_case_by_chance_are_no_finding():
    carrier, cases = np.zeros((2, 1000))
    carrier[:40], cases[100:150] = 1, 1
    x = 3 * carrier + np.random.default_rng(3).standard_normal(1000)
    data = Data(GenotypeMatrix(carrier[:, None]), x[:, None], Adjustment.of(np.zeros((1000, 0))))
    first = fit_first_stage(data, METHOD, 0)
    # Fisher's exact test gives 0.26.
    _, as_binary = analyse(data, first, Outcome.of(cases, data.adjustment, "binary"))
    assert as_binary.loci["p_value"][0] > 0.05 and as_binary.effects["p_value"][0] > 0.03
    assert analyse(data, first, Outcome.of(cases, data.adjustment))[1].loci["p_value"][0] < 0.001


@both_kinds
def test_a_gene_that_settles_the_trait_has_a_finite_effect(kind, small_world):
    data, first, _ = small_world(np.random.default_rng(4), 200, 6)
    x = data.expression[:, 0]
    values, event = (x > 1.5, None) if kind == "binary" else (np.exp(-x), np.ones(200))
    effects = analyse(data, first, Outcome.of(values, data.adjustment, kind, event))[1].effects
    assert np.isfinite(effects[["estimate", "se"]]).all(axis=None)
    assert np.flatnonzero(effects["q_value"] < 0.01).tolist() == [0]
    assert effects["estimate"][0] > 3


@both_kinds
@pytest.mark.parametrize("events", [1, 4])
def test_hardly_any_case_gives_no_finding(kind, events, small_world):
    data, first, _ = small_world(np.random.default_rng(5), 120, 6)
    rare = (np.arange(120) < events) * 1.0
    values, event = (rare, None) if kind == "binary" else (np.ones(120), rare)
    results = analyse(data, first, Outcome.of(values, data.adjustment, kind, event))[1]
    assert (results.effects["q_value"] > 0.1).all() and (results.loci["q_value"] > 0.1).all()
    assert not results.effects["stable"].any()


@both_kinds
def test_kinship_keeps_a_familys_environment_from_passing_for_a_gene(kind, small_world):
    rng = np.random.default_rng(6)
    family = np.arange(400) // 20
    _, first, _ = small_world(rng, 400, 40)
    z = rng.binomial(2, rng.beta(1, 1, (20, 40))[family]).astype(float)
    first.fitted[:] = z
    x = z + rng.standard_normal((400, 40))
    data = Data(GenotypeMatrix(z), x, Adjustment.of(np.zeros((400, 0))))
    outcome = trait(kind, 1.5 * rng.standard_normal(20)[family] + x[:, 0] - 1, data, rng)
    matrix = (np.eye(400) + (family == family[:, None])) / 2
    related = data.with_kinship(choose_kinship(data, matrix)[0])
    plain, mixed = (analyse(d, first, outcome)[1].effects for d in (data, related))
    assert mixed["q_value"][0] < 0.01
    assert np.mean(mixed["p_value"][1:] < 0.05) <= 0.13 < np.mean(plain["p_value"][1:] < 0.05)


def test_a_method_that_cannot_model_the_trait_says_so(small_world):
    data, first, hidden = small_world(np.random.default_rng(7), 50, 2)
    outcome = Outcome.of(hidden > 0, data.adjustment, "binary")
    with pytest.raises(ValueError, match="paper cannot model a binary trait; use crossfit"):
        build_exposures(data, first, outcome, Method.preset("paper"))
