"""Several tissues in one cohort, which need not hold the same samples."""

import numpy as np
import pandas as pd
import pytest

from addivlib.cohort.headers import check_headers
from addivlib.config.inputs import Inputs
from addivlib.core.errors import InputError
from addivlib.simulation import simulate


def tissues(example, **frames):
    return [
        {"name": name, "path": example.table(f"{name}.tsv", frame.T.rename_axis("gene"))}
        for name, frame in frames.items()
    ]


@pytest.fixture
def frames(example):
    """The last two samples have no tissue. Fat lacks two genes, and has one that is constant."""
    fat = (example.expression.iloc[10:40, 2:] + 5).assign(g7=1.0)
    return {"liver": example.expression.iloc[:30], "fat": fat}


def test_the_cohort_is_the_samples_with_any_tissue(example, frames):
    sections = tissues(example, **frames)
    sections[1]["transform"] = "log"
    prepared = example.prepare(expression=sections, qc={"require_expression": True})
    cohort, data = prepared.cohort, prepared.cohort.data()
    assert list(cohort.samples) == sorted(example.expression.index[:40])
    assert set(prepared.qc("no_expression")) == set(example.expression.index[40:])
    assert cohort.tissue_names == ("liver", "fat") and data.tissues.tolist() == [0] * 8 + [1] * 5
    frames["fat"] = np.log2(frames["fat"] + 1)
    for number, (name, frame) in enumerate(frames.items()):
        genes = cohort.genes[(cohort.genes["tissue"] == name) & (cohort.genes["column"] >= 0)]
        expected = frame[genes["gene"]].reindex(list(cohort.samples)).fillna(frame.mean())
        np.testing.assert_allclose(data.expression[:, genes["column"]], expected)
        assert data.measured[:, number].tolist() == [s in frame.index for s in cohort.samples]
    assert prepared.qc("constant") == {"g7": "fat: every sample has the same value"}
    assert not prepared.qc("high_missing") and len(prepared.qc("not_in_tissue")) == 20
    assert "2, with 20 samples in all of them\n  liver: 30 samples, 8 genes" in prepared.summary
    assert Inputs.model_validate(prepared.inputs.model_dump(mode="json")) == prepared.inputs


def test_one_tissue_has_the_same_numbers_named_or_not(example, reference):
    named = example.prepare(expression=tissues(example, liver=example.expression))
    named.assert_same(reference)
    assert named.cohort.data().tissues is None and named.cohort.data().measured is None
    assert set(named.cohort.genes["tissue"]) == {"liver"}
    assert set(reference.cohort.genes["tissue"]) == {""} and "Tissues" not in reference.summary


def test_a_failed_array_costs_only_its_tissue(example, frames):
    both, only = frames["fat"].index[[0, -1]]
    frames["fat"].loc[[both, only]] = np.nan
    prepared = example.prepare(expression=tissues(example, **frames))
    cohort = prepared.cohort
    assert cohort.measured[cohort.samples.index(both)].tolist() == [True, False]
    assert prepared.qc("no_expression")[only] == "fat: 100% of its expression missing"
    assert only in cohort.samples and only not in cohort.measured_only.samples
    assert only not in prepared.qc("not_in_tissue")


def test_the_sheet_can_pick_each_tissue_from_one_matrix(example, frames):
    frames["fat"] = example.expression.iloc[10:40] * 2
    apart = example.prepare(expression=tissues(example, **frames))
    sheet = pd.DataFrame(index=example.expression.index.rename("sample"))
    for name, frame in frames.items():
        sheet[f"expression_{name}"] = pd.Series(name + frame.index, frame.index)
    whole = pd.concat([frame.set_axis(name + frame.index) for name, frame in frames.items()])
    path = example.table("all.tsv", whole.T.rename_axis("gene"))
    sections = [{"name": name, "path": path} for name in frames]
    joined = example.prepare(expression=sections, samples=example.table("sheet.csv", sheet))
    joined.assert_same(apart)
    assert joined.cohort.found == apart.cohort.found


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"name": "Liver"}, r"config\.yaml.*names the tissue 'Liver' twice"),
        ({"name": None}, r"config\.yaml.*needs a `name`, and fat\.tsv has none"),
        ({"anotation": "x"}, r"section expression.*Did you mean 'annotation'"),
        ({"path": "liver.tsv"}, r"liver\.tsv.*'liver' and 'fat' would have the same values"),
        ({"path": "few.tsv"}, r"few\.tsv.*only 9 samples .* in the tissue 'fat'"),
        ({"path": "other.tsv"}, r"other\.tsv.*no samples in common"),
    ],
)
def test_mistakes_are_refused_before_the_matrices_are_read(example, frames, change, message):
    fat = frames["fat"]
    sections = tissues(example, **frames, few=fat[:9], other=fat.set_axis("F" + fat.index))
    with pytest.raises(InputError, match=f"(?s){message}"):
        check_headers(example.inputs(expression=[sections[0], sections[1] | change]))


def test_each_tissue_needs_positions_for_cis_windows(example, frames):
    sections = tissues(example, **frames)
    places = pd.DataFrame({"chr": "1", "start": 1000, "end": 2000}, example.expression.columns)
    sections[0]["annotation"] = example.table("genes.csv", places.rename_axis("gene"))
    with pytest.raises(InputError, match=r"(?s)fat\.tsv.*needs the genes' chromosomes"):
        example.prepare(expression=sections, cis_window=500)


def test_the_checks_see_each_tissue_alone(example):
    cohort = simulate("f2", 150, 600, 190, seed=3)
    ids = pd.Index([f"m{i:03}" for i in range(150)], name="id")
    sex = np.where(cohort.covariates[:, 0], "M", "F")
    expression = pd.DataFrame(cohort.expression, ids).add_prefix("g")
    expression.iloc[:, :5] += 12 * cohort.covariates
    liver, fat = expression.iloc[:130, :300].copy(), expression.iloc[20:, 300:].copy()
    fat.loc[["m050", "m140"]] = fat.loc[["m140", "m050"]].to_numpy()
    sex[5] = "M" if sex[5] == "F" else "F"
    example.traits = pd.DataFrame({"weight": cohort.trait, "sex": sex, "age": range(150)}, ids)
    prepared = example.prepare(
        genotypes=example.table("g.csv", pd.DataFrame(cohort.genotypes, ids).add_prefix("rs")),
        expression=tissues(example, liver=liver, fat=fat),
        qc={"drop_flagged": ["genotype_mismatch"]},
    )
    flagged = prepared.qc("genotype_mismatch", "flagged")
    assert set(flagged) == {"m050", "m140"} and not prepared.qc("duplicate_sample")
    assert flagged["m050"].startswith("fat: best-fitting other sample: m140")
    # Its liver vouches for m050, while m140 has no other tissue.
    assert list(prepared.qc("genotype_mismatch", "dropped")) == ["m140"]
    assert prepared.cohort.measured[50].tolist() == [True, False]
    assert list(prepared.qc("sex_mismatch")) == ["m005"]
    assert prepared.qc("sex_mismatch")["m005"].endswith("by liver expression")
