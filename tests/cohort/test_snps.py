"""Genotype codes, filters, merging and cis windows."""

import numpy as np
import pandas as pd
import pytest

from addivlib.core.errors import InputError


def add_snp(example, name, values, chromosome="1", position=1500):
    example.calls[name] = values
    example.snps.loc[name] = [chromosome, position]


def annotation(example, places):
    table = pd.DataFrame(places, ["chromosome", "start", "end"]).T.rename_axis("gene")
    return {"annotation": example.table("genes.csv", table)}


@pytest.mark.parametrize("code", [-1, -9, 9])
def test_missing_code_is_declared_or_refused(example, reference, code):
    example.calls = example.calls.fillna(code)
    with pytest.raises(InputError, match=rf"line 3, column '0\d+'.*'{code}' 3 times.*\[{code}\]"):
        example.prepare()
    section = {"path": example.genotypes_by_sample(), "missing": code}
    example.prepare(genotypes=section).assert_same(reference)


@pytest.mark.parametrize("shift", [1, -1])
def test_shifted_coding_is_refused_with_a_tally(example, reference, shift):
    example.calls += shift
    count = (example.calls == 1 + shift).sum().sum()
    codes = {value + shift: value for value in range(3)}
    with pytest.raises(InputError, match=f"'{1 + shift}' {count} times.*codes: {codes}"):
        example.prepare()
    codes = {str(code): value for code, value in codes.items()}
    for path in (example.genotypes_text(), example.genotypes_by_sample()):  # as 3 and as 3.0
        example.prepare(genotypes={"path": path, "codes": codes}).assert_same(reference)


def test_unknown_letter_is_refused(example):
    path = example.folder / example.genotypes_letters()
    path.write_text(path.read_text().replace(",H,", ",Q,", 1))
    with pytest.raises(InputError, match=r"line 2.*'Q' is not a known genotype code"):
        example.prepare(genotypes=str(path))


def test_filtered_snps_do_not_shift_the_labels(example):
    example.calls["rs0"] = 1.0
    example.calls["rs4"] = [1.0, *[0.0] * 41]
    example.calls.iloc[:9, 9] = np.nan
    example.calls = example.calls.sample(frac=1, axis=1, random_state=0)
    prepared = example.prepare(genotypes=example.genotypes_bed())
    kept = [f"rs{i}" for i in range(24) if i not in (0, 4, 9)]
    assert list(prepared.calls) == kept
    np.testing.assert_array_equal(prepared.calls, example.calls[kept].sort_index())
    assert list(prepared.qc("constant")) == ["rs0"]
    assert prepared.qc("low_maf") == {"rs4": "minor allele frequency 0.0119"}
    assert prepared.qc("high_missing") == {"rs9": "9 of 42 genotypes missing"}
    assert set(prepared.qc("missing_values", "imputed")) == {"rs1", "rs7", "g2"}


def test_constant_snp_changes_nothing(example, reference):
    add_snp(example, "flat", 2.0)
    example.prepare().assert_same(reference)


def test_swapping_alleles_only_mirrors_the_snp(example):
    add_snp(example, "edge", [1.0] * 4 + [0.0] * 36 + [np.nan] * 2)  # exactly at the threshold
    add_snp(example, "twin", example.calls["rs5"], position=9000)
    sections = {"covariates": {"columns": "sex", "genotype_pcs": 2}}
    before = example.prepare(**sections)
    swapped = ["edge", "rs1", "rs5"]
    example.calls[swapped] = 2 - example.calls[swapped]
    after = example.prepare(**sections)
    calls = after.calls
    calls[swapped] = 2 - calls[swapped]
    pd.testing.assert_frame_equal(calls, before.calls)
    pd.testing.assert_frame_equal(after.cohort.qc, before.cohort.qc)
    np.testing.assert_array_equal(after.cohort.covariates, before.cohort.covariates)


def test_duplicates_and_mirror_images_are_merged(example, reference):
    add_snp(example, "twin", example.calls["rs1"], position=2001)
    add_snp(example, "mirror", 2 - example.calls["rs1"], "2")
    prepared = example.prepare()
    prepared.assert_same(reference)
    assert prepared.cohort.snps.set_index("snp")["aliases"]["rs1"] == "twin;mirror"
    assert prepared.qc("duplicate_marker", "merged")["mirror"] == "same genotypes as rs1"


