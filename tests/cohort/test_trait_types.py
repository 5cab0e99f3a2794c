"""Binary and survival traits: their config, their codes and their refusals."""

import hashlib

import numpy as np
import pytest

from addivlib.cohort import Traits
from addivlib.cohort.headers import check_headers
from addivlib.config.inputs import Inputs
from addivlib.core.errors import InputError
from addivlib.workflow.cache import store

BINARY = {"name": "status", "type": "binary"}
SURVIVAL = {"name": "days", "type": "survival", "event": "status"}


def set_status(example, control, case, gap="NA"):
    """Every third sample is a case, and the second has no status. Return that in ID order."""
    truth = (np.arange(len(example.traits)) % 3 == 0).astype(float)
    truth[1] = np.nan
    example.traits["status"] = [gap if np.isnan(x) else case if x else control for x in truth]
    example.traits["days"] = 10.0 * np.arange(len(truth))
    return truth[np.argsort(example.traits.index)]


def read(example, entry, **section):
    return example.prepare(phenotypes={"traits": [entry], **section}).traits.column(entry["name"])


@pytest.mark.parametrize(
    ("control", "case", "gap"),
    [
        ("0", "1", "NA"),
        ("0", "1", "-9"),
        ("1", "2", "-9"),
        ("No", "Yes", ""),
        ("FALSE", "TRUE", "NA"),
        ("control", "case", "."),
        ("unaffected", "affected", "NA"),
        ("-", "+", "NA"),
    ],
)
def test_the_usual_codes_need_no_config(example, control, case, gap):
    truth = set_status(example, control, case, gap)
    trait = read(example, BINARY)
    np.testing.assert_array_equal(trait.values, truth)
    assert (trait.kind, trait.case, trait.event) == ("binary", case, None)


def test_zero_is_missing_only_where_something_points_to_plink(example):
    truth = set_status(example, "1.0", "2.0", "0")
    with pytest.raises(InputError, match=r"(?s)traits\.csv.*has 3: '1' \(27\).*case: 2"):
        read(example, BINARY)
    np.testing.assert_array_equal(read(example, BINARY | {"case": 2}).values, truth)
    prepared = example.prepare(phenotypes={"path": example.traits_plink(), "traits": [BINARY]})
    np.testing.assert_array_equal(prepared.traits.values[:, 0], truth)
    assert "status" in prepared.qc("zero_is_missing")
    assert "status (binary, 41 samples: 14 cases coded '2', 27 controls)" in prepared.summary


def test_case_names_the_level(example):
    truth = set_status(example, "agouti", "Albino")
    with pytest.raises(InputError, match=r"which of 'agouti' .* is a case"):
        read(example, BINARY)
    with pytest.raises(InputError, match="`case` is 'white', but the levels are"):
        read(example, BINARY | {"case": "white"})
    np.testing.assert_array_equal(read(example, BINARY | {"case": "albino"}).values, truth)
    set_status(example, "no", "yes")
    np.testing.assert_array_equal(read(example, BINARY | {"case": False}).values, 1 - truth)


@pytest.mark.parametrize(("censored", "event"), [("0", "1"), ("1", "2"), ("alive", "Dead")])
def test_a_time_and_its_event_are_missing_together(example, censored, event):
    truth = set_status(example, censored, event)
    example.traits.loc[example.traits.index[3], "days"] = np.nan
    days = example.traits["days"].sort_index().to_numpy()
    trait, gaps = read(example, SURVIVAL), np.isnan(truth + days)
    assert gaps.sum() == 2 and (trait.kind, trait.case) == ("survival", event)
    np.testing.assert_array_equal(trait.values, np.where(gaps, np.nan, days))
    np.testing.assert_array_equal(trait.event, np.where(gaps, np.nan, truth))


def test_alive_and_censored_are_one_level(example):
    truth = set_status(example, "alive", "dead")
    example.traits.loc[example.traits.index[2], "status"] = "censored"
    example.traits.loc[example.traits.index[4], "status"] = "\uff21live."
    np.testing.assert_array_equal(read(example, SURVIVAL).event, truth)


def test_a_column_named_for_censoring_is_not_guessed(example):
    truth = set_status(example, "1", "0")
    example.traits = example.traits.rename(columns={"status": "censored"})
    entry = SURVIVAL | {"event": "censored"}
    with pytest.raises(InputError, match="marks the censored times"):
        read(example, entry)
    np.testing.assert_array_equal(read(example, entry | {"case": 0}).event, truth)


