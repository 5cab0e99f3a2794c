"""Small made-up cohorts, each in a shape that another tool writes, against their exact values.

A case is the files of `cases/common`, overlaid with those of its own folder. Unless its test says
otherwise, it holds the cohort of the three plain tables in `cases/common`.
"""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from addivlib.cohort import describe, prepare_cohort, read_traits
from addivlib.cohort.headers import check_headers
from addivlib.config.inputs import Inputs
from addivlib.config.load import validate_config
from addivlib.core.errors import InputError
from addivlib.io.files.yaml import read_mapping

CASES = Path(__file__).parent / "cases"
SNPS = pd.read_csv(CASES / "common/genotypes.csv", index_col=0, dtype={"chr": str})
CALLS = SNPS.iloc[:, 2:].T.astype(float)
EXPRESSION = pd.read_table(CASES / "common/expression.tsv", index_col=0).T
WEIGHT = pd.read_csv(CASES / "common/traits.csv", index_col=0)["weight"]


@dataclass
class Result:
    cohort: object
    calls: pd.DataFrame
    expression: pd.DataFrame
    trait: pd.Series
    qc: pd.DataFrame
    summary: str

    def ids(self, reason):
        return self.qc["id"][self.qc["reason"] == reason].tolist()

    @property
    def warnings(self):
        flags = self.qc[self.qc["action"] == "flagged"]
        return set(flags["reason"]) - {"mismatch_check_skipped"}

    def assert_holds(self, calls=CALLS, expression=EXPRESSION, trait=WEIGHT, warnings=()):
        for found, expected in ((self.calls, calls), (self.expression, expression)):
            pd.testing.assert_frame_equal(found, expected, check_exact=True, check_names=False)
        pd.testing.assert_series_equal(self.trait, trait, check_exact=True, check_names=False)
        assert self.warnings == set(warnings)


@pytest.fixture
def inputs(tmp_path):
    def inputs(name, **changes):
        for folder in ("common", name):
            shutil.copytree(CASES / folder, tmp_path, dirs_exist_ok=True)
        config = read_mapping(tmp_path / "config.yaml")
        for section, keys in changes.items():
            config[section] |= keys
        return validate_config(config, Inputs, tmp_path / "config.yaml")

    return inputs


@pytest.fixture
def read(inputs, tmp_path):
    def read(name, **changes):
        config = inputs(name, **changes)
        check_headers(config)
        cohort = prepare_cohort(config, tmp_path / "out")
        traits, samples = read_traits(config, cohort), list(cohort.samples)
        return Result(
            cohort,
            pd.DataFrame(cohort.genotypes().read(slice(None)), samples, list(cohort.snps["snp"])),
            pd.DataFrame(np.array(cohort.expression), samples, list(cohort.genes["gene"])),
            pd.Series(traits.values[:, 0], samples),
            pd.concat([cohort.qc, traits.qc, cohort.window_qc(config.cis_window)]),
            describe(cohort, traits),
        )

    return read


def without(values, *cells):
    values = values.copy()
    for cell in cells:
        values.loc[cell] = np.nan
    return values


def test_the_common_cohort():
    assert CALLS["rs101"].iloc[:6].tolist() == [0, 2, 1, 1, 1, 2]
    assert CALLS.loc["m01"].tolist() == [0, 1, 1, 2, 1, 1, 0, 2]
    assert EXPRESSION["geneA"].iloc[:3].tolist() == [8.34, 11.01, 9.51]
    assert WEIGHT.iloc[:3].tolist() == [26.3, 31.4, 29.8]


@pytest.mark.parametrize(
    ("name", "allele"),
    [
        ("bim-5-columns", "G"),
        ("chr-pvar-chrset", "G"),
        ("codes-AA-Aa-aa", ""),
        ("codes-differ-by-case", ""),
        ("fam-extra-columns", "G"),
        ("gct-row-number-id", ""),
        ("map-3-columns", ""),
        ("rqtl2-default-codes", "B"),
        ("vcf-bracket-contig", "G"),
        ("vcf-leading-phase", "G"),
        ("vcf-pass-genotyped", "G"),
    ],
)
def test_reads_whole(read, name, allele):
    result = read(name)
    result.assert_holds()
    columns = ["chromosome", "position", "frequency", "counted_allele"]
    assert result.cohort.snps[columns].iloc[0].tolist() == ["1", 1000137, 0.5, allele]


def test_founder_called_h(read):
    result = read("codes-BB-BH-HH")
    result.assert_holds()
    assert set(result.cohort.snps["counted_allele"]) == {"H"}


def test_partly_informative_names(read):
    calls = without(CALLS, ("m02", "rs101"), ("m05", "rs103"))
    read("rqtl-not-bb").assert_holds(calls, warnings=["partly_informative"])