def test_duplicate_snp_ids_are_listed(example):
    example.calls, example.snps = example.calls.iloc[:, :5], example.snps.iloc[:5]
    path = example.folder / example.genotypes_text()
    path.write_text(path.read_text().replace("rs3", "rs2"))
    with pytest.raises(InputError, match="duplicate SNP IDs: 'rs2'"):
        example.prepare(genotypes=str(path))
    prepared = example.prepare(genotypes={"path": str(path), "ids_from_position": True})
    assert list(prepared.calls)[:2] == ["1:1000", "1:2000"]


def test_x_is_left_out_unless_asked_for_with_sex(example):
    example.snps.loc[["rs2", "rs3"], "chr"] = ["chrX", "Y"]
    prepared = example.prepare()
    assert (list(prepared.qc("x_chromosome")), list(prepared.qc("not_autosomal"))) == (
        ["rs2"],
        ["rs3"],
    )
    assert "1 dropped, x_chromosome" in prepared.summary
    assert list(example.prepare(qc={"include_x": True}).calls)[-1] == "rs2"
    with pytest.raises(InputError, match="needs a covariate named sex"):
        example.prepare(qc={"include_x": True}, covariates=None)


def test_numbered_x_chromosome(example):
    example.snps.loc["rs2", "chr"] = "23"
    bed = example.genotypes_bed()
    assert "rs2" not in example.prepare(genotypes=bed).calls
    assert "rs2" in example.prepare(genotypes=bed, qc={"x_chromosome": "X"}).calls
    assert "read as autosomes" in example.prepare().summary
    assert "rs2" not in example.prepare(qc={"x_chromosome": 23}).calls


def test_no_usable_snp(example):
    example.calls[:] = 0.0
    with pytest.raises(InputError, match=r"genotypes.tsv: no SNP passes.*24 for constant"):
        example.prepare()


def test_windows_match_a_direct_search(example):
    """Merged markers, near or far, must still serve the genes beside each of them."""
    add_snp(example, "next", example.calls["rs7"], "1", 500_000)
    add_snp(example, "far", example.calls["rs0"], "2", 900_000)
    places = {
        "g0": ["chr1", 2500, 3100],
        "g1": ["1", 499_000, 499_500],
        "g2": ["Chr2", 900_400, 900_900],
        "g3": ["1", 200_000, 200_100],
        "g4": ["10", 9000, 9500],
        "g5": ["7", 1000, 2000],
        "g6": ["2", "NA", "NA"],
    }
    cohort = example.prepare(expression=annotation(example, places), cis_window="1e3").cohort
    assert cohort.snps.set_index("snp")["aliases"]["rs7"] == "next"
    for distance in (1000, 300_000):
        data = cohort.data(distance)
        for (chromosome, start, end), window in zip(
            places.values(), data.windows[:6], strict=False
        ):
            near = example.snps["pos"].between(start - distance, end + distance)
            near &= example.snps["chr"] == chromosome.lower().removeprefix("chr")
            expected = example.calls.loc[:, near].sort_index().to_numpy()
            found = data.read_genotypes(slice(*window))
            assert {str(snp) for snp in found.T} == {str(snp) for snp in expected.T}
    reasons = cohort.window_qc(1000).groupby("reason")["id"].agg(list).to_dict()
    assert reasons == {"no_position": ["g6", "g7"], "no_snp_in_window": ["g3", "g5"]}
    assert (cohort.data(1000).windows[6:] == 0).all()


def test_windows_need_positions(example):
    with pytest.raises(InputError, match=r"expression.tsv.*expression.annotation"):
        example.prepare(cis_window=1000)
    expression, genotypes = annotation(example, {"g0": ["2", 1, 5]}), example.genotypes_raw()
    with pytest.raises(InputError, match=r"cohort.raw.*genotypes.map"):
        example.prepare(cis_window=1000, expression=expression, genotypes=genotypes)
    mapped = {"path": genotypes, "map": example.table("map.tsv", example.snps.iloc[::-1])}
    cohort = example.prepare(cis_window=2000, expression=expression, genotypes=mapped).cohort
    assert cohort.data(2000).windows[0].tolist() == [8, 10]


def test_hard_calls_take_two_bits(reference):
    assert (reference.cohort.folder / "genotypes.bin").stat().st_size == 24 * 11
    snps = np.array([7, 2, 23])
    chosen = reference.cohort.data().read_genotypes(snps)
    np.testing.assert_array_equal(chosen, reference.calls.iloc[:, snps])
