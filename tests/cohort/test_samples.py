"""Samples are joined by ID, as text, and whoever is left out is reported."""

import numpy as np
import pandas as pd
import pytest

from addivlib.core.errors import InputError


def folder_bytes(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_order_of_samples_changes_no_byte(example, reference):
    for seed, name in enumerate(("calls", "expression", "traits")):
        setattr(example, name, getattr(example, name).sample(frac=1, random_state=seed))
    prepared = example.prepare()
    prepared.assert_same(reference)
    assert folder_bytes(prepared.cohort.folder) == folder_bytes(reference.cohort.folder)


def test_different_subsets_are_reported(example):
    a, b, c, d = example.calls.index[:4]
    example.calls = example.calls.drop(a)
    example.expression = example.expression.drop(b)
    example.traits.loc[c, "age"] = np.nan
    example.traits = example.traits.rename({d: "stranger"})
    prepared = example.prepare(qc={"require_expression": True})
    assert list(prepared.cohort.samples) == sorted(example.traits.index[4:])
    assert set(prepared.qc("no_genotypes", "dropped")) == {a, "stranger"}
    assert prepared.qc("no_expression") == {b: f"expression.tsv has no '{b}'"}
    assert prepared.qc("missing_covariate") == {c: "age is missing"}
    assert list(prepared.qc("no_covariates")) == [d]
    assert (
        "41 with genotypes, 41 with expression, 42 with phenotypes; 38 matched" in prepared.summary
    )


@pytest.mark.parametrize("role", ["expression", "traits"])
@pytest.mark.parametrize(
    ("ours", "theirs", "cause"),
    [
        ("{}", "X{}", "X prefix"),
        ("m-{}", "m.{}", "dots in place of dashes"),
        ("{}-a", "X{}.a", "X prefix, and dots"),
        ("fam_{}", "{}", "family part"),
        ("{}", "{0}_{0}", "family part"),
        ("0{}", "{}", "leading zeros"),
        ("m{}", "M{}", "letter case"),
    ],
)
def test_respelt_ids_are_explained_and_never_matched(example, role, ours, theirs, cause):
    for name in ("calls", "expression", "traits"):
        spelling = theirs if name == role else ours
        setattr(example, name, getattr(example, name).rename(spelling.format))
    with pytest.raises(InputError, match=f"no samples in common.*{cause}.*sample sheet") as error:
        example.prepare(genotypes=example.genotypes_vcf())
    assert f"{getattr(example, role).index[0]!r} here and {example.calls.index[0]!r}" in str(
        error.value
    )


def test_a_few_respelt_ids_are_flagged(example):
    name = example.calls.index[0]
    example.expression = example.expression.rename({name: f"X{name}"})
    prepared = example.prepare()
    assert name not in prepared.cohort.measured_only.samples
    assert "X prefix" in prepared.qc("similar_id")[name]


def test_unrelated_ids_show_examples_from_both_files(example):
    example.expression.index = [f"liver{i}" for i in range(len(example.expression))]
    with pytest.raises(InputError, match=f"'liver0'.*'{example.calls.index[0]}'"):
        example.prepare()


def test_sample_sheet_maps_each_file(example, reference):
    ids = example.calls.index
    sheet = pd.DataFrame({"Sample": ids, "genotypes": "G" + ids, "expression": ids[::-1] + "e"})
    sheet["phenotypes"] = "P" + ids
    example.calls.index, example.traits.index = sheet["genotypes"], sheet["phenotypes"]
    example.expression.index = sheet["expression"]
    example.calls.loc["extra"] = 1.0
    prepared = example.prepare(samples=example.table("sheet.csv", sheet, index=False))
    prepared.assert_same(reference)
    assert list(prepared.qc("not_in_sheet")) == ["extra"]


def test_sample_sheet_of_one_column_picks_samples(example):
    chosen = sorted(example.calls.index[:30])
    prepared = example.prepare(
        samples=example.file("sheet.txt", "\n".join(["sample", *chosen, ""]))
    )
    assert list(prepared.cohort.samples) == chosen
    assert set(prepared.qc("not_in_sheet")) == set(example.calls.index[30:])


def test_an_empty_column_of_the_sample_sheet_is_named(example):
    sheet = pd.DataFrame({"sample": example.calls.index, "expression": "NA"})
    with pytest.raises(InputError, match=r"sheet.csv.*the column 'expression' is empty"):
        example.prepare(samples=example.table("sheet.csv", sheet, index=False))


def test_sample_sheet_may_not_use_a_genome_twice(example):
    ids = list(example.calls.index)
    sheet = pd.DataFrame({"sample": ids, "genotypes": [ids[1], *ids[1:]]})
    with pytest.raises(InputError, match=f"sheet.csv.*duplicate genotypes IDs: '{ids[1]}'"):
        example.prepare(samples=example.table("sheet.csv", sheet, index=False))


@pytest.mark.parametrize(
    "name",
    ["genotypes_bed", "genotypes_vcf", "genotypes_by_sample", "expression_text", "traits_text"],
)
def test_duplicate_sample_ids_are_listed(example, name):
    frame = getattr(example, name.split("_")[0].replace("genotypes", "calls"))
    ids = list(frame.index)
    frame.index = pd.Index([ids[5], ids[6], *ids[2:]], name="id")
    with pytest.raises(InputError, match=f"duplicate sample IDs: '{ids[5]}', '{ids[6]}'"):
        example.prepare(**example.section(name))


def test_row_numbers_are_not_taken_for_ids(example):
    numbers = {name: str(i) for i, name in enumerate(sorted(example.calls.index), 1)}
    for name in ("calls", "expression", "traits"):
        setattr(example, name, getattr(example, name).rename(numbers))
    table = example.traits.rename_axis("mouse").reset_index()
    table.index += 1
    path = example.table("numbered.csv", table)
    prepared = example.prepare(genotypes=example.genotypes_bed(), phenotypes=path)
    expected = example.traits["weight"][list(prepared.cohort.samples)]
    np.testing.assert_array_equal(prepared.traits.values[:, 0], expected)


def test_two_possible_id_columns_are_refused(example, reference):
    table = example.traits.rename_axis("mouse").assign(partner=example.traits.index[::-1])
    path = example.table("partners.csv", table)
    with pytest.raises(InputError, match=r"'mouse', 'partner'.*id_column"):
        example.prepare(phenotypes=path)
    example.prepare(phenotypes={"path": path, "id_column": " MOUSE"}).assert_same(reference)


def test_ambiguous_orientation_is_refused_until_set(example):
    example.expression = example.calls.add(0.5).set_axis(example.calls.index[:24], axis=1)
    with pytest.raises(InputError, match="orientation"):
        example.prepare(genotypes=example.genotypes_bed())
    section = {"orientation": "samples_in_columns"}
    prepared = example.prepare(genotypes=example.genotypes_bed(), expression=section)
    assert prepared.cohort.data().expression.shape == (42, 24)


def test_failed_arrays_are_dropped_before_features_are_judged(example):
    failed = example.calls.index[:7]
    example.calls.loc[failed[:4]] = np.nan
    example.expression.loc[failed[4:]] = np.nan
    prepared = example.prepare()
    assert set(prepared.qc("high_missing")) == set(failed[:4])
    assert set(prepared.qc("no_expression", "flagged")) == set(failed[4:])
    np.testing.assert_array_equal(prepared.calls, example.calls.drop(failed[:4]).sort_index())
    narrow = example.prepare(qc={"require_expression": True})
    assert set(narrow.qc("high_missing")) == set(failed)
    np.testing.assert_array_equal(narrow.calls, example.calls.drop(failed).sort_index())


def test_too_few_shared_samples(example):
    example.expression = example.expression.iloc[:9]
    with pytest.raises(InputError, match=r"only 9 samples.*33 for no_expression"):
        example.prepare()


def test_bad_input_leaves_earlier_results(example):
    folder = example.prepare().cohort.folder
    before = folder_bytes(folder)
    example.calls.iloc[-1, -1] = 7
    for target in (folder, example.folder / "new"):
        with pytest.raises(InputError):
            example.prepare(target)
    assert folder_bytes(folder) == before
    assert not (example.folder / "new").exists()


def test_missing_files_are_named(example):
    example.expression_text()
    with pytest.raises(InputError, match=r"expresion.tsv: the file does not exist.*expression.tsv"):
        example.prepare(expression="expresion.tsv")
    path = example.genotypes_bed()
    (example.folder / "cohort.fam").unlink()
    with pytest.raises(InputError, match=r"cohort.fam: the file does not exist.*beside"):
        example.prepare(genotypes=path)


@pytest.mark.parametrize(
    "writer",
    ["genotypes_vcf", "genotypes_bed", "expression_text", "expression_h5ad", "traits_xlsx"],
)
def test_ids_that_r_wrote_as_powers_of_ten_are_the_numbers(example, writer):
    old = example.calls.index[:2]
    role = {"genotypes": "calls"}.get(role := writer.split("_")[0], role)
    for name in ("calls", "expression", "traits"):
        new = ["1e+05", "1.2e+07"] if name == role else ["100000", "12000000"]
        setattr(example, name, getattr(example, name).rename(dict(zip(old, new, strict=True))))
    cohort = example.prepare(**example.section(writer)).cohort.measured_only
    assert len(cohort.samples) == 42 and cohort.samples[-2:] == ("100000", "12000000")
