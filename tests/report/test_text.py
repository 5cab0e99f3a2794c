import re

import numpy as np
import pandas as pd
import pytest

from addivlib.io.files.write import write_table
from addivlib.results.reading import read_table
from addivlib.results.text import file_stems, label, listed, number, probability, region


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (0, "0"),
        (0.5, "0.500"),
        (-12.345, "-12.3"),
        (9.996, "10.0"),
        (12345.6, "12,346"),
        (0.00123, "0.00123"),
        (-4.56e-9, "-4.56e-9"),
        (2e12, "2.00e12"),
        (-np.inf, "-∞"),
        (np.nan, "\N{EN DASH}"),
    ],
)
def test_numbers(value, expected):
    assert number(value) == expected.replace("-", "\N{MINUS SIGN}")


def test_a_p_value_is_never_zero():
    assert probability(0.0).startswith("<1e")


def test_lists_regions_and_labels():
    assert [listed("abc"[:n], 2) for n in range(4)] == ["", "a", "a and b", "a, b and 1 more"]
    assert region("7", 1.2e6, 3.4e6) == "chr 7: 1.2\N{EN DASH}3.4 Mb"
    assert [region("7", pd.NA, pd.NA), region(np.nan, 1, 2)] == ["chr 7", ""]
    assert [label("a\nb\0"), label("abcdefghij", 7)] == ["a b ", "abc…hij"]


def test_file_stems_are_safe_and_distinct():
    names = [
        "weight",
        "BMI",
        "bmi",
        "bmi-2",
        "../x",
        "a b",
        "a/b",
        "体重",
        "身長",
        "$(x)",
        "y" * 300,
    ]
    stems = file_stems(names)
    assert stems[0] == "weight" and len({stem.lower() for stem in stems}) == len(names)
    assert all(re.fullmatch(r"[\w-]{1,50}", stem, re.ASCII) for stem in stems)


def test_ids_come_back_exactly_from_a_spreadsheet_safe_table(tmp_path):
    names = ["NA", "007", "7", "=A1", "-x", "a\tb", "ab", "'quoted", '"', "True", "@ a", "@a"]
    table = pd.DataFrame({"trait": names, "lead_gene": names[::-1], "left_out_snp": names})
    write_table(table, tmp_path / "signals.tsv")
    assert "'=A1" in (tmp_path / "signals.tsv").read_text()
    read = read_table(tmp_path / "signals.tsv", lambda kind: names)
    pd.testing.assert_frame_equal(read[list(table)], table)
