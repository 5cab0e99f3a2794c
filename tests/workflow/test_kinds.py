"""Relatives, founders, tissues, and binary and survival traits, from the files to the page."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml

from addivlib import AdditiveIV
from addivlib.config import Config
from addivlib.config.load import read_config
from addivlib.core.errors import InputError
from addivlib.report.figures import _wanted
from addivlib.simulation import write_cohort
from addivlib.workflow import forecast
from addivlib.workflow.job import Job
from addivlib.workflow.reporting import finished_run
from addivlib.workflow.session import Session


def table(path, **options):
    return pd.read_csv(path, sep="\t", **options)


def configured(folder, **changes):
    path = folder / "config.yaml"
    quick = {"crossfit": {"subsamples": 0, "repeats": 1}, "permutations": 0, "calibration": 0}
    path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | quick | changes))
    return read_config(path, Config)


@pytest.fixture
def analyse(run_jobs, page_of, tmp_path):
    """Return a function that draws some figures, and gives the tables, the page and all stems."""

    def run(config, *drawn):
        session = Session(config, tmp_path / "out")
        folder = run_jobs(session)
        found = finished_run(Job(session.plan, session.plan.only("write_report"), []))
        figures = {picture.stem: draw for picture, draw in _wanted(found)}
        assert all(figures[stem]().figure.axes for stem in drawn)
        return folder, page_of(found), set(figures)

    return run


def named(folder, trait="trait"):
    effects = table(folder / "effects.tsv").fillna({"tissue": ""})
    rows = effects[(effects["pip"] > 0.8) & (effects["trait"] == trait)]
    return set(zip(rows["gene"], rows["tissue"], strict=True))


def causal(folder):
    truth = table(folder / "truth.tsv").query("beta != 0")
    return set(zip(truth["gene"], truth.get("tissue", [""] * len(truth)), strict=True))


def test_two_tissues_name_the_causal_one_as_the_estimator_does(analyse, tmp_path):
    write_cohort(tmp_path, "tissues", 300, 30, 57)
    config = configured(tmp_path)
    folder, page, _ = analyse(config)
    assert len(named(folder)) >= 3 and named(folder) <= causal(tmp_path)
    assert "<th>Measurements</th>" in page
    assert table(folder / "loci.tsv")["lead_tissue"].isin(["liver", "adipose"]).all()
    assert set(table(folder / "curves.tsv")[["gene", "tissue"]].itertuples(False, None)) >= named(
        folder
    )

    job = Job(plan := Session(config, tmp_path / "out").plan, plan.only("adjust"), [])
    cohort, samples = job.cohort, list(job.cohort.samples)
    genes = cohort.genes.sort_values("column")
    x = pd.DataFrame(cohort.expression, samples, genes["gene"])
    tissues = {
        name: x.loc[cohort.measured[:, number], cohort.tissues == number]
        for number, name in enumerate(cohort.tissue_names)
    }
    y = table(tmp_path / "phenotypes.tsv", index_col=0).loc[samples]
    z = pd.DataFrame(cohort.genotypes().read(slice(None)), samples)
    fit = AdditiveIV(subsamples=0, repeats=1, random_state=config.seed)
    fit.fit(tissues, y["trait"], z, y[["sex"]], cohort.snps, genes)
    ours, theirs = fit.summary(), table(folder / "effects.tsv")
    assert ours[["gene", "tissue"]].to_numpy().tolist() == genes[["gene", "tissue"]].values.tolist()
    for column in ("pip", "first_stage_f"):
        np.testing.assert_allclose(ours[column], theirs[column], rtol=1e-4, atol=1e-6)
    np.testing.assert_allclose(
        fit.curves()["effect"], table(folder / "curves.tsv")["effect"], rtol=1e-4, atol=1e-6
    )


def test_founders_with_a_kinship_file(analyse, tmp_path):
    write_cohort(tmp_path, "founders", 300, 30, 57)
    samples = table(tmp_path / "phenotypes.tsv", index_col=0).index
    litters = np.arange(300) // 4
    matrix = pd.DataFrame((litters[:, None] == litters) + np.eye(300), samples, samples)
    matrix.iloc[::-1, ::-1].to_csv(tmp_path / "k.csv")
    config = configured(tmp_path, kinship={"path": "k.csv"})
    folder, page, _ = analyse(config, "founders-trait", "locus-trait-1", "eqtl-trait")
    assert len(named(folder)) >= 3 and named(folder) <= causal(tmp_path)
    record = json.loads((folder / "run.json").read_text())
    assert "75 families" in record["kinship"]["finding"] and record["kinship"]["finding"] in page
    assert str(tmp_path / "k.csv") in record["inputs"] and "trait" in record["heritability"]
    instruments = table(folder / "instruments.tsv")
    assert instruments.filter(like="founder_").notna().to_numpy().sum() == 8 * len(instruments) > 0

    matrix.iloc[0, 1] = 0.2
    matrix.to_csv(tmp_path / "k.csv")
    with pytest.raises(InputError, match=r"k\.csv: it is not symmetric"):
        forecast.check(config)


def test_kinship_moves_crossfit_and_leaves_paper_alone(run_jobs, tmp_path):
    write_cohort(tmp_path, "families", 150, 10, 380)
    methods, jobs = {"methods": ["crossfit", "paper"], "paper": {"subsamples": 0}}, {}
    for choice in ("auto", "none"):
        session = Session(configured(tmp_path, kinship=choice, **methods), tmp_path / "out")
        session.preprocess()
        jobs[choice] = {task.method: task.name for task in session.plan.stage("first_stage")}
    assert jobs["auto"]["paper"] == jobs["none"]["paper"]
    assert jobs["auto"]["crossfit"] != jobs["none"]["crossfit"]
    assert "the samples are related" in forecast.check(configured(tmp_path, kinship="auto"))


def test_binary_and_survival_traits_are_shown_as_ratios_and_skipped_by_paper(analyse, tmp_path):
    write_cohort(tmp_path, "survival", 600, 20, 38)
    traits = table(tmp_path / "phenotypes.tsv", index_col=0)
    traits["early"] = np.where(traits["trait"] < traits["trait"].median(), "yes", "no")
    traits.assign(days=traits["trait"]).to_csv(tmp_path / "phenotypes.tsv", sep="\t")
    listed = [{"name": "trait", "type": "survival", "event": "event"}]
    listed += [{"name": "early", "type": "binary"}]
    phenotypes = {"path": "phenotypes.tsv", "traits": listed}
    with pytest.raises(InputError, match="paper cannot model a survival trait"):
        configured(tmp_path, phenotypes=phenotypes, methods=["paper"])
    listed.append("days")
    config = configured(
        tmp_path, phenotypes=phenotypes, methods=["crossfit", "paper"], paper={"subsamples": 0}
    )
    drawn = "outcome-trait", "outcome-early", "locus-trait-1", "forest-early", "curves-trait"
    folder, page, figures = analyse(config, *drawn)
    assert len(named(folder)) >= 3 and named(folder) <= causal(tmp_path)
    assert "outcome-days" not in figures
    effects = table(folder / "effects.tsv")
    assert set(effects.loc[effects["method"] == "paper", "trait"]) == {"days"}
    summary = (folder / "summary.txt").read_text()
    assert "early is skipped: paper cannot model a binary trait" in summary
    first = table(folder / "candidates.tsv").iloc[0]
    assert f"hazard ratio {np.exp(first['estimate']):.3g} [" in summary
    assert "Odds ratio per unit of expression" in page and "coded &#39;yes&#39;" in page


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("kinship", "sometimes", "key kinship: it should be auto, genotypes, none, or"),
        ("kinship", {"pth": "k.csv"}, "section kinship: unknown key 'pth'. Did you mean 'path'"),
        ("hidden_factors", -1, "key hidden_factors: it should be auto, or a whole number"),
    ],
)
def test_mistakes_in_the_keys(tmp_path, key, value, message):
    write_cohort(tmp_path, "f2", 30, 5, 19)
    with pytest.raises(InputError, match=message):
        configured(tmp_path, **{key: value})
