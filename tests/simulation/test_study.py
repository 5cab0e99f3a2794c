"""`addiv study` from the command line, and its refusals."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from addivlib import AdditiveIV
from addivlib.core.errors import InputError
from addivlib.simulation import simulate
from addivlib.simulation.grid import Case, cases
from addivlib.simulation.replicate import run_replicate
from addivlib.workflow.launch.execution import Execution
from addivlib.workflow.study import StudyOptions, deal, run_study

SMALL = {"tables": "estimation", "methods": "linear,naive", "samples": "200"}


def study(out, replicates):
    options = [f"--{key}={value}" for key, value in SMALL.items()]
    command = ["study", f"--out={out}", "--cores=1", f"--replicates={replicates}", *options]
    done = subprocess.run(
        [sys.executable, "-m", "addivlib", *command], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stderr


def test_a_study_grows_and_shrinks_without_repeating_a_fit(tmp_path, capfd):
    out = tmp_path / "a study"
    assert "4 fits, of which 4 are" in study(out, 1)
    first = (out / "summary.tsv").read_bytes()
    assert "12 fits, of which 8 are" in study(out, 3)
    assert sum(log.read_text().count("replicate") for log in out.glob("logs/study/*")) == 12

    replicates = pd.read_csv(out / "replicates.tsv", sep="\t")
    last = replicates.iloc[-4]
    cohort = simulate(last["design"], 200, 100, seed=int(last["seed"]))
    fit = AdditiveIV(last["method"], tuning="bic", subsamples=0, random_state=int(last["seed"]))
    fit.fit(cohort.expression, cohort.trait, cohort.genotypes)
    assert last["l1_error"] == pytest.approx(np.abs(fit.coef_ - cohort.beta).sum())
    errors = replicates.groupby(["design", "method"], sort=False)["l1_error"]
    summary = pd.read_csv(out / "summary.tsv", sep="\t")
    np.testing.assert_allclose(summary[["value", "mc_error"]], errors.agg(["mean", "sem"]))
    assert (out / "estimation.png").read_bytes().startswith(b"\x89PNG")

    assert run_study(out, StudyOptions(replicates=1, **SMALL), Execution(1)) == 0
    assert "4 fits, of which 0 are" in capfd.readouterr().err
    assert (out / "summary.tsv").read_bytes() == first


def test_a_replicate_with_inference_finds_strong_genes():
    scores = run_replicate(Case("genes", "f2", 30, 800, 5, "crossfit"), 1, 1)
    assert scores["significant_nonzero"] >= 4
    assert scores["causal_in_significant_loci"] >= 4
    assert sum(scores["locus_sizes"]) >= scores["tested_nonzero"] + scores["tested_null"]


@pytest.mark.parametrize("cores", [2, None])
def test_jobs_hold_every_replicate_once(cores):
    units = [(case, r) for case in cases("validation") for r in range(5)]
    batches = deal(units, "key", 1, cores)
    packed = [(Case(**case), r) for batch in batches for case, r in batch.settings["units"]]
    assert len(packed) == len(units)
    assert set(packed) == set(units)
    assert 1 < len(batches) < len(units) / 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid": "fast"}, "--grid.*quick, validation, full"),
        ({"tables": "estimation,power"}, "--tables: 'power'"),
        ({"tables": "loci", "methods": "naive"}, "--methods.*Choose from crossfit"),
        ({"genes": "600"}, "--genes"),
        ({"replicates": 0}, "--replicates"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        run_study(tmp_path / "out", StudyOptions(**options), Execution(1))
    assert not list(tmp_path.iterdir())


def test_a_dry_run_writes_nothing(tmp_path, capfd):
    assert run_study(tmp_path / "out", StudyOptions(**SMALL), Execution(1, extra=("-n",))) == 0
    assert "batch 1 of" in capfd.readouterr().out
    assert not list(tmp_path.iterdir())


def test_foreign_files_are_not_replaced(tmp_path):
    (tmp_path / "summary.tsv").write_text("mine")
    with pytest.raises(InputError, match="did not write it"):
        run_study(tmp_path, StudyOptions(), Execution(1))
    assert (tmp_path / "summary.tsv").read_text() == "mine"
