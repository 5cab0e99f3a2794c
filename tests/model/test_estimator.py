import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from addivlib import AdditiveIV
from addivlib.model.methods import METHOD_NAMES
from addivlib.model.settings import MethodSettings
from addivlib.simulation import simulate

CONTRACT = (
    "trait method gene symbol status locus n_instruments first_stage_r2 first_stage_f lasso "
    "selection_probability stable estimate se ci_low ci_high p_value q_value"
)
SCALED = ["lasso", "estimate", "se", "ci_low", "ci_high", "ols_estimate", "ols_se"]


@pytest.fixture(scope="module")
def cohort():
    drawn = simulate("f2", 200, 40, 114, seed=0)
    ids = [f"m{i:03}" for i in range(200)]
    return {
        "X": pd.DataFrame(drawn.expression, ids).add_prefix("gene"),
        "y": pd.Series(drawn.trait, ids, name="weight"),
        "Z": pd.DataFrame(drawn.genotypes, ids),
        "covariates": pd.DataFrame({"sex": np.where(drawn.covariates[:, 0], "F", "M")}, ids),
    }


def summary(method, inputs):
    return AdditiveIV(method, subsamples=6, random_state=0).fit(**inputs).summary()


@pytest.fixture(scope="module", params=["crossfit", "paper"])
def baseline(request, cohort):
    table = summary(request.param, cohort)
    assert (table["q_value"] < 0.1).any()
    return request.param, table


def assert_same(left, right):
    pd.testing.assert_frame_equal(left, right, rtol=1e-5, atol=1e-9)


def test_order_of_samples_does_not_matter(baseline, cohort):
    method, table = baseline
    inputs = {k: v.sample(frac=1, random_state=i) for i, (k, v) in enumerate(cohort.items())}
    assert_same(summary(method, inputs), table)


def test_swapping_alleles_does_not_matter(baseline, cohort):
    method, table = baseline
    z = cohort["Z"].copy()
    z.iloc[:, ::2] = 2 - z.iloc[:, ::2]
    assert_same(summary(method, {**cohort, "Z": z}), table)


def test_a_constant_snp_does_not_matter(baseline, cohort):
    method, table = baseline
    z = cohort["Z"].copy()
    z.insert(5, "constant", 1.0)
    assert_same(summary(method, {**cohort, "Z": z}), table)


def test_units_rescale_estimates_and_leave_p_values(baseline, cohort):
    method, table = baseline
    units = np.logspace(-4, 4, 40)
    rescaled = summary(method, {**cohort, "X": cohort["X"] * units + 3, "y": cohort["y"] * 1e3 - 7})
    rescaled[SCALED] = rescaled[SCALED].mul(units / 1e3, axis=0)
    assert_same(rescaled, table)


def test_only_tested_genes_have_intervals(baseline):
    _, table = baseline
    assert list(table.columns[:18]) == CONTRACT.split()
    tested = table["status"] == "tested"
    assert 0 < tested.sum() < len(table)
    assert (table.loc[tested, "ci_high"] > table.loc[tested, "ci_low"]).all()
    assert table.loc[~tested, "estimate":"q_value"].isna().all(axis=None)


@pytest.mark.parametrize("method", ["crossfit", "paper"])
def test_a_gene_and_its_copy_are_indistinguishable(method, few_genes):
    x, y, z, covariates = few_genes
    model = AdditiveIV(method, subsamples=0, random_state=0)
    table = model.fit(np.column_stack([x, 2 * x[:, 0]]), y, z, covariates).summary()
    assert list(table["status"]) == ["indistinguishable", "tested", "tested", "indistinguishable"]
    assert table.loc[0, "locus"] == table.loc[3, "locus"]
    if method == "crossfit":
        locus = model.loci().set_index("locus").loc[table.loc[0, "locus"]]
        assert locus["q_value"] < 1e-4
        assert not locus["resolved"]


@pytest.mark.parametrize("method", METHOD_NAMES[:3])
def test_no_instruments_is_a_result(method, cohort):
    model = AdditiveIV(method, subsamples=2).fit(**{**cohort, "Z": cohort["Z"] * 0})
    assert set(model.summary()["status"]) == {"no_instrument"}
    assert not model.coef_.any()
    assert model.loci().empty


def test_samples_without_the_trait_still_serve_the_first_stage(baseline, cohort):
    method, table = baseline
    partial = summary(method, {**cohort, "y": cohort["y"].mask(np.arange(200) % 4 == 0)})
    assert partial["n_instruments"].equals(table["n_instruments"])
    assert partial["ols_se"].mean() == pytest.approx(table["ols_se"].mean() / 0.75**0.5, rel=0.1)


def test_scikit_learn_conventions(cohort):
    model = AdditiveIV("naive", subsamples=0, random_state=1)
    assert set(MethodSettings.model_fields) <= set(model.get_params())
    with pytest.raises(NotFittedError):
        model.summary()
    model.fit(**cohort)
    assert_same(pickle.loads(pickle.dumps(model)).summary(), clone(model).fit(**cohort).summary())


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("y", lambda y: y * 0, "y is constant"),
        ("y", lambda y: y[:-1], "one row per sample"),
        ("y", lambda y: y.rename({"m003": "other"}), "'m003' is in X's index but not in y's"),
        ("X", lambda x: x.mask(x > 2), "X has missing values"),
        ("Z", lambda z: z.replace(2, "BB"), "Z must hold numbers"),
        ("covariates", lambda c: c.mask(c == "F"), "covariates has missing values"),
    ],
)
def test_bad_input_is_named(cohort, name, damage, message):
    with pytest.raises(ValueError, match=message):
        AdditiveIV().fit(**{**cohort, name: damage(cohort[name])})


def test_the_bound_on_false_selections_can_be_turned_off(few_genes):
    x, y, z, _ = few_genes
    with pytest.raises(ValueError, match=r"above 0\.5"):
        AdditiveIV(stability_threshold=0.4).fit(x, y, z)
    fit = AdditiveIV(stability_threshold=0.4, false_selections=False, subsamples=4, repeats=1)
    assert fit.set_params(random_state=0).fit(x, y, z).summary()["stable"][0]


def test_folds_are_those_of_cross_validation_where_nothing_is_cross_fitted(few_genes):
    x, y, z, _ = few_genes
    fits = [AdditiveIV("paper", folds=n, random_state=0).fit(x, y, z) for n in (None, 5, 2)]
    np.testing.assert_array_equal(fits[0].coef_, fits[1].coef_)
    assert not np.allclose(fits[0].coef_, fits[2].coef_)
