"""What the report says of the inputs, beside a trait's answer."""

from types import SimpleNamespace

import pandas as pd
import pytest

from addivlib.cohort.qc.log import COLUMNS
from addivlib.report.cautions import cautions


def said(rows, drop_flagged=()):
    qc = pd.DataFrame(
        [(kind, name, "flagged", why, "so") for kind, name, why in rows], None, COLUMNS
    )
    cohort, config = SimpleNamespace(samples=["a", "b"]), {"qc": {"drop_flagged": drop_flagged}}
    run = SimpleNamespace(cohort=cohort, config=config, qc=qc, flagged=qc[qc["kind"] == "sample"])
    return cautions(run, SimpleNamespace(name="sick", analyses=[], samples=[0, 1]))


@pytest.mark.parametrize(
    ("asked", "advice"),
    [(["duplicate_sample"], "Add sex_mismatch to"), (["duplicate_sample", "sex_mismatch"], None)],
)
def test_only_the_checks_that_are_not_dropped_yet_are_advised(asked, advice):
    (text,) = said([("sample", "a", "duplicate_sample"), ("sample", "b", "sex_mismatch")], asked)
    assert "2 flagged samples" in text
    assert advice in text if advice else "drop_flagged" not in text


def test_a_trait_is_cautioned_by_its_own_flags_and_the_files():
    rows = [("trait", "sick", "separation"), ("trait", "days", "selective_loss")]
    rows += [("gene", "g1", "outlier"), ("file", "kinship", "kinship_misfit")]
    assert said(rows) == ["sick: so", "kinship: so"]
