"""The sample checks find planted errors, and leave clean samples alone."""

import numpy as np
import pandas as pd
import pytest

from addivlib.cohort import prepare_cohort, read_traits
from addivlib.cohort.checks.by_tissue import TissueValues
from addivlib.cohort.checks.duplicates import duplicate_pairs
from addivlib.cohort.checks.mismatch import genotype_mismatches
from addivlib.cohort.checks.sex import sex_mismatches
from addivlib.cohort.store import StoreWriter
from addivlib.config import Config
from addivlib.config.load import read_config
from addivlib.simulation import simulate


@pytest.fixture
def store(tmp_path):
    def write(values):
        writer = StoreWriter(tmp_path / "store.bin", values.shape[1], continuous=False)
        writer.append(values)
        return writer.store

    return write


def test_swaps_in_a_cross_are_found(store):
    found = partners = false = 0
    for seed in range(8):
        made = simulate("f2", 253, 300, None, seed)
        expression = made.expression.T.copy()
        expression[:, :8] = expression[:, 7::-1]
        windows = np.zeros((300, 2), int)
        flagged = genotype_mismatches(store(made.genotypes.T), expression, made.covariates, windows)
        found += sum(m.sample < 8 for m in flagged)
        partners += sum(m.best == 7 - m.sample for m in flagged)
        false += sum(m.sample >= 8 for m in flagged)
    assert min(found, partners) >= 0.9 * 64
    assert false < 0.01 * 8 * 245


def test_swaps_are_found_through_cis_windows_among_many_snps(store):
    rng = np.random.default_rng(0)
    genotypes = rng.binomial(2, 0.3, (30_000, 150)).astype(float)
    starts = 200 * np.arange(150)
    expression = 1.5 * genotypes[starts + 7] + rng.normal(size=(150, 150))
    expression[:, [3, 9]] = expression[:, [9, 3]]
    windows = np.column_stack([starts, starts + 30])
    flagged = genotype_mismatches(store(genotypes), expression, np.empty((150, 0)), windows)
    assert [(m.sample, m.best) for m in flagged] == [(3, 9), (9, 3)]


def test_no_eqtl_means_no_verdict(store):
    made = simulate("f2", 200, 300, None, 0)
    arguments = (made.expression[::-1].T, made.covariates, np.zeros((300, 2), int))
    assert genotype_mismatches(store(made.genotypes.T), *arguments) is None


def test_sex_from_x_in_an_outbred_cohort(store):
    rng = np.random.default_rng(1)
    female = np.arange(200) % 2 == 0
    x = np.where(female, rng.binomial(2, 0.3, (300, 200)), 2.0 * rng.binomial(1, 0.3, (300, 200)))
    x[rng.random(x.shape) < 0.005] = 1
    female[:4] = ~female[:4]
    labels = np.where(female, "female", "male").tolist()
    found = sex_mismatches(
        labels, "f.csv", store(x), [TissueValues.whole(rng.normal(size=(50, 200)))]
    )
    assert list(found) == [0, 1, 2, 3]
    assert found[0] == "f.csv records sex male, contradicted by X genotypes"


def test_homozygous_females_of_a_cross_are_not_flagged(store):
    rng = np.random.default_rng(2)
    female = np.arange(200) % 2 == 0
    maternal = (rng.integers(2, size=200) + (rng.random((30, 200)) < 0.025).cumsum(axis=0)) % 2
    x = np.where(female, maternal + (rng.random(200) < 0.2), 2.0 * maternal)
    assert ((x[:, female] == 1).sum(axis=0) == 0).sum() > 10
    labels = np.where(female, "2", "1").tolist()
    assert (
        sex_mismatches(labels, "", store(x), [TissueValues.whole(rng.normal(size=(50, 200)))]) == {}
    )


@pytest.mark.parametrize(("effect", "expected"), [(6, [0, 1, 2, 3]), (0.7, [])])
def test_sex_from_expression_only_when_it_separates_them(store, effect, expected):
    rng = np.random.default_rng(3)
    female = np.arange(200) % 2 == 0
    expression = rng.normal(size=(500, 200))
    expression[:4] += effect * np.outer([1, -1, -1, -1], female)
    female[:4] = ~female[:4]
    labels = np.where(female, "0", "1").tolist()
    assert (
        list(
            sex_mismatches(labels, "", store(np.empty((0, 200))), [TissueValues.whole(expression)])
        )
        == expected
    )


