"""The scans and the samples without expression, from the files to the page."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from addivlib.model.scans.traits import TraitScan
from addivlib.report.figures import _wanted
from addivlib.results.schema import COLUMNS
from addivlib.simulation import write_cohort
from addivlib.workflow.job import Job
from addivlib.workflow.reporting import finished_run

QUICK = {"methods": [], "permutations": 0, "scan": {"permutations": 40}}
# Samples, genes and SNPs. Among relatives, a locus can stand out only from many markers.
SIZES = {
    **dict.fromkeys(("binary", "survival"), (1000, 20, 57)),
    **dict.fromkeys(("founders", "tissues"), (400, 20, 57)),
    **dict.fromkeys(("families", "human"), (400, 20, 1100)),
}


def read(path, **options):
    return pd.read_csv(path, sep="\t", **options)


def edit(path, change):
    change(read(path, index_col=0)).to_csv(path, sep="\t")


@pytest.fixture
def page(page_of):
    """Return a function that draws the scans' figures, and gives the page."""

    def draw_all(project):
        project.fit()
        plan = project.plan()
        run = finished_run(Job(plan, plan.only("write_report"), []))
        drawn = [draw() for picture, draw in _wanted(run) if picture.kind in ("scan", "eqtl_map")]
        assert len(drawn) == 1 + len(run.outcomes)
        return page_of(run)

    return draw_all


def test_without_methods_the_scans_and_fine_mapping_reach_the_report(project, page):
    project.configure(**QUICK | {"interactions": ["sex"], "permutations": 1})
    tables = project.fit()
    for name, columns in COLUMNS.items():
        table = pd.read_parquet(tables / name) if "parquet" in name else read(tables / name)
        assert tuple(table) == columns
    peaks = read(tables / "peaks.tsv").query("level == 'significant'")
    causal = read(project.folder / "truth.tsv").query("beta != 0")["gene"]
    homes = read(project.folder / "genes.tsv", index_col=0).loc[causal, "chromosome"]
    assert len(peaks) >= 2 and set(peaks["chromosome"]) <= set(homes)
    assert peaks["signal"].isin(read(tables / "signals.tsv")["signal"]).all()
    assert set(read(tables / "peak_effects.tsv")["group"].dropna()) == {"female", "male"}
    assert read(tables / "eqtl.tsv").query("local")["gene"].isin(causal).sum() >= 4
    assert peaks["lead_snp"].iloc[0] in page(project)
    assert "may differ by sex" in (tables / "summary.txt").read_text()


def test_a_run_tests_itself_alike_in_any_number_of_shards(project, tmp_path):
    project.configure(**QUICK | {"calibration": 14})
    other = project.copy(tmp_path / "other").configure(shards=2)
    tables = project.fit()
    marks = read(tables / "calibration.tsv", index_col="kind")
    assert len(other.plan().stage("calibrate")) == 2
    pd.testing.assert_frame_equal(read(other.fit() / "calibration.tsv", index_col="kind"), marks)
    assert marks["questions"]["planted"] == 2 and marks["right"]["planted"] > 0
    assert "The run tested itself" in (tables / "summary.txt").read_text()


def test_a_trait_that_only_samples_without_expression_have(project, page):
    edit(project.folder / "expression.tsv", lambda table: table.iloc[:, :80])
    edit(
        project.folder / "phenotypes.tsv",
        lambda table: table.assign(trait=table["trait"].where(np.arange(160) >= 80)),
    )
    methods = {"methods": ["crossfit", "paper"], "crossfit": {"subsamples": 2, "repeats": 1}}
    tables = project.configure(**QUICK | methods | {"paper": {"subsamples": 0}}).fit()
    assert set(pd.read_parquet(tables / "scans.parquet")["n"]) == {80}
    assert len(read(tables / "eqtl.tsv")) > 10
    assert read(tables / "effects.tsv")["estimate"].isna().all()
    assert any(
        "paper" in each for each in json.loads((tables / "run.json").read_text())["warnings"]
    )
    assert "80" in page(project)