@pytest.mark.parametrize("name", ["rqtl-split-id-name", "rqtl-split-id-last-column"])
def test_split_cross_goes_by_its_id_column(read, name):
    result = read(name)
    assert (result.calls.loc["1"].tolist(), result.trait["1"]) == ([1, 1, 0, 1, 0, 1, 1, 0], 28.7)
    ids = pd.read_table(CASES / name / "expression.tsv", index_col=0).columns
    result.assert_holds(*(part.set_axis(ids).sort_index() for part in (CALLS, EXPRESSION, WEIGHT)))


def test_rotated_cross_goes_by_its_id_row(read):
    result, folder = read("rqtl-split-id-last-row"), CASES / "rqtl-split-id-last-row"
    assert result.trait["1"] == 20.5
    traits = pd.read_csv(folder / "phe.csv", header=None, index_col=0, dtype=str).T.set_index("id")
    letters = pd.read_csv(folder / "gen.csv", index_col=0).iloc[:, 2:].T
    expression = pd.read_table(folder / "expression.tsv", index_col=0).T
    parts = (letters.map("AHB".index), expression, traits["weight"])
    result.assert_holds(*(part.astype(float).sort_index() for part in parts))


@pytest.mark.parametrize(
    ("name", "codes", "words"),
    [("missing-999", [999], "holds 999,"), ("missing-minus-1-and-3", [-1, -3], "holds -1 and -3,")],
)
def test_codes_for_missing(read, name, codes, words):
    assert f"missing_code: weight: 'weight' {words}" in read(name).summary
    read(name, phenotypes={"missing": codes}).assert_holds(trait=without(WEIGHT, "m03", "m10"))
    assert not read(name, phenotypes={"missing": []}).warnings


@pytest.mark.parametrize(
    ("name", "dropped", "warnings"),
    [
        (
            "chr-human-y-mt",
            {"x_chromosome": ["rs106"], "not_autosomal": ["rs107", "rs108"]},
            ["chromosome_codes"],
        ),
        (
            "chr-traw",
            {"x_chromosome": ["rs106"], "not_autosomal": ["rs107", "rs108"]},
            ["chromosome_codes"],
        ),
        (
            "chr-mouse-y",
            {"x_chromosome": ["rs107"], "not_autosomal": ["rs108"]},
            ["chromosome_codes"],
        ),
        ("rqtl2-x-list", {"x_chromosome": ["rs107", "rs108"]}, []),
        ("vcf-filtered-triploid", {"failed_filter": ["rs108"]}, []),
    ],
)
def test_snps_that_are_no_instruments(read, name, dropped, warnings):
    result = read(name)
    assert {reason: result.ids(reason) for reason in dropped} == dropped
    gone = [snp for snps in dropped.values() for snp in snps]
    result.assert_holds(CALLS.drop(columns=gone), warnings=warnings)


def test_physical_map_in_base_pairs(read):
    result = read("rqtl2-pmap-bp")
    result.assert_holds(warnings=["position_unit"])
    assert result.cohort.snps["position"].tolist() == SNPS["pos"].tolist()
    assert np.diff(result.cohort.data(1_000_000).windows).all()


def test_sex_in_a_file_of_its_own(read, inputs):
    result = read("rqtl2-sex-file")
    result.assert_holds()
    sexes = pd.read_csv(CASES / "rqtl2-sex-file/sex.csv")["sex"]
    assert result.cohort.covariate_names == ("sex=male",)
    assert result.cohort.covariates[:, 0].tolist() == (sexes == "M").tolist()
    assert "sex.csv" in [path.name for path in inputs("rqtl2-sex-file").files()]


def test_real_minus_nine(read):
    change = pd.read_csv(CASES / "plink-real-minus-9/p.txt", sep=r"\s+", index_col="IID")["change"]
    result = read("plink-real-minus-9")
    result.assert_holds(trait=change.astype(float))
    assert result.trait[["m03", "m10"]].tolist() == [-9, -9]
    undeclared = read("plink-real-minus-9", phenotypes={"missing": None})
    undeclared.assert_holds(
        trait=without(change.astype(float), "m03", "m10"), warnings=["missing_code"]
    )


def test_plink_s_missing_category(read):
    result = read("plink-none")
    result.assert_holds(*(part.drop(["m04", "m11"]) for part in (CALLS, EXPRESSION, WEIGHT)))
    assert result.ids("missing_covariate") == ["m04", "m11"]
    assert result.cohort.covariate_names == ("SITE=south", "SITE=east")


