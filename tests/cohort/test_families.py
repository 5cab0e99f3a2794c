"""A made-up cohort, spoilt in one way at a time, through the jobs of a run.

It has 120 samples in 15 families of 8. The gene g03 causes `weight`, `sick` and `days`.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from addivlib.config import Config
from addivlib.config.load import validate_config
from addivlib.core.errors import InputError
from addivlib.model.kinship.heritability import Heritability
from addivlib.model.outcomes import Outcome
from addivlib.workflow import forecast
from addivlib.workflow.job import Job
from addivlib.workflow.session import Session

FAMILIES = Path(__file__).with_name("families")
SICK, DAYS = (
    {"name": "sick", "type": "binary"},
    {"name": "days", "type": "survival", "event": "died"},
)


class Families:
    def __init__(self, folder):
        self.folder = shutil.copytree(FAMILIES, folder / "cohort")
        self.traits = pd.read_csv(FAMILIES / "traits.csv", index_col=0)
        self.expression = pd.read_csv(FAMILIES / "expression.csv", index_col=0).T
        self.table = "traits.csv"
        together = np.kron(np.eye(15), np.ones((8, 8)))
        self.pedigree = pd.DataFrame((together + np.eye(120)) / 4, *[self.traits.index] * 2)

    def config(self, trait="weight", covariates=("sex",), **more):
        write = self.traits.to_csv if self.table.endswith("csv") else self.traits.to_parquet
        write(self.folder / self.table)
        self.expression.T.to_csv(self.folder / "expression.csv")
        sections = {
            "genotypes": "genotypes.csv",
            "expression": {"path": "expression.csv", "annotation": "genes.csv"},
            "phenotypes": {"path": self.table, "traits": [trait]},
            "covariates": {"columns": covariates},
        }
        return validate_config(sections | more, Config, self.folder / "config.yaml")

    def check(self, *arguments, **more):
        return forecast.check(self.config(*arguments, **more))

    def adjusted(self, kind, *arguments, **more):
        session = Session(self.config(*arguments, **more), self.folder / "out")
        session.preprocess()
        job = Job(session.plan, session.plan.only("adjust"), [])
        return job.adjusted(kind, *job.facts.traits.values())

    def named(self, run_jobs, trait):
        quick = {"methods": [], "permutations": 0, "calibration": 0, "scan": {"permutations": 100}}
        tables = run_jobs(Session(self.config(trait, **quick), self.folder / "out"))
        return pd.read_csv(tables / "candidates.tsv", sep="\t").query("probability > 0.8")

    def kinship(self, matrix, ids):
        np.savetxt(self.folder / "k.cXX.txt", matrix)
        (self.folder / "ids.txt").write_text("\n".join(ids))
        return {"path": "k.cXX.txt", "sample_list": "ids.txt"}


@pytest.fixture
def cohort(tmp_path):
    return Families(tmp_path)


@pytest.mark.parametrize("trait", ["weight", SICK, DAYS])
def test_the_sound_cohort_has_no_warning(cohort, trait):
    assert "Warning" not in cohort.check(trait, methods=["crossfit"])


def test_a_refusal_is_raised_and_not_printed(cohort, capsys):
    with pytest.raises(InputError, match="has two levels, and this has 39"):
        cohort.check({"name": "age", "type": "binary"})
    assert capsys.readouterr() == ("", "")


def test_a_matrix_in_another_order_is_doubted_once(cohort):
    ids = cohort.traits.index
    right = cohort.check(kinship=cohort.kinship(cohort.pedigree, ids))
    assert "15 families, the largest of 8" in right and "does not fit" not in right
    wrong = cohort.check(
        kinship=cohort.kinship(cohort.pedigree, np.random.default_rng(0).permutation(ids))
    )
    assert wrong.count("does not fit the genotypes") == 1 and "kinship_misfit" in wrong
    assert "does not fit" not in cohort.check(kinship=cohort.kinship(np.eye(120), ids))


def test_a_matrix_needs_only_the_samples_with_expression(cohort):
    ids = cohort.traits.index[:96]
    kinship = cohort.kinship(cohort.pedigree.loc[ids, ids], ids)
    with pytest.raises(InputError, match="lacks 24 of the 120 samples"):
        cohort.check(kinship=kinship)
    cohort.expression = cohort.expression.loc[ids]
    said = cohort.check(kinship=kinship)
    assert "24 dropped, not_in_kinship" in said and "weight (96 samples)" in said
    wide = cohort.adjusted(Heritability, kinship=kinship)
    narrow = cohort.adjusted(Heritability, kinship=kinship, qc={"require_expression": True})
    assert wide.estimate == pytest.approx(narrow.estimate) and narrow.estimate > 0.1


def test_controls_that_were_lost_are_not_blamed_on_the_codes(cohort):
    cohort.traits["onset_age"] = cohort.traits["age"].where(cohort.traits["sick"] == 1)
    message = "71 samples, which are all the controls, were left out for lacking 'onset_age'"
    with pytest.raises(InputError, match=message):
        cohort.check(SICK, ["onset_age"])
    cohort.traits.loc[cohort.traits.index[:20], "onset_age"] = 50
    assert "which are most of the controls" in cohort.check(SICK, ["onset_age"])


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (
            "days",
            "43 samples, which are all the censored samples, were left out for lacking 'days'",
        ),
        ("age", "all the censored samples, were left out for lacking 'age'"),
        ("died", "No sample is censored, and 43 with a time were left out for lacking 'died'"),
    ],
)
def test_censored_samples_that_were_lost(cohort, column, message):
    cohort.traits[column] = cohort.traits[column].where(cohort.traits["died"] == 1)
    assert message in cohort.check(DAYS, ["age"])


def test_gaps_that_spare_no_group_are_no_doubt(cohort):
    cohort.traits.iloc[:80, cohort.traits.columns.get_loc("days")] = np.nan
    assert "selective_loss" not in cohort.check(DAYS)


def test_durations_are_days(cohort):
    days = cohort.traits["days"].where(cohort.traits.index != "m005")
    cohort.table, cohort.traits["days"] = "traits.parquet", pd.to_timedelta(days, "D")
    np.testing.assert_array_equal(cohort.adjusted(Outcome, DAYS).values, days)


def test_a_sample_that_a_covariate_costs_serves_no_tissue(cohort):
    cohort.expression[:80].T.to_csv(cohort.folder / "muscle.csv")
    cohort.traits["batch"] = ["a", "b"] * 40 + [None] * 40
    tissues = [
        {"name": "liver", "path": "expression.csv"},
        {"name": "muscle", "path": "muscle.csv"},
    ]
    said = cohort.check("weight", ["batch"], expression=tissues)
    assert "40 dropped, missing_covariate" in said and "not_in_tissue" not in said


@pytest.mark.parametrize(
    ("trait", "value", "culprit"),
    [
        (SICK, lambda t, x: 1 * (x > x.median()), "'g03'"),
        (SICK, lambda t, x: 1 * (x + 2 * (t["sex"] == "M") > x.median() + 1), "'g03'"),
        (SICK, lambda t, x: 1 * (t["age"] > 55), "the covariates alone"),
        (DAYS, lambda t, x: 100 - 5 * x, "'g03'"),
    ],
)
def test_separation_is_a_warning(cohort, trait, value, culprit):
    cohort.traits[trait["name"]] = value(cohort.traits, cohort.expression["g03"])
    assert f"without fail by {culprit}" in cohort.check(trait, ["sex", "age"])


@pytest.mark.parametrize("unit", [1e-9, 1, 86_400e9])
def test_only_the_order_of_survival_times_matters(cohort, run_jobs, unit):
    cohort.traits["days"] *= unit
    (gene,) = cohort.named(run_jobs, DAYS).itertuples()
    assert gene.gene == "g03" and np.exp(gene.estimate) == pytest.approx(2.14, rel=0.1)


def test_genes_on_chromosomes_of_other_names_are_never_passed_over_in_silence(cohort, run_jobs):
    genes = pd.read_csv(FAMILIES / "genes.csv")
    genes.assign(chr="scaffold_" + genes["chr"].astype(str)).to_csv(
        cohort.folder / "genes.csv", index=False
    )
    assert "Warning" in cohort.check()
    (gene,) = cohort.named(run_jobs, "weight").itertuples()
    assert gene.gene == "g03" and gene.estimate == pytest.approx(1.0, abs=0.1)


def test_a_sample_that_was_left_unlogged_is_named_and_gives_no_direct_effect(cohort, run_jobs):
    cohort.expression.iloc[7] = 2 ** cohort.expression.iloc[7]
    assert cohort.expression.index[7] in cohort.check()
    assert cohort.named(run_jobs, "weight")["gene"].tolist() == ["g03"]
