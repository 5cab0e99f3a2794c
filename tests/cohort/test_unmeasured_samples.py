"""Samples with genotypes and traits but no expression, which must change nothing for the others."""

import numpy as np
import pytest

from addivlib.core.errors import InputError
from addivlib.io import limits

NARROW = {"require_expression": True}


@pytest.fixture
def unmeasured(example):
    """Twelve samples lack expression."""
    names = example.expression.index[30:]
    example.expression = example.expression.drop(names)
    return names


def assert_measured_alike(example, qc=None, **sections):
    """Return the wide cohort, whose measured part is the narrow one, byte for byte."""
    wide = example.prepare(qc=qc, **sections)
    narrow = example.prepare(qc=NARROW | (qc or {}), **sections)
    part = wide.cohort.measured_only
    assert (part.samples, part.digest) == (narrow.cohort.samples, narrow.cohort.digest)
    rows = wide.cohort.has_expression
    np.testing.assert_array_equal(wide.traits.values[rows], narrow.traits.values)
    return wide


def test_they_are_kept_with_their_genotypes_and_traits(example, unmeasured):
    wide = assert_measured_alike(example)
    samples = list(wide.cohort.samples)
    assert samples == sorted(example.calls.index)
    assert wide.cohort.has_expression.tolist() == [name not in unmeasured for name in samples]
    np.testing.assert_array_equal(wide.calls, example.calls.loc[samples])
    np.testing.assert_array_equal(wide.traits.values[:, 0], example.traits["weight"][samples])
    assert set(wide.qc("no_expression", "flagged")) == set(unmeasured)
    row = next(line for line in wide.summary.splitlines() if line.startswith("  weight"))
    assert "Who serves what" in wide.summary and row.split() == ["weight", "41", "29", "12"]


def test_one_that_the_trait_table_lacks_is_of_no_use(example, unmeasured):
    example.traits = example.traits.drop(unmeasured[:5])
    wide = assert_measured_alike(example)
    assert set(wide.qc("no_expression", "dropped")) == set(unmeasured[:5])
    assert len(wide.cohort.samples) == 37


def test_each_cohort_has_the_snps_that_its_samples_bear_out(example, unmeasured):
    example.calls["rs2"] = 1.0 * example.calls.index.isin(unmeasured)
    example.calls.loc[unmeasured, "rs3"] = np.nan
    wide = assert_measured_alike(example)
    assert {"rs2", "rs3"} <= set(wide.cohort.snps["snp"])
    assert set(wide.cohort.snps["snp"]) - set(wide.cohort.measured_only.snps["snp"]) == {"rs2"}


def test_they_do_not_decide_how_the_others_covariates_are_read(example, unmeasured):
    example.traits["dose"] = np.tile([5.0, 10.0], 21)
    example.traits.loc[unmeasured, "dose"] = np.linspace(1.5, 7, 12)
    wide = assert_measured_alike(example, covariates={"columns": ["dose"]})
    assert wide.cohort.covariate_names == ("dose",)
    assert wide.cohort.measured_only.covariate_names[0].startswith("dose=")


@pytest.mark.parametrize(("column", "kept"), [("age", 30), ("weight", 42)])
def test_a_fault_of_theirs_costs_only_them(example, unmeasured, column, kept):
    example.traits[column] = example.traits[column].astype(object)
    example.traits.loc[unmeasured[0], column] = "<5"
    wide = assert_measured_alike(example)
    (detail,) = wide.qc("unmeasured_left_out").values()
    assert "'<5' is not a number" in detail and len(wide.cohort.samples) == kept
    assert np.isfinite(wide.traits.values).sum() == 29


def test_one_that_is_dropped_is_not_said_to_serve(example, unmeasured):
    example.traits.loc[unmeasured[0], "age"] = np.nan
    example.calls.loc[unmeasured[1]] = np.nan
    wide = assert_measured_alike(example)
    assert set(wide.qc("no_expression")) == set(unmeasured[2:])
    assert "10 samples have no expression" in wide.summary


def test_more_of_them_than_memory_holds_is_refused_with_a_way_out(example, unmeasured, monkeypatch):
    example.expression = example.expression[["g0"] * 500].set_axis(range(500), axis=1)
    example.expression = example.expression.add_prefix("g")
    monkeypatch.setattr(limits, "memory_size", lambda: 36 * 500 * 8 * limits.WORKING_COPIES)
    with pytest.raises(InputError, match=r"no expression, 42 rows.*require_expression"):
        example.prepare()
    assert len(example.prepare(qc=NARROW).cohort.samples) == 30
