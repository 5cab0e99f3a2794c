"""One cohort gives the same data, and the same effects, in every format."""

import numpy as np
import pandas as pd
import pytest

from addivlib.core.errors import InputError
from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import fit_first_stage
from addivlib.model.inference import summarise
from addivlib.model.methods import Method
from addivlib.model.outcomes import Outcome
from addivlib.model.selection.second_stage import estimate_effects


def effects(prepared):
    data, trait = prepared.cohort.data(), prepared.traits.values[:, 0]
    method = Method.preset("crossfit", subsamples=0)
    first = fit_first_stage(data, method, 1)
    outcome = Outcome.of(trait, data.adjustment)
    second = estimate_effects(build_exposures(data, first, outcome, method), method, 1)
    slopes = outcome.associations(data.expression)
    return summarise(data, first, outcome, slopes, method, 1, second, None, None, 0.95, 0.1).effects


@pytest.fixture(scope="module")
def reference_effects(reference):
    table = effects(reference)
    assert (table["status"] == "tested").sum() >= 3
    return table


def test_text_is_read_as_written(example, reference):
    samples = sorted(example.calls.index)
    assert list(reference.cohort.samples) == samples
    np.testing.assert_array_equal(reference.calls, example.calls.loc[samples])
    data, traits = reference.cohort.data(), example.traits.loc[samples]
    filled = example.expression.fillna(example.expression.mean())
    np.testing.assert_allclose(data.expression, filled.loc[samples], rtol=1e-14)
    np.testing.assert_array_equal(reference.traits.values[:, 0], traits["weight"])
    other_sex = traits["sex"] != traits["sex"].iloc[0]
    np.testing.assert_array_equal(data.covariates, np.column_stack([other_sex, traits["age"]]))
    np.testing.assert_array_equal(data.adjustment.strata, other_sex)


def test_every_format_gives_the_same_effects(example, writer, reference, reference_effects):
    prepared = example.prepare(**example.section(writer))
    prepared.assert_same(reference)
    pd.testing.assert_frame_equal(effects(prepared), reference_effects, check_exact=True)
    assert all(path.is_file() for path in prepared.inputs.files())


@pytest.mark.parametrize(
    ("name", "allele", "placed"),
    [
        ("bed", "T", True),
        ("pgen", "T", True),
        ("vcf", "T", True),
        ("geno", "B", True),
        ("rqtl2_zip", "B", True),
        ("raw", "T", False),
        ("nucleotides", "T", False),
        ("rqtl_csv", "B", False),
    ],
)
def test_counted_allele_and_position_are_recorded(example, name, allele, placed):
    snps = example.prepare(**example.section(f"genotypes_{name}")).cohort.snps
    assert set(snps["counted_allele"]) == {allele}
    np.testing.assert_allclose(snps["frequency"], example.calls.mean() / 2)
    if placed:
        assert snps[["chromosome", "position"]].values.tolist() == example.snps.values.tolist()
    else:
        assert snps["position"].isna().all()


@pytest.mark.parametrize("name", ["by_sample", "pgen", "vcf_dosages", "parquet"])
def test_dosages_are_the_same_in_every_format(example, name):
    noise = np.random.default_rng(1).normal(0, 0.1, (len(example.calls), 10))
    example.calls.iloc[:, -10:] = (example.calls.iloc[:, -10:] + noise).clip(0, 2).round(4)
    prepared = example.prepare(**example.section(f"genotypes_{name}"))
    np.testing.assert_array_equal(prepared.calls, example.calls.sort_index())


@pytest.mark.parametrize("name", ["text", "by_sample"])
def test_continuous_instruments_are_kept_as_they_are(example, name):
    example.calls[:] = np.random.default_rng(2).normal(size=example.calls.shape).round(5)
    path = getattr(example, f"genotypes_{name}")()
    prepared = example.prepare(genotypes={"path": path, "coding": "continuous"})
    np.testing.assert_array_equal(prepared.calls, example.calls.sort_index())


