"""The causes that a run plants in its own cohort, and the words for the marks."""

import numpy as np
import pandas as pd
import pytest

from addivlib.model.calibration.marks import Calibration, calibrate
from addivlib.model.calibration.questions import KINDS, Planter
from addivlib.model.outcomes import Outcome
from addivlib.results.signal_words import self_test


@pytest.fixture
def cohort(cross):
    """Four of the ten genes with an eQTL lie far from it."""
    cross.x[:, :10] += 0.5 * cross.z[:, cross.homes[:10]]
    cross.gene_map.iloc[6:10] = cross.gene_map.iloc[:4]
    return cross.mapper(), Outcome.of(cross.noise, cross.data().adjustment)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_what_it_says(cross, cohort, kind):
    mapper, real = cohort
    planter = Planter(mapper.genes, real, np.random.default_rng(0))
    question = planter.ask(kind)
    trait, gene = question.outcome.values, question.gene
    lod = max(
        -150 * np.log10(1 - np.corrcoef(trait, cross.z[:, snp])[0, 1] ** 2) for snp in question.snps
    )
    assert 2 < lod < 14
    changed = np.flatnonzero((planter.expression != cross.x).any(axis=0)).tolist()
    assert changed == [gene] * (kind in ("noisy", "orphan", "hidden", "reactive"))
    before, after = cross.x[:, gene], planter.expression[:, gene]
    if kind == "noisy":
        assert before.var() / after.var() == pytest.approx(0.7, abs=0.1)
    elif kind == "reactive":
        assert gene >= 10 and abs(np.corrcoef(after - before, trait)[0, 1]) > 0.999
    elif kind != "variant":
        assert (6 <= gene < 10) == (kind in ("distant", "hidden")) and gene < 10
        assert after.any() == (kind in ("planted", "distant"))


def test_the_marks_do_not_depend_on_the_shards_and_fall_with_worse_expression(cross, cohort):
    mapper, real = cohort
    whole = calibrate(mapper, [real], 30, 1)
    parts = [calibrate(mapper, [real], 30, 1, rounds) for rounds in (range(2), range(2, 5))]
    pd.testing.assert_frame_equal(Calibration.concatenate(parts).marks, whole.marks)
    table = whole.table().set_index("kind")
    assert table["questions"].sum() == 30 and table["right"]["planted"] >= 0.8
    assert table["wrong"].mean() < 0.15 and table["right"][3:].isna().all()
    cross.x = cross.rng.normal(size=cross.x.shape)
    table = calibrate(cross.mapper(), [real], 14, 1).table()
    assert table["questions"].tolist() == [0, 0, 0, 0, 0, 2, 2]
    assert "No gene's eQTL was strong enough to plant" in self_test(table)


def test_the_words_count_what_the_table_holds():
    right, wrong = [0.9, 0.5, 0.25, *[np.nan] * 4], [0, 0.1, 0, 0.2, 0, 0, 0.1]
    counts = [10, 10, 4, 10, 0, 10, 10]
    table = pd.DataFrame({"kind": list(KINDS), "questions": counts, "right": right, "wrong": wrong})
    said = self_test(table)
    assert "9 of 10 local genes, 5 of 10 local" in said and "1 of 4 distant genes" in said
    assert "a wrong gene for 4 of 54 traits, and for 3 of 30 of those" in said
    assert self_test(table[:0]) == ""
