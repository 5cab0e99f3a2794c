from dataclasses import replace

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.api as sm
from linearmodels.iv import IV2SLS
from scipy import linalg, stats

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.model.curves import CURVE_TYPES, control_function, fit_curves, stage
from addivlib.model.curves.control_function import ControlFunction
from addivlib.model.curves.shortlist import rough_p, shortlist
from addivlib.model.curves.splines import Bends
from addivlib.model.first_stage import fit_first_stage
from addivlib.model.kinship.matrix import compute_kinship
from addivlib.model.methods import Method
from addivlib.model.outcomes import Outcome
from addivlib.report.figures.curves import draw_curves
from addivlib.results.plots.canvas import NothingToDraw
from addivlib.simulation.families import draw_families

METHOD = Method.preset("crossfit", repeats=1)
N, P = 600, 12


@pytest.fixture(scope="module")
def cohort():
    """Return data in which gene j has SNP j for its eQTL, their first stage, and a confounder."""
    rng = np.random.default_rng(0)
    genotypes, sex = rng.binomial(2, 0.5, (N, P)).astype(float), rng.integers(0, 2, (N, 1))
    hidden = rng.standard_normal(N)
    x = genotypes - 1 + 0.5 * (sex - 0.5 + hidden[:, None] + rng.standard_normal((N, P)))
    x[:, -1] = rng.standard_normal(N)
    data = Data(GenotypeMatrix(genotypes), x, Adjustment.of(sex.astype(float)))
    return data, fit_first_stage(data, METHOD, 0), hidden


def noise(seed=1):
    return np.random.default_rng(seed).normal(0, 0.5, N)


def curves(data, first, trait, found, **kind):
    outcome = Outcome.of(trait, data.adjustment, **kind)
    return fit_curves(data, first, outcome, METHOD, found, 0.95, 0.01)


def p_values(table):
    return table.groupby("gene")["p_nonlinear"].first()


def fitter(data, first, trait, **kind):
    outcome = Outcome.of(trait, data.adjustment, **kind)
    return ControlFunction(data, first, outcome, np.arange(len(trait)), [0])


@pytest.fixture
def lines_only(monkeypatch):
    monkeypatch.setattr(control_function.Bends, "of", lambda *_: Bends(np.zeros(1)))
    monkeypatch.setattr(ControlFunction, "decoys", lambda _, x, *__: (np.zeros_like(x),))


def test_the_bends_span_a_natural_spline():
    x = np.sort(np.random.default_rng(0).standard_normal(200))
    bends = Bends.of(x, 5)
    low, *inner, high = bends.knots
    theirs = patsy.cr(x, knots=inner, lower_bound=low, upper_bound=high)
    assert linalg.subspace_angles(np.column_stack([x**0, x, bends.at(x)]), theirs).max() < 1e-7
    numeric = (bends.at(x + 1e-5) - bends.at(x - 1e-5)) / 2e-5
    np.testing.assert_allclose(bends.slopes(x), numeric, atol=1e-7)


def test_without_bends_it_is_two_stage_least_squares(cohort, lines_only):
    data, first, hidden = cohort
    x = data.expression[:, :2]
    trait = x @ [0.5, -0.3] + 2 * hidden + noise()
    effect, se = (curve := fitter(data, first, trait).fit(0, {1: False})).at(
        np.array([curve.centre + 1])
    )
    oracle = IV2SLS(trait, sm.add_constant(data.covariates), x, first.fitted[:, :2]).fit()
    assert effect[0] == pytest.approx(oracle.params.iloc[2])
    assert se[0] == pytest.approx(oracle.std_errors.iloc[2], rel=0.01)  # HC3 against HC0


def test_a_binary_trait_s_error_matches_the_bootstrap_of_both_stages(cohort, lines_only):
    data, first, hidden = cohort
    rng, x = np.random.default_rng(2), data.expression[:, 0]
    trait = (0.5 * x + 2 * hidden + rng.logistic(size=N) > 0).astype(float)
    known = sm.add_constant(data.covariates)

    def estimate(rows):
        residual = sm.OLS(x[rows], np.column_stack([known, first.fitted[:, 0]])[rows]).fit().resid
        design = np.column_stack([x[rows], residual, known[rows]])
        return sm.Logit(trait[rows], design).fit(disp=0).params[0]

    curve = fitter(data, first, trait, kind="binary").fit(0, {})
    effect, se = curve.at(np.array([curve.centre + 1]))
    assert effect[0] == pytest.approx(estimate(np.arange(N)), rel=0.02)
    assert se[0] == pytest.approx(
        np.std([estimate(rng.integers(N, size=N)) for _ in range(300)]), rel=0.15
    )