def test_sid_is_no_covariate(read):
    result = read("psam-sid-covariate")
    result.assert_holds()
    assert result.cohort.covariate_names == ("SEX=2", "age")
    assert result.cohort.covariates[:3].tolist() == [[0, 66], [1, 65], [0, 35]]


def test_sid_tells_repeats_apart(read):
    result = read("psam-sid-repeats")
    result.assert_holds(warnings=["source_ids"])
    assert result.cohort.found["genotyped"] == 26
    assert result.ids("no_expression") == ["m99_1", "m99_2"]


def test_mistyped_category(read):
    result = read("category-typo")
    result.assert_holds(warnings=["similar_categories"])
    assert "'chow.' and 'chow'" in result.summary


def test_hapmap(read):
    result = read("hapmap-columns-as-samples")
    result.assert_holds(without(CALLS, ("m04", "rs102")))
    assert (result.cohort.found["genotyped"], result.ids("no_expression")) == (24, [])


def test_featurecounts(read):
    result = read("featurecounts")
    counts = pd.read_table(CASES / "featurecounts/counts.txt", skiprows=1, index_col=0).iloc[:, 5:]
    result.assert_holds(expression=counts.T.astype(float), warnings=["raw_counts"])
    assert result.expression["geneA"].iloc[:3].tolist() == [334, 440, 380]
    assert result.cohort.genes.iloc[0, 2:5].tolist() == ["1", 1000137, 1006037]


def test_transcripts(read):
    named = EXPRESSION.set_axis([f"ENST0000000{i}" for i in range(1, 6)], axis=1)
    read("transcripts-with-gene-id").assert_holds(expression=named, warnings=["row_names"])


@pytest.mark.parametrize(
    ("name", "first", "warnings"),
    [
        ("biomart-annotation", "ENSG00000100000", []),
        ("message-ensembl-versions", "ENSG00000100000.3", ["id_versions"]),
        ("message-gtf", "geneA", []),
    ],
)
def test_annotation(read, name, first, warnings):
    result = read(name)
    genes = result.cohort.genes
    result.assert_holds(expression=EXPRESSION.set_axis(genes["gene"], axis=1), warnings=warnings)
    assert genes.iloc[0, :5].tolist() == [first, "SYM0", "1", 1000137, 1001037]
    assert genes["start"].tolist() == SNPS["pos"].iloc[:5].tolist()
    assert (f"{first!r} and 'ENSG00000100000'" in result.summary) == bool(warnings)


def test_bimbam_with_its_samples(read, inputs, tmp_path):
    (tmp_path / "samples.txt").write_text("\n".join(CALLS.index) + "\n")
    listed = {"genotypes": {"sample_list": "samples.txt"}}
    result = read("message-bimbam", **listed)
    result.assert_holds(warnings=["listed_ids"])
    assert set(result.cohort.snps["counted_allele"]) == {"A"}
    assert tmp_path / "samples.txt" in inputs("message-bimbam", **listed).files()
    (tmp_path / "samples.txt").write_text("\n".join(CALLS.index[1:]) + "\n")
    with pytest.raises(InputError, match=r"g.txt, line 1: it has 24 .* samples.txt lists 23"):
        check_headers(inputs("message-bimbam", **listed))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("rqtl2-cut-short", "geno.csv, line 2: it declares 24 rows but holds 18"),
        ("message-geo-no-table", "series_matrix.txt: .* keeps its values in a supplementary file"),
        ("message-bed-short-header", "e.bed, line 1: the header has 28 fields, but .* have 30"),
        ("message-bimbam", "g.txt: it has no row of sample IDs"),
    ],
)
def test_refused_by_the_quick_check(inputs, name, message, tmp_path):
    for check in (check_headers, lambda config: prepare_cohort(config, tmp_path / "out")):
        with pytest.raises(InputError, match=message):
            check(inputs(name))


def test_position_in_scientific_notation(read):
    with pytest.raises(InputError, match=r"g.vcf, line 4: the position '1e\+06'"):
        read("message-vcf-position")


def test_ascii_locale(inputs, tmp_path):
    inputs("ascii-locale")
    program = (
        "from addivlib.cohort import prepare_cohort, read_traits\n"
        "from addivlib.config.inputs import Inputs\n"
        "from addivlib.config.load import read_config\n"
        "config = read_config('config.yaml', Inputs)\n"
        "traits = read_traits(config, prepare_cohort(config, 'out'))\n"
        "print(ascii((traits.names, traits.values[:, 0].tolist())))"
    )
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    said = subprocess.check_output(
        [sys.executable, "-c", program], cwd=tmp_path, env=os.environ | locale, text=True
    )
    assert said.strip() == ascii((("Größe",), WEIGHT.tolist()))