@pytest.mark.parametrize(
    ("entry", "codes", "message"),
    [
        (BINARY, ("0", "1", "3"), "has two levels, and this has 3"),
        (BINARY, ("case", "control", "unsure"), r"'unsure' \(1\)"),
        (BINARY, ("0", "0"), "has no cases"),
        (BINARY, ("yes", "yes"), "has no controls"),
        (SURVIVAL, ("0", "1", "2"), "an event has two levels"),
        (SURVIVAL, ("alive", "censored"), "has no events"),
        (SURVIVAL | {"event": "stats"}, ("0", "1"), "Did you mean 'status'"),
    ],
)
def test_bad_codes_are_refused_before_the_matrices_are_read(example, entry, codes, message):
    set_status(example, *codes)
    with pytest.raises(InputError, match=rf"(?s)traits\.csv.*{message}"):
        check_headers(example.inputs(phenotypes={"traits": [entry]}))


def test_a_negative_time_is_refused_with_its_sample(example):
    set_status(example, "0", "1")
    sample = example.traits.index[4]
    example.traits.loc[sample, "days"] = -2.5
    with pytest.raises(InputError, match=rf"(?s)sample '{sample}'.*time -2\.5 is negative"):
        read(example, SURVIVAL)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"name": "days", "type": "survival"}, "needs `event`"),
        ({"name": "days", "event": "died"}, "needs `type: survival`"),
        ({"name": "ill", "case": "yes"}, "needs `type: binary`"),
        ({"name": "ill", "type": "logistic"}, "'linear', 'binary' or 'survival'"),
        ({"name": "ill", "typ": "binary"}, "Did you mean 'type'"),
    ],
)
def test_a_wrong_entry_is_refused(example, entry, message):
    with pytest.raises(InputError, match=rf"(?s)config\.yaml.*phenotypes\.traits.*{message}"):
        example.inputs(phenotypes={"traits": ["weight", entry]})


def test_the_config_is_stored_as_it_was_written(example):
    entries = ["weight", BINARY | {"case": "yes"}, SURVIVAL]
    inputs = example.inputs(phenotypes={"traits": entries})
    stored = inputs.model_dump(mode="json")
    assert inputs.phenotypes.traits == ("weight", "status", "days")
    assert stored["phenotypes"]["traits"] == entries and Inputs.model_validate(stored) == inputs


def test_a_bare_name_stays_linear_with_a_hint(example):
    set_status(example, "1", "2")
    bare = example.prepare(phenotypes={"traits": ["status"]})
    assert bare.traits.kinds == ("linear",) and np.nanmax(bare.traits.values) == 2
    assert "type: binary" in bare.qc("binary_trait")["status"]
    meant = example.prepare(phenotypes={"traits": [BINARY | {"type": "linear"}]})
    assert not meant.qc("binary_trait")
    set_status(example, "no", "yes")
    with pytest.raises(InputError, match="type: binary"):
        example.prepare(phenotypes={"traits": ["status"]})


def test_the_hash_covers_kind_and_event_and_outlasts_storing(example, tmp_path):
    set_status(example, "0", "1")
    linear, survival = read(example, {"name": "status"}), read(example, SURVIVAL)
    assert linear.digest() == hashlib.sha256(linear.values.tobytes()).hexdigest()[:16]
    assert read(example, BINARY).digest() != linear.digest()
    assert read(example, SURVIVAL | {"case": 0}).digest() != survival.digest()
    set_status(example, "alive", "dead")
    traits = example.prepare(phenotypes={"traits": ["weight", SURVIVAL]}).traits
    store.save({store.SHARED: traits}, tmp_path / "traits.npz")
    assert store.load(Traits, tmp_path / "traits.npz").column("days").digest() == survival.digest()


@pytest.mark.parametrize("entry", ["PHENOTYPE", {"name": "PHENOTYPE", "type": "binary"}])
def test_a_fam_s_coding_is_that_of_all_its_samples(example, entry):
    """The cases are not in the cohort, which has controls and samples of unknown state."""
    codes = dict(zip([*example.traits.index, "case"], [0, 1] * 21 + [2], strict=True))
    rows = "".join(f"{name} {name} 0 0 1 {code}\n" for name, code in codes.items())
    section = {"path": example.file("traits.fam", rows), "traits": [entry]}
    message = "every sample has 1" if entry == "PHENOTYPE" else "no cases"
    with pytest.raises(InputError, match=message):
        example.prepare(phenotypes=section, covariates=None)


def test_a_third_level_outside_the_cohort_is_a_warning(example):
    example.traits["sick"] = [0, 1] * 21
    example.traits.loc["stranger"] = [30, "M", 9, 2]
    prepared = example.prepare(phenotypes={"traits": [{"name": "sick", "type": "binary"}]})
    assert "samples outside the cohort have 2" in prepared.qc("other_levels")["sick"]
