import numpy as np
import pytest
from sklearn.decomposition import PCA

from addivlib.core.errors import InputError


def with_covariates(example, *columns, **keys):
    return example.prepare(covariates={"columns": columns, **keys})


def test_constant_and_collinear_covariates_are_dropped(example, reference):
    example.traits = example.traits.assign(diet="chow", dose=3, days=example.traits["age"] * 7 + 1)
    prepared = with_covariates(example, "sex", "diet", "age", "dose", "days")
    prepared.assert_same(reference)
    assert (list(prepared.qc("constant")), list(prepared.qc("collinear"))) == (
        ["diet", "dose"],
        ["days"],
    )


@pytest.mark.parametrize("codes", [("1", "2"), ("1", "0"), ("male", " FEMALE")])
def test_spelling_of_sex_changes_nothing(example, reference, codes):
    example.traits["sex"] = example.traits["sex"].map(dict(zip("MF", codes, strict=True)))
    example.traits.iloc[:9, 1] = example.traits["sex"].iloc[:9].replace({"male": "m"})
    example.prepare().assert_same(reference)


def test_batch_numbers_are_labels(example):
    example.traits["Batch"] = example.traits["visit"] = np.arange(42) % 4 + 1
    batch = with_covariates(example, "batch")
    groups = example.traits["Batch"].sort_index().to_numpy()
    data = batch.cohort.data()
    assert data.covariates.shape == (42, 3)
    np.testing.assert_array_equal(
        data.adjustment.strata[:, None] == data.adjustment.strata, groups[:, None] == groups
    )
    assert "taken as labels" in batch.qc("numbers_as_labels")["Batch"]
    visit = with_covariates(example, "visit")
    np.testing.assert_array_equal(visit.cohort.covariates[:, 0], groups)
    assert "list it under `categorical`" in visit.summary
    with_covariates(example, "visit", categorical="visit").assert_same(batch)
    with_covariates(example, "batch", numeric="batch").assert_same(visit)


def test_text_in_a_numeric_covariate_is_not_made_a_category(example):
    example.traits["age"] = example.traits["age"].astype(object)
    example.traits.iloc[4, 2] = "12 weeks"
    with pytest.raises(
        InputError, match=r"column 'age', sample '0\d+': '12 weeks' is not a number"
    ):
        example.prepare()


def test_none_is_a_category_and_na_is_not(example):
    example.traits["drug"] = ["none", "statin"] * 20 + ["N/A", "None"]
    prepared = with_covariates(example, "drug")
    assert list(prepared.qc("missing_covariate")) == [example.traits.index[40]]
    assert prepared.cohort.covariates.shape == (41, 1)


def test_a_covariate_file_is_used_whole_by_default(example, reference):
    path = example.table("covariates.tsv", example.traits[["sex", "age"]].T)
    example.prepare(covariates=path).assert_same(reference)


def test_genotype_pcs(example):
    calls = example.calls.fillna(example.calls.mean()).sort_index()
    expected = PCA(3).fit_transform((calls - calls.mean()) / calls.std())
    found = example.prepare(covariates={"genotype_pcs": 3}).cohort.covariates
    np.testing.assert_allclose(np.abs(np.corrcoef(found.T, expected.T).diagonal(3)), 1, atol=1e-9)


def test_traits_have_their_own_missing_samples(example, reference):
    example.traits["fat"] = np.where(np.arange(42) < 5, np.nan, np.arange(42) / 2)
    prepared = example.prepare(phenotypes={"traits": ["FAT", "weight"]})
    assert prepared.traits.names == ("FAT", "weight")
    np.testing.assert_array_equal(
        prepared.traits.values, example.traits[["fat", "weight"]].sort_index()
    )
    assert "FAT (37 samples), weight (41 samples)" in prepared.summary
    assert prepared.cohort.digest == reference.cohort.digest


def test_binary_trait_is_warned_about(example):
    example.traits["weight"] = [0, *[1, 2] * 20, np.nan]
    prepared = example.prepare(phenotypes=example.traits_plink())
    assert "the model is linear" in prepared.summary
    assert np.isfinite(prepared.traits.values).sum() == 40


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (5.0, "'weight' is constant"),
        ([np.nan] * 35 + [*range(7)], "only 7 samples have a value of 'weight'"),
        (["heavy", *range(41)], "column 'weight', sample '0.*'heavy' is not a number"),
        ([-9, *np.linspace(20, 30, 41)], r"holds -9.*missing: \[-9\]"),
    ],
)
def test_unusable_traits(example, values, message):
    example.traits["weight"] = values
    with pytest.raises(InputError, match=f"traits.csv.*{message}"):
        example.prepare()


def test_trait_that_is_also_a_covariate(example):
    with pytest.raises(InputError, match="explain the trait 'weight' entirely"):
        with_covariates(example, "weight")


def test_missing_column_suggests_the_nearest(example):
    with pytest.raises(InputError, match=r"traits.csv: there is no column 'wieght'.*mean 'weight'"):
        example.prepare(phenotypes={"traits": "wieght"})
