"""The quick check refuses as the full reading does, and leaves the matrices unread."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from addivlib.cohort.headers import check_headers
from addivlib.core.errors import InputError


def lose_companion(example):
    path = Path(example.genotypes_bed())
    path.with_suffix(".fam").unlink()
    return {"genotypes": str(path)}


def changed(name, change):
    return lambda example: setattr(example, name, change(getattr(example, name))) or {}


MISTAKES = {
    "has to stand beside": lose_companion,
    "does not exist": lambda _: {"expression": {"annotation": "absent.csv"}},
    "no column 'height'": lambda _: {"phenotypes": {"traits": ["height"]}},
    "no column 'diet'": lambda _: {"covariates": {"columns": ["diet"]}},
    "needs a covariate named sex": lambda _: {"covariates": None, "qc": {"include_x": True}},
    "no column 'sample'": lambda example: {"samples": example.file("ids.csv", "a,b\nc,d\n")},
    "duplicate sample IDs": changed("expression", lambda x: pd.concat([x, x.iloc[:1]])),
    "no samples in common": changed("expression", lambda x: x.rename("X{}".format)),
    "only 9 samples have both": changed("expression", lambda x: x.iloc[:9]),
    "is constant": changed("traits", lambda x: x.assign(weight=3)),
    "'heavy' is not a number": changed("traits", lambda x: x.assign(weight="heavy")),
    "only 0 samples have a value": changed("traits", lambda x: x.assign(weight=np.nan)),
}


@pytest.mark.parametrize("words", MISTAKES)
def test_the_error_is_that_of_the_full_reading(example, words):
    sections = MISTAKES[words](example)
    with pytest.raises(InputError, match=words) as quick:
        check_headers(example.inputs(**sections))
    with pytest.raises(InputError) as full:
        example.prepare(**sections)
    assert str(quick.value) == str(full.value)


def test_a_bad_cell_passes_if_its_sample_may_be_dropped(example):
    example.calls.iloc[0] = np.nan
    example.traits["weight"] = ["dead", *example.traits["weight"].iloc[1:]]
    check_headers(example.inputs())
    assert example.calls.index[0] not in example.prepare().cohort.samples


@pytest.mark.parametrize("name", ["text", "bed", "vcf"])
def test_bodies_are_not_read_and_nothing_is_written(example, name, monkeypatch):
    monkeypatch.setattr("addivlib.io.tables.table._HEAD_ROWS", 5)
    monkeypatch.setattr("addivlib.io.tables.delimited._SAMPLE_LINES", 5)
    inputs = example.inputs(**example.section(f"genotypes_{name}"))
    genotypes = inputs.genotypes.path
    for path in (
        inputs.expression.path,
        genotypes.with_suffix(".bim") if name == "bed" else genotypes,
    ):
        path.write_text(path.read_text() + "broken\trow\n")
    before = sorted(example.folder.iterdir())
    check_headers(inputs)
    assert sorted(example.folder.iterdir()) == before