@pytest.mark.parametrize("name", ["annotated", "bed"])
def test_annotation_columns_place_the_genes(example, name):
    genes = example.prepare(**example.section(f"expression_{name}")).cohort.genes
    assert genes[["chromosome", "start", "end"]].drop_duplicates().values.tolist() == [
        ["1", 50, 90]
    ]


def test_files_lists_the_companions(example):
    names = [
        path.name for path in example.prepare(genotypes=example.genotypes_bed()).inputs.files()
    ]
    assert names == ["cohort.bed", "cohort.bim", "cohort.fam", "expression.tsv", "traits.csv"]
    inputs = example.prepare(genotypes=example.genotypes_rqtl2_json()).inputs
    assert {"geno1.csv", "geno2.csv", "pmap.csv"} < {path.name for path in inputs.files()}


def test_plink_phenotypes_without_a_header(example, reference):
    table = example.traits[["weight"]].reset_index()
    table.insert(0, "family", table["id"])
    path = example.table("plain.phe", table, header=False, index=False, sep=" ", na_rep="-9")
    prepared = example.prepare(
        phenotypes={"path": path, "traits": "PHENO1"},
        covariates={"path": example.traits_text(), "columns": ["sex", "age"]},
    )
    prepared.assert_same(reference)


@pytest.mark.parametrize("letter", "SA")
def test_samples_named_like_annotation_columns(example, letter):
    names = {name: f"{letter}{i}" for i, name in enumerate(example.calls.index, 1)}
    for name in ("calls", "expression", "traits"):
        setattr(example, name, getattr(example, name).rename(names))
    prepared = example.prepare()
    np.testing.assert_array_equal(prepared.calls, example.calls.sort_index())
    assert prepared.cohort.genes["start"].isna().all()
    assert set(prepared.cohort.snps["counted_allele"]) == {""}


def test_labels_may_follow_the_samples_and_totals_are_no_genes(example, reference):
    table = example.calls.replace({0: "A", 1: "H", 2: "B"}).T.assign(snp=example.calls.columns)
    example.expression["Total"] = example.expression.sum(axis=1)
    prepared = example.prepare(genotypes=example.table("last.csv", table, index=False))
    prepared.assert_same(reference)
    assert "'Total' was left out" in prepared.summary


def test_grouped_digits_in_positions(example):
    positions = example.snps["pos"].copy()
    example.snps["pos"] = positions.map("{:,}".format)
    assert example.prepare().cohort.snps["position"].tolist() == positions.tolist()
    example.snps["pos"] = example.snps["pos"].str.replace(",", ".")
    with pytest.raises(InputError, match=r"'1.000' in column 'pos' is no position in base pairs"):
        example.prepare()


def test_workbook_sheets(example, reference):
    with pd.ExcelWriter(example.folder / "book.xlsx") as book:
        pd.Series(["Made in spring"]).to_excel(book, sheet_name="Notes", index=False)
        example.traits[["weight"]].to_excel(book, sheet_name="Traits")
        example.traits[["sex", "age"]].to_excel(book, sheet_name="Covariates")
    covariates = {"path": "book.xlsx", "sheet": "covariates"}
    prepared = example.prepare(phenotypes="book.xlsx", covariates=covariates)
    prepared.assert_same(reference)
    assert "Sheet 'Traits' was read" in prepared.summary


def test_small_chunks_change_nothing(example, reference, monkeypatch):
    for name in ("io.tables.table.BLOCK_CELLS", "io.genotypes.source.CHUNK_CELLS"):
        monkeypatch.setattr(f"addivlib.{name}", 200)
    monkeypatch.setattr("addivlib.cohort.store._BLOCK_CELLS", 200)
    for name in ("text", "bed", "pgen", "vcf", "raw", "nucleotides"):
        example.prepare(**example.section(f"genotypes_{name}")).assert_same(reference)
    example.calls.iloc[0, -1] = 0.25  # met only after hard calls were stored
    np.testing.assert_array_equal(example.prepare().calls, example.calls.sort_index())
