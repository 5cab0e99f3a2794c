"""What `AdditiveIV.fit` makes of kinship, founders, tissues and the codes of traits."""

import numpy as np
import pandas as pd
import pytest

from addivlib.model.arrays import gather

RNG = np.random.default_rng(0)
IDS = [f"s{number:02}" for number in RNG.permutation(30)]
X, Z = (
    pd.DataFrame(values, IDS) for values in (RNG.random((30, 3)), RNG.integers(3, size=(30, 4)))
)
Y, CASES = pd.Series(RNG.random(30), IDS), pd.Series(np.arange(30) % 3 == 0, IDS)
K = pd.DataFrame(np.cov(RNG.random((30, 50))), IDS, IDS)
P = pd.DataFrame(RNG.dirichlet([1, 1], (30, 2)).reshape(30, 4), IDS, ["m_A", "m_B", "n_A", "n_B"])


def gathered(kind="linear", kinship="none", founders=None, **given):
    options = {"coding": "auto", "kind": kind, "kinship": kinship, "founders": founders}
    return gather({"X": X, "y": Y, "Z": Z} | given, None, None, **options)


@pytest.mark.parametrize(
    "codes", [(0, 1), (1, 2), (False, True), ("No", "yes"), ("control", "case")]
)
def test_the_codes_of_a_case(codes):
    values = gathered("binary", y=CASES.map(dict(zip((False, True), codes, strict=True))))
    np.testing.assert_array_equal(values.outcome.values, CASES.sort_index())


def test_kinship_follows_its_samples_however_it_is_given():
    arrays = {"X": X.sort_index().values, "y": Y.sort_index().values, "Z": Z.sort_index().values}
    wanted = gathered(kinship=K.sort_index().sort_index(axis=1).values, **arrays)
    for matrix in (K, K.iloc[::-1], K.to_numpy()):
        found = gathered(kinship=matrix).data.adjustment.kinship.matrix
        np.testing.assert_allclose(found, wanted.data.adjustment.kinship.matrix)


def test_founders_by_name_or_by_shape():
    by_name = gathered(founders=["A", "B"], Z=P[["m_A", "n_B", "n_A", "m_B"]])
    by_shape = gathered(X=X.values, y=Y.values, Z=P.sort_index().to_numpy().reshape(30, 2, 2))
    np.testing.assert_array_equal(by_name.data.genotypes.values, by_shape.data.genotypes.values)
    assert by_name.snps["snp"].tolist() == ["m", "n"] and by_shape.data.founders == 2


def test_tissues_of_different_samples():
    found = gathered(X={"liver": X[:20], "fat": X[10:]})
    assert found.genes["tissue"].tolist() == ["liver"] * 3 + ["fat"] * 3
    np.testing.assert_array_equal(found.data.measured[:, 1], np.isin(sorted(IDS), IDS[10:]))
    lacking = found.data.expression[~found.data.measured[:, 1], 3:]
    np.testing.assert_allclose(lacking, np.tile(X[10:].mean(), (10, 1)))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"kinship": K.iloc[1:, 1:]}, "kinship lacks 1 of the samples"),
        ({"kinship": np.eye(29)}, r"kinship has shape \(29, 29\), for 30 samples"),
        ({"kinship": np.triu(K)}, "not symmetric"),
        ({"kinship": -K}, "kinship"),
        ({"founders": ["A", "B"], "Z": P * 0.9}, "must sum to 1, but sum to 0.9"),
        ({"founders": ["A", "C"], "Z": P}, "MARKER_FOUNDER for each pair; see 'm_B'"),
        ({"kind": "binary", "y": Y.rank() % 3}, "must be 0"),
        ({"kind": "survival"}, "needs an event"),
        ({"kind": "survival", "y": -Y, "event": CASES}, "not negative"),
        ({"kind": "survival", "event": CASES & False}, "no events"),
        ({"kind": "ordinal"}, "outcome must be one of"),
        ({"X": {"liver": X, "fat": X[:5]}}, r"X\['fat'\] has 5 samples"),
        ({"X": {"liver": X.values, "fat": X.values[:20]}}, "a row of NaN"),
    ],
)
def test_mistakes_are_named(given, message):
    with pytest.raises(ValueError, match=message):
        gathered(**given)


@pytest.mark.parametrize("offset", [0, 1e9])
def test_a_trait_that_the_covariates_repeat_is_refused(offset):
    with pytest.raises(ValueError, match="covariates explain y entirely"):
        gathered(y=3 * Y + offset, covariates=pd.concat([Y, X[0]], axis=1))
    with pytest.raises(ValueError, match="covariates explain y entirely"):
        gathered("binary", y=CASES, covariates=CASES.map({True: "ill", False: "well"}))
    assert gathered(y=Y + 1e-3 * X[0] + offset / 1e3, covariates=Y).outcome.adjusted.any()


def test_durations_are_days():
    found = gathered("survival", y=pd.to_timedelta(Y.round(2), "D"), event=CASES).outcome
    np.testing.assert_allclose(found.values, Y.round(2).sort_index())