@pytest.mark.parametrize("missing", [0, 0.2])
def test_duplicates_are_told_from_parents_and_children(missing):
    rng = np.random.default_rng(6)
    alleles = rng.binomial(1, 0.3, (2, 500, 300))
    alleles[0, :, :50] = alleles[0, :, 50:100]
    genotypes = alleles.sum(axis=0).astype(float)
    genotypes[5:, [290, 200]] = genotypes[5:, [7, 150]]
    genotypes[rng.random(genotypes.shape) < missing] = np.nan
    assert [pair[:2] for pair in duplicate_pairs(genotypes)] == [(7, 290), (150, 200)]


def test_chance_likeness_on_one_chromosome_is_no_duplicate():
    rng = np.random.default_rng(4)
    genotypes = (
        (rng.random((2, 60, 300)) < 0.015).cumsum(axis=1) + rng.integers(2, size=(2, 1, 300))
    ) % 2
    genotypes = genotypes.sum(axis=0).astype(float)
    assert np.unique(genotypes, axis=1).shape[1] < 300
    assert duplicate_pairs(genotypes) == []


def test_flags_are_dropped_only_on_request(example):
    made = simulate("f2", 150, 400, 380, 5)
    ids = pd.Index([f"m{i:03d}" for i in range(150)], name="id")
    male = made.covariates[:, 0] == 1
    example.calls = pd.DataFrame(made.genotypes, ids).add_prefix("rs")
    example.expression = pd.DataFrame(made.expression.round(3), ids).add_prefix("g")
    example.expression.iloc[:, :3] += 9 * male[:, None]
    first, second = np.flatnonzero(male[10:])[:2] + 10
    example.expression.iloc[[first, second]] = example.expression.iloc[[second, first]].to_numpy()
    example.calls.iloc[0] = example.calls.iloc[1]
    male[5] = ~male[5]
    example.traits = pd.DataFrame({"weight": made.trait, "sex": np.where(male, 1, 2)}, ids)
    sections = {"genotypes": example.genotypes_by_sample(), "covariates": None}

    flagged = example.prepare(**sections)
    assert len(flagged.cohort.samples) == 150
    assert set(flagged.qc("genotype_mismatch", "flagged")) == {"m000", ids[first], ids[second]}
    assert ids[second] in flagged.qc("genotype_mismatch")[ids[first]]
    assert list(flagged.qc("duplicate_sample")) == ["m000", "m001"]
    assert list(flagged.qc("sex_mismatch")) == ["m005"]

    cleaned = example.prepare(**sections, qc={"drop_flagged": ["duplicate_sample", "sex_mismatch"]})
    assert set(ids) - set(cleaned.cohort.samples) == {"m000"}  # m001 fits the genome, and stays
    assert np.flatnonzero(np.isnan(cleaned.traits.values)).tolist() == [4]
    np.testing.assert_array_equal(cleaned.calls, example.calls.iloc[1:][list(cleaned.calls)])


def test_mouse_cohort(shared, tmp_path):
    inputs = read_config(shared / "bxh" / "config.yaml", Config)
    cohort = prepare_cohort(inputs, tmp_path)
    traits = read_traits(inputs, cohort)
    assert np.isfinite(traits.values).sum() == 253
    flags = pd.concat([cohort.qc, traits.qc]).query("kind == 'sample' and action == 'flagged'")
    found = flags.groupby("reason")["id"].agg(set)

    # The sheet's sex comes from the expression set, independently of the clinical file.
    sheet = pd.read_csv(shared / "bxh" / "samples.csv", index_col="sample")["sex"]
    clinical = pd.read_csv(shared / "bxh" / "ClinicalTraits.csv", index_col="Mice")["sex"]
    disputed = {s for s in cohort.samples if sheet[s] != "MF"[clinical[s] - 1]}
    assert disputed and disputed <= found["sex_mismatch"]
    assert len(found["sex_mismatch"]) < len(disputed) + 5

    calls = pd.DataFrame(cohort.data().read_genotypes(slice(None)).T, columns=cohort.samples)
    assert found["duplicate_sample"] == set(calls.columns[(calls.corr() > 0.95).sum() > 1])
    assert 0 < len(found["genotype_mismatch"]) < 10
