"""From a config with `gwas` to the tables."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

from addivlib import open_results
from addivlib.cohort.gwas.tally import REASONS
from addivlib.config import Config
from addivlib.config.gwas import GwasInput
from addivlib.config.load import read_config
from addivlib.core.errors import InputError
from addivlib.core.gwas import Gwas
from addivlib.io.gwas.options import GwasColumns
from addivlib.results.schema import COLUMNS
from addivlib.results.show import show
from addivlib.workflow import forecast
from addivlib.workflow.job import Job
from addivlib.workflow.locations import ROOT
from addivlib.workflow.session import Session

N = 100


@pytest.fixture
def configure(tmp_path, snps):
    """Write a cohort and its own trait's GWAS. rs103, rs105 and rs107 repeat their neighbours."""
    rng, samples = np.random.default_rng(4), [f"s{i:03}" for i in range(N)]
    snps = snps.drop(columns="frequency").assign(chromosome="1")
    calls = rng.binomial(2, 0.3, (len(snps), N))
    calls[6] = rng.permutation(np.arange(N) % 2 * 2)  # its frequency cannot tell it from its mirror
    calls[[3, 5, 7]] = calls[2], 2 - calls[4], 2 - calls[6]
    calls[42] = np.where(np.arange(N) < 90, calls[41], calls[42])
    trait = calls[41] - calls[91] + rng.normal(0, 0.5, N)
    snps.join(pd.DataFrame(calls, columns=samples)).to_csv(tmp_path / "g.csv", index=False)
    genes = pd.DataFrame(rng.standard_normal((N, 5)), pd.Index(samples, name="id"), list("abcde"))
    genes.to_csv(tmp_path / "e.csv")
    genes[[]].assign(y=trait).to_csv(tmp_path / "y.csv")
    fits = pd.DataFrame([stats.linregress(row, trait) for row in calls], columns=[*"bcrp", "se"])
    study = snps.rename(columns={"counted_allele": "ea", "other_allele": "oa"})
    study = study.join(fits[["b", "se", "p"]]).assign(n=N)
    study.drop([2, 4, 6]).to_csv(tmp_path / "aliased.csv", index=False)
    study.to_csv(tmp_path / "whole.csv", index=False)

    def configure(**changes):
        settings = {
            "genotypes": "g.csv",
            "expression": "e.csv",
            "gwas": [{"name": x, "path": f"{x}.csv", "same_strand": True} for x in names],
            "scan": {"permutations": 20},
            "finemap": False,
            "kinship": "none",
        }
        (tmp_path / "config.yaml").write_text(yaml.safe_dump(settings | changes))
        return Session(read_config(tmp_path / "config.yaml", Config), tmp_path / "out")

    names = "whole", "aliased"
    return configure


def test_an_alias_stands_in_with_the_right_sign(configure):
    session = configure()
    session.preprocess()
    job = Job(session.plan, session.plan.only("adjust"), [])
    whole, aliased = (job.of_gwas(Gwas, name) for name in ("whole", "aliased"))
    assert len(whole.snps) == len(whole.z) == 117
    np.testing.assert_allclose([aliased.z, aliased.effect], [whole.z, whole.effect], atol=1e-9)
    said = forecast.check(session.config)
    assert "dropped, spare_alias: 3 rows" in said and "merged, through_alias: 3 rows" in said
    assert "whole is skipped by crossfit and paper" in said