def test_a_curve_is_recovered_under_confounding_in_its_own_units(cohort):
    data, first, hidden = cohort
    x = data.expression
    trait = 0.5 * x[:, 0] + 0.4 * x[:, 0] ** 2 - 0.6 * x[:, 1] + hidden + noise()
    trait[::10] = np.nan
    table = curves(data, first, trait, [1, 0, P - 1])
    assert table.dtypes.astype(str).to_dict() == CURVE_TYPES
    assert table["gene"].unique().tolist() == [0, 1]
    assert p_values(table)[0] < 1e-6 < 0.01 < p_values(table)[1]
    own, median = table[table["gene"] == 0], np.median(x[~np.isnan(trait), 0])
    truth = 0.5 * (own["expression"] - median) + 0.4 * (own["expression"] ** 2 - median**2)
    assert (np.abs(own["effect"] - truth) < 1.5 * (own["ci_high"] - own["effect"]) + 0.01).all()

    scaled = replace(data, expression=7 + 100 * x)
    again = curves(scaled, replace(first, fitted=100 * first.fitted), trait, [0, 1])
    expected = table.assign(expression=7 + 100 * table["expression"])
    pd.testing.assert_frame_equal(again, expected, rtol=1e-6)


@pytest.mark.parametrize("kind", ["linear", "binary", "survival"])
def test_a_u_shape_is_found_by_the_screen(cohort, kind):
    data, first, hidden = cohort
    rng, value = np.random.default_rng(3), data.expression[:, 4] ** 2 + 0.5 * hidden
    times = rng.exponential(np.exp(-value))
    trait, event = {
        "linear": (value + noise(), None),
        "binary": (value + rng.logistic(size=N) > 1.5, None),
        "survival": (np.minimum(times, 0.5), times < 0.5),
    }[kind]
    table = curves(data, first, trait, [], kind=kind, event=event)
    assert table["gene"].unique().tolist() == [4]
    assert (table["ci_low"].iloc[[0, -1]] > 0).all()


def test_the_rough_test_is_the_f_test_of_the_bends(cohort):
    data, first, hidden = cohort
    x, sex = data.expression, data.covariates
    trait = x[:, 0] + 0.1 * x[:, 2] ** 2 + hidden + noise()
    genes = np.arange(1, 5)
    for gene, p in zip(genes, rough_p(fitter(data, first, trait), genes, [0]), strict=True):
        own, known = x[:, gene], sm.add_constant(sex)
        z = sm.OLS(first.fitted[:, gene], known).fit().resid
        given = np.column_stack([known, z, first.fitted[:, 0]])
        v, by_sex = sm.OLS(own, given).fit().resid, sex[:, 0] - sex.mean()
        straight = np.column_stack([given, x[:, 0], own, Bends.of(v, 5).at(v), z * z])
        straight = np.column_stack([straight, by_sex * z, by_sex * v])
        full = sm.OLS(trait, np.column_stack([straight, Bends.of(own, 5).at(own)])).fit()
        assert p == pytest.approx(full.compare_f_test(sm.OLS(trait, straight).fit())[1])


@pytest.mark.parametrize("kind", ["linear", "binary"])
def test_among_many_genes_the_shortlist_loses_no_curve(kind, monkeypatch):
    rng = np.random.default_rng(5)
    genotypes, hidden = rng.binomial(2, 0.5, (300, 30)).astype(float), rng.normal(size=(300, 1))
    x = np.tile(genotypes - 1, 5) + 0.5 * (hidden + rng.standard_normal((300, 150)))
    x[:, 9] = np.maximum(x[:, 9], 0.3)  # A heap, on which knots coincide.
    data = Data(GenotypeMatrix(genotypes), x, Adjustment.of(np.zeros((300, 0))))
    first = fit_first_stage(data, METHOD, 0)
    trait = 2 * x[:, 0] + 1.5 * x[:, 104] ** 2 + hidden[:, 0] + rng.logistic(size=300)
    trait = trait if kind == "linear" else trait > np.median(trait)
    listed = shortlist(fitter(data, first, trait, kind=kind), np.arange(150), [0])
    assert {0, 104} <= set(listed) and len(listed) < 60
    table = curves(data, first, trait, [0], kind=kind)
    assert table["gene"].unique().tolist() == [0, 104]
    monkeypatch.setattr(stage, "shortlist", lambda _, genes, __: genes)
    pd.testing.assert_frame_equal(table, curves(data, first, trait, [0], kind=kind))