def test_samples_without_expression_serve_the_scan_and_leave_the_published_methods_alone(project):
    edit(project.folder / "expression.tsv", lambda table: table.iloc[:40, :120])
    methods = {method: {"subsamples": 2} for method in ("paper", "linear", "naive")}
    project.configure(**QUICK | methods | {"methods": list(methods), "permutations": 1})
    every = project.tables(tables := project.fit())
    assert set(pd.read_parquet(tables / "scans.parquet")["n"]) == {160}
    project.out = project.folder / "fewer"
    fewer = project.tables(tables := project.configure(qc={"require_expression": True}).fit())
    assert set(pd.read_parquet(tables / "scans.parquet")["n"]) == {120}
    for name in ("effects.tsv", "loci.tsv", "instruments.tsv", "controls.tsv", "stability.parquet"):
        assert every[name] == fewer[name], name


def test_a_locus_on_x_is_scanned_beside_sex(project, page):
    path = project.folder / "genotypes.geno"
    traits = read(project.folder / "phenotypes.tsv", index_col=0)
    rng, male = np.random.default_rng(0), (traits["sex"] == "male").to_numpy()
    z = rng.integers(2, size=160) * (1 + male)
    with path.open("a") as file:
        file.write("\t".join(["X", "onX", "1", "1", *np.array(list("AHB"))[z]]) + "\n")
    y = z + rng.standard_normal(160)
    edit(project.folder / "phenotypes.tsv", lambda table: table.assign(trait=y))
    tables = project.configure(**QUICK, qc={"include_x": True}, interactions=["sex"]).fit()
    peaks = read(tables / "peaks.tsv").query("lead_snp == 'onX'")
    null, fit = (sm.OLS(y, np.c_[1.0 * male, ~male, *more]).fit() for more in ([], [z, z == 1]))
    assert peaks["lod"].tolist() == pytest.approx([(fit.llf - null.llf) / np.log(10)] * 2)
    assert "cannot be tested here" in page(project)


@pytest.mark.parametrize("design", SIZES)
def test_every_kind_of_cohort_has_peaks_and_eqtl_at_its_causes(project, page, tmp_path, design):
    project = type(project)(tmp_path / design, project.run_jobs)
    write_cohort(project.folder, design, *SIZES[design])
    tables = project.configure(**QUICK, finemap=False).fit()
    causal = read(project.folder / "truth.tsv").query("beta != 0")["gene"]
    eqtl = read(tables / "eqtl.tsv").query("local").merge(causal)
    assert eqtl["gene"].nunique() >= 4
    assert set(eqtl["tissue"].dropna()) <= {"liver", "adipose"}
    peaks = read(tables / "peaks.tsv")
    assert peaks["level"][0] == "significant" and peaks["chromosome"][0] in set(eqtl["chromosome"])
    terms = set(read(tables / "peak_effects.tsv")["term"])
    assert terms == (set("ABCDEFGH") if design == "founders" else {"additive", "dominance"})
    assert peaks["lead_snp"][0] in page(project)


def test_the_mouse_cross_s_cholesterol(project, shared):
    config = (shared / "bxh" / "clinical.yaml").read_text()
    for key in ("path: ", "annotation: "):
        config = config.replace(key, f"{key}{shared / 'bxh'}/")
    project.config.write_text(config)
    project.configure(**QUICK, finemap=False).fit("scan_traits")
    plan = project.plan()
    job = Job(plan, plan.only("write_tables"), list(plan.stage("scan_traits")))
    found = job.gather(TraitScan, "scan_traits", job.facts.traits["Total_Chol"])
    assert found.thresholds["n"].item() == 315
    assert found.peaks["lod"][0] == pytest.approx(9.0, abs=0.05)
    assert job.cohort.snps["chromosome"].iloc[found.peaks["lead_snp"][0]] == "1"