@pytest.mark.parametrize("measured", [False, True])
def test_the_tables(measured, configure, run_jobs, tmp_path):
    more = {"phenotypes": {"path": "y.csv", "traits": ["y"]}, "methods": []} if measured else {}
    out = run_jobs(configure(**more))
    scans, peaks = pd.read_parquet(out / "scans.parquet"), pd.read_csv(out / "peaks.tsv", sep="\t")
    assert list(scans["trait"].unique()) == ["y"] * measured + ["whole", "aliased"]
    own = scans.query("trait == 'whole'").merge(pd.read_csv(tmp_path / "whole.csv"), on="snp")
    np.testing.assert_allclose(own["p_value"], own["p"])
    ratio = 1 + (own["b"] / own["se"]) ** 2 / (N - 2)
    np.testing.assert_allclose(own["lod"], N / 2 * np.log10(ratio), atol=1e-9)
    assert set(own["snp"][own["p"] < 5e-8]) == {"rs141", "rs142", "rs191"}
    assert set(peaks.query("trait == 'whole'")["lead_snp"]) == {"rs141", "rs191"}
    qc = pd.read_csv(out / "qc.tsv", sep="\t").query("kind == 'gwas'")
    assert qc[["id", "reason"]].to_numpy().tolist() == [
        ["whole", "spare_alias"],
        ["aliased", "through_alias"],
    ]
    record = json.loads((out / "run.json").read_text())
    assert record["n_samples"]["whole"] == N and str(tmp_path / "whole.csv") in record["inputs"]
    assert "whole, from a GWAS of 100 samples" in (out / "summary.txt").read_text()


@pytest.mark.parametrize("measured", [False, True])
def test_a_whole_run(measured, configure, run_jobs, tmp_path):
    more = {"phenotypes": {"path": "y.csv", "traits": ["y"]}, "methods": ["crossfit"]}
    small = {"finemap": True, "figures": 1, "calibration": 0, "permutations": 0}
    run_jobs(configure(**small, **more if measured else {}), "publish")
    results = open_results(tmp_path / "out")
    signals = results.signals.query("trait == 'whole'").set_index("signal")
    # A hundred samples cannot vouch for a second signal of this size, 50 kb from the first.
    assert signals["lead_snp"].to_dict() == {1: "rs191"}
    assert signals[["power", "influential"]].isna().all(axis=None)
    peaks = results.peaks.query("trait == 'whole'")
    assert peaks.set_index("lead_snp")["signal"].fillna(0).to_dict() == {"rs191": 1, "rs141": 0}
    assert set(results.signals["trait"]) == {"whole", "aliased", *["y"] * measured}
    assert list(results.signals) == [*COLUMNS["signals.tsv"]]
    assert "own signals there" in show(results, "whole", None, "1:1-300000", None)
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "two-sample Mendelian" in page and "are skipped for this trait" in page
    assert ("random effect with the covariance" in page) == measured


def test_the_manual_has_every_key_and_reason():
    page = "".join((ROOT / "docs" / x).read_text("utf-8") for x in ("gwas.md", "quality.md"))
    names = [*GwasInput.model_fields, *GwasColumns.model_fields, *REASONS]
    assert [name for name in names if f"`{name}`" not in page] == []


def test_a_changed_file_reruns_only_what_depends_on_it(configure, run_jobs, tmp_path):
    measured = {"phenotypes": {"path": "y.csv", "traits": ["y"]}, "methods": []}
    run_jobs(before := configure(**measured))
    pd.read_csv(tmp_path / "whole.csv")[:-1].to_csv(tmp_path / "whole.csv", index=False)
    (after := configure(**measured)).preprocess()
    new = [task.stage for task in after.plan.tasks if task.name not in before.plan.by_name]
    assert new[:3] == ["read_gwas", "adjust", "write_tables"]
    old, now = (Job(x.plan, x.plan.only("adjust"), []).facts.gwas for x in (before, after))
    assert old["aliased"] == now["aliased"] and old["whole"] != now["whole"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gwas": None}, "`phenotypes` or `gwas` is required"),
        ({"phenotypes": {"path": "y.csv", "traits": ["whole"]}}, "the trait 'whole' twice"),
        ({"covariates": {"columns": ["age"]}}, "needs a `path` of its own"),
        ({"genotypes": {"path": "g.csv", "coding": "continuous"}}, "cohort that has no alleles"),
        ({"gwas": {"name": "x", "path": "y.csv"}}, "no column of effects"),
    ],
)
def test_refusals(changes, message, configure):
    with pytest.raises(InputError, match=message):
        configure(**changes).preprocess()