@pytest.mark.parametrize("mimic", ["nothing", "confounder", "dominance", "slope by sex"])
def test_a_straight_effect_is_not_called_curved(cohort, mimic):
    data, first, _ = cohort
    x, z = data.expression[:, 0], data.genotypes.values[:, 0]
    extra = {
        "nothing": 0,
        "confounder": 0.3 * (x - z - 0.5 * data.covariates[:, 0] + 1.25) ** 2,
        "dominance": z == 1,
        "slope by sex": x * data.covariates[:, 0],
    }[mimic]
    traits = (0.5 * x + extra + 2 * noise(seed) for seed in range(10, 110))
    p = [fitter(data, first, trait).fit(0, {}).p_nonlinear for trait in traits]
    assert np.sum(np.less(p, 0.05)) <= stats.binom.ppf(0.999, 100, 0.05)


def rise(curve):
    """Return the z score of the rise from one standard deviation below to one above."""
    ends = np.array([-1.0, 1.0])
    contrast = ends @ np.column_stack([ends, curve.bends.at(ends)])
    return contrast @ curve.coefficients / np.sqrt(contrast @ curve.covariance @ contrast)


def test_kinship_widens_the_band_to_the_spread_among_families():
    rng = np.random.default_rng(4)
    genotypes, families = draw_families(240, 190, 12, rng)
    x = genotypes[:, :1] + rng.normal(0, 0.5, (240, 1))
    plain = Data(GenotypeMatrix(genotypes), x, Adjustment.of(x[:, :0]))
    related = plain.with_kinship(compute_kinship(plain, None))
    first, z = fit_first_stage(plain, METHOD, 0), []
    for _ in range(50):
        trait = rng.standard_normal(12)[families] + rng.standard_normal(240)
        z.append([rise(fitter(data, first, trait).fit(0, {})) for data in (plain, related)])
    ignored, allowed = np.sqrt(np.mean(np.square(z), axis=0))
    assert 0.7 < allowed < 1.3 < ignored


def test_a_gene_is_fitted_in_the_samples_of_its_tissue(cohort):
    data, first, hidden = cohort
    trait, have = data.expression[:, 8] ** 2 + hidden + noise(), np.arange(N) % 3 > 0
    measured = np.column_stack([np.ones(N, bool), have])
    split = replace(data, tissues=np.arange(P) // 6, measured=measured)
    table = curves(split, first, trait, [0, 8])
    expected = curves(data, first, np.where(have, trait, np.nan), [0, 8])
    assert table["gene"].unique().tolist() == [0, 8]
    pd.testing.assert_frame_equal(table[table["gene"] == 8], expected[expected["gene"] == 8])


def test_twins_have_no_band_and_nothing_found_gives_an_empty_table(cohort):
    data, first, _ = cohort
    assert curves(data, first, noise(), []).dtypes.astype(str).to_dict() == CURVE_TYPES
    x, fitted = data.expression.copy(), first.fitted.copy()
    x[:, 1], fitted[:, 1] = x[:, 0] + noise(2), fitted[:, 0]
    table = curves(replace(data, expression=x), replace(first, fitted=fitted), noise(), [0, 1])
    assert table["ci_low"].isna().all()
    with pytest.raises(ValueError, match="out-of-fold"):
        fit_curves(
            data, first, Outcome.of(noise(), data.adjustment), Method.preset("paper"), [], 0.95, 0.1
        )


def test_the_figure_draws_the_table(cohort):
    data, first, _ = cohort
    table = curves(data, first, data.expression[:, 3] ** 2 + noise(), range(5))
    names = {gene: f"g{gene}" for gene in range(P)}
    panels = draw_curves(table, names, "weight", "binary", 0.95).figure.axes
    assert len(panels) == 5
    assert panels[0].get_title().startswith("g3\n")
    assert panels[0].get_ylabel() == "Log odds ratio"
    expected = table.loc[table["gene"] == 3, ["expression", "effect"]]
    np.testing.assert_array_equal(panels[0].lines[-1].get_xydata(), expected)
    with pytest.raises(NothingToDraw):
        draw_curves(table[:0], names, "weight", "linear", 0.95)
