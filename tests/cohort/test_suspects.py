"""Values that may be codes or slips are warned of, and chromosome numbers are told apart."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from addivlib.cohort.categories import flag_odd_categories
from addivlib.cohort.chromosomes import sex_chromosomes
from addivlib.cohort.qc.log import Log
from addivlib.core.errors import InputError
from addivlib.io.genotypes.reader import open_genotypes
from addivlib.io.genotypes.source import GenotypeFile
from addivlib.io.options import GenotypeOptions, TableOptions
from addivlib.io.tables.missing_codes import check_missing_codes

CHROMOSOME_SET = "\n##chrSet=<ID=1,autosomePairCt=9,X,Y>\n"
AGES = list(range(40, 70))


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([*AGES, 999, 888, np.nan], "888, 999"),
        ([*AGES, 99], "99"),
        ([*AGES, 9999, -999], "-999, 9999"),
        ([*range(30), -1, -3, -818], "-1, -3, -818"),
        ([0, 1] * 9 + [-1, -3], "-1, -3"),
        ([1, 2] * 9 + [9], "9"),
        ([*np.linspace(-2, 2, 30), 99.9], "99.9"),
        ([*range(100)], None),
        ([*range(-9, 10)], None),
        ([-1, 0, 1] * 9, None),
        ([-1, 1] * 9, None),
        ([*np.linspace(-0.9, 3, 30), -1], None),
    ],
)
def test_codes_for_missing(values, codes):
    warning = check_missing_codes(Path("t.csv"), TableOptions(), np.array(values, float), "it")
    assert f"`missing: [{codes}]`" in warning if codes else not warning


def test_codes_are_sought_in_covariates_and_expression(example):
    example.traits.iloc[0, 2], example.expression.iloc[0, 0] = -1, 999
    assert set(example.prepare().qc("missing_code")) == {"age", "expression.tsv"}


@pytest.mark.parametrize(
    ("odd", "reasons"),
    [
        (["high-fat"] * 9, ["similar_categories"]),
        (["cohw", "cohw"], ["similar_categories"]),
        (["fasted"], ["rare_category"]),
        (["a+", "a-", "1.5", "15", "run 1"] * 2 + ["run 2"] * 9, []),
    ],
)
def test_odd_categories(odd, reasons):
    flag_odd_categories("diet", ["chow", "high fat", ""] * 9 + odd, log := Log())
    assert log.frame()["reason"].tolist() == reasons


@pytest.mark.parametrize(
    ("numbers", "x", "file", "names"),
    [
        ("29 30 31 33", "30", {"plink_codes": True}, "29 X Y MT"),
        ("19 20 21 26", "20", {"plink_codes": True}, "19 X Y MT"),
        ("19 20 21 22", "20", {}, "19 X Y MT"),
        ("22 23 24 25 26", "23", {}, "22 X Y XY MT"),
        ("1 2 3 4", "1", {"plink_codes": True}, "X 2 3 4"),
        ("10 11 12 13 14", "10", {}, "X 11 12 13 14"),
        ("19 20 21", None, {"n_autosomes": 19}, "19 X Y"),
        ("1 Z W", "Z", {}, "1 X Y"),
    ],
)
def test_chromosomes_after_x(reference, numbers, x, file, names):
    inputs = reference.inputs
    inputs = inputs.model_copy(update={"qc": inputs.qc.model_copy(update={"x_chromosome": x})})
    codes = sex_chromosomes(set(numbers.split()), inputs, [GenotypeFile(None, [], None, **file)])
    assert [codes.get(number, number) for number in numbers.split()] == names.split()


def test_a_vcf_declares_its_autosomes_and_filters_can_be_accepted(example):
    path = Path(example.genotypes_vcf())
    text = path.read_text().replace("\n", CHROMOSOME_SET, 1)
    path.write_text(text.replace("T\t.\t.", "T\t.\tLowQual", 1).replace("T\t.\t.", "T\t.\tq;s", 1))
    prepared = example.prepare(genotypes={"path": path, "accept_filters": ["LowQual", "q"]})
    assert list(prepared.qc("failed_filter")) == ["rs1"]
    assert list(prepared.qc("x_chromosome")) == [f"rs{i}" for i in range(16, 24)]


def test_a_bcf_declares_its_autosomes(example):
    data, line = (
        gzip.decompress(Path(example.genotypes_bcf()).read_bytes()),
        CHROMOSOME_SET.encode(),
    )
    length = int.from_bytes(data[5:9], "little") + len(line) - 1
    data = data[:5] + length.to_bytes(4, "little") + data[9:].replace(b"\n", line, 1)
    (file,) = open_genotypes(Path(example.file("set.bcf", data)), GenotypeOptions(), None)
    assert file.n_autosomes == 9


def test_positions_in_another_unit(example):
    genes = pd.DataFrame({"gene": ["g0", "g1"], "chr": "1", "start": [2 * 10**6, 8 * 10**6]})
    expression = {"annotation": example.table("genes.csv", genes, index=False)}
    with pytest.raises(InputError, match=r"genotypes.tsv: no gene has a SNP.*8,000,000.*not in kb"):
        example.prepare(expression=expression, cis_window=10**6)
    assert example.prepare(expression=expression, cis_window=3 * 10**6).qc("position_unit")


def test_one_letter_in_two_cases_must_be_declared(example):
    path = Path(example.genotypes_letters())
    path.write_text(path.read_text().replace("B", "a"))
    with pytest.raises(InputError, match="'A' and 'a' could be one genotype or two"):
        example.prepare(genotypes=str(path))


def test_covariates_that_could_follow_two_columns_of_the_sheet(example):
    ids = example.calls.index
    sheet = pd.DataFrame({"sample": "s" + ids, "genotypes": ids, "expression": ids[::-1]})
    with pytest.raises(InputError, match=r"own.csv: .* column 'expression' or 'genotypes'"):
        example.prepare(
            samples=example.table("sheet.csv", sheet, index=False),
            covariates=example.table("own.csv", example.traits[["age"]]),
        )
