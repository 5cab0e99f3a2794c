"""Transformed traits, read counts, outliers, and the covariates that effects may depend on."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from addivlib.cohort.checks.outliers import outliers
from addivlib.core.errors import InputError
from addivlib.core.projection import covariate_basis


def test_a_trait_s_own_transform_overrides_the_common_one(example):
    example.traits = example.traits.assign(
        tied=lambda t: t["weight"].round(), raw=np.arange(42.0), sick=[0, 1] * 21
    )
    entries = ["weight", {"name": "tied", "transform": "rank_normal"}]
    entries += [{"name": "raw", "transform": "none"}, {"name": "sick", "type": "binary"}]
    prepared = example.prepare(phenotypes={"traits": entries, "transform": "log"})
    table = example.traits.sort_index()
    scores = stats.norm.ppf((stats.rankdata(table["tied"], nan_policy="omit") - 0.5) / 41)
    expected = np.column_stack([np.log(table["weight"]), scores, table["raw"], table["sick"]])
    np.testing.assert_allclose(prepared.traits.values, expected, atol=1e-12)


def test_transforms_that_cannot_be(example):
    name = example.traits.index[3]
    example.traits.loc[name, "weight"] = 0
    with pytest.raises(InputError, match=f"sample '{name}': the log of 0 is undefined"):
        example.prepare(phenotypes={"transform": "log"})
    with pytest.raises(InputError, match="only a linear trait is transformed"):
        example.inputs(phenotypes={"traits": [{"name": "a", "type": "binary", "transform": "log"}]})


@pytest.fixture
def counts(example):
    """Libraries of very different sizes. Returns the log abundances behind the expressed genes."""
    rng = np.random.default_rng(1)
    logs = rng.uniform(9, 12, 200) + rng.normal(0, 0.5, (42, 200))
    reads = rng.poisson(2**logs * rng.uniform(0.3, 3, (42, 1))).astype(float)
    reads = np.column_stack([reads, rng.poisson(0.5, 42)])
    example.expression = pd.DataFrame(reads, example.calls.index).add_prefix("g")
    return pd.DataFrame(logs, example.calls.index).sort_index().to_numpy()


def test_counts_lose_their_library_sizes_and_silent_genes(example, counts):
    prepared = example.prepare(expression={"transform": "counts"})
    assert list(prepared.qc("low_expression")) == ["g200"] and not prepared.qc("raw_counts")
    assert np.std(prepared.cohort.expression - counts) < 0.08
    unscaled = example.prepare(expression={"transform": "log"})
    assert np.std(unscaled.cohort.expression[:, :200] - counts) > 0.5
    assert "transform: counts" in unscaled.qc("raw_counts")["expression.tsv"]


def test_estimated_counts_are_counts_and_logs_are_not(example, counts):
    example.expression.iloc[:, ::2] += 0.37
    assert example.prepare().qc("raw_counts")
    example.expression = np.log2(example.expression + 0.5).round(3)
    assert not example.prepare().qc("raw_counts")
    with pytest.raises(InputError, match=r"is negative.*normalised already"):
        example.prepare(expression={"transform": "counts"})


def test_an_empty_library_is_named(example, counts):
    example.expression.iloc[4] = 0
    with pytest.raises(InputError, match=f"{example.calls.index[4]}' has no reads"):
        example.prepare(expression={"transform": "counts"})


def test_outliers_do_not_hide_each_other_and_a_covariate_s_effect_is_none():
    rng = np.random.default_rng(0)
    values, group = rng.normal(size=(2000, 100)), 1.0 * (np.arange(100) < 4)
    assert outliers(values, covariate_basis(group[:, None])).any(axis=1).mean() < 0.002
    shifted = values[:1] + 30 * group
    assert np.flatnonzero(outliers(shifted, covariate_basis(np.ones((100, 0))))).tolist() == [
        0,
        1,
        2,
        3,
    ]
    assert not outliers(shifted, covariate_basis(group[:, None])).any()


def test_outliers_of_traits_and_genes_are_named_with_their_values(example, reference):
    assert not reference.qc("outlier")
    name = example.traits.index[2]
    example.traits.loc[name, "weight"], example.expression.loc[name, "g4"] = 344, -25.5
    found = example.prepare().qc("outlier")
    assert found.keys() == {"weight", "g4"}
    assert f"{name} has 344 (" in found["weight"] and f"{name} has -25.5 (" in found["g4"]
    assert "weight" not in example.prepare(phenotypes={"transform": "rank_normal"}).qc("outlier")


@pytest.mark.parametrize("narrow", [False, True])
def test_a_sample_that_was_not_logged_is_flagged_once_and_can_be_left_out(example, narrow):
    values = np.random.default_rng(0).normal(8, 1, (42, 30))
    values[6] = 2 ** values[6]
    example.expression = pd.DataFrame(values.round(3), example.calls.index).add_prefix("g")
    name, flagged = example.calls.index[6], example.prepare()
    assert list(flagged.qc("expression_outlier")) == [name] and not flagged.qc("outlier")
    left = example.prepare(qc={"drop_flagged": "expression_outlier", "require_expression": narrow})
    assert set(flagged.cohort.samples) - set(left.cohort.measured_only.samples) == {name}
    assert (name in left.qc("expression_outlier", "dropped")) == narrow
    assert (name in left.qc("no_expression")) == (name in left.cohort.samples) == (not narrow)
    assert not left.qc("not_in_tissue")


def test_interactions_are_covariates_of_the_kept_samples(example):
    example.traits.iloc[0, 2] = np.nan
    sex, age = example.prepare(interactions=["Sex", "age"]).cohort.interacting()
    table = example.traits.iloc[1:].sort_index()
    assert [sex.levels[group][0].upper() for group in sex.groups] == table["sex"].tolist()
    np.testing.assert_array_equal(age.columns[:, 0], table["age"])
    with pytest.raises(InputError, match="'diet' is not among the covariates, which are 'sex'"):
        example.prepare(interactions=["diet"])
    example.traits["sex"] = "F"
    with pytest.raises(InputError, match="'sex' is the same in every sample"):
        example.prepare(interactions=["sex"])
