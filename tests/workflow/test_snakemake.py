"""The workflow as Snakemake's users start it."""

import json
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from addivlib.model.methods import Method
from addivlib.workflow import costs
from addivlib.workflow.locations import ROOT
from addivlib.workflow.plan import Task

SNAKEMAKE = f"snakemake --snakefile {shlex.quote(str(ROOT / 'Snakefile'))}"


def test_a_cohort_without_instruments_finishes_and_says_so(project, shell, tmp_path):
    path = project.lean().folder / "expression.tsv"
    expression = pd.read_csv(path, sep="\t", index_col=0).iloc[:12]
    expression[:] = np.random.default_rng(0).standard_normal(expression.shape)
    expression.to_csv(path, sep="\t")

    # Fitted here, to save starting four jobs; Snakemake must find these files up to date.
    results = project.out = tmp_path / "a b" / "results"
    project.configure(seed=7).fit()
    project.configure(seed=1)

    command = f"{SNAKEMAKE} --configfile 'my cohort/config.yaml' --directory 'a b' --config seed=7"
    said = shell(f"{command} --cores 2", tmp_path)
    assert not (results / "logs" / "first_stage").exists()
    assert "No gene has an instrument" in said
    effects = pd.read_parquet(results / "effects.parquet")
    assert len(effects) == 12
    assert set(effects["status"]) <= {"no_instrument", "weak_instrument"}
    assert effects["ci_low"].isna().all()
    assert json.loads((results / "run.json").read_text())["config"]["seed"] == 7


def test_the_demo_is_planned_without_a_config_and_the_rules_lint(shell, tmp_path):
    said = shell(f"{SNAKEMAKE} --lint 2>&1", tmp_path)
    assert "your workflow is in a good condition" in said
    plan = json.loads((tmp_path / "results" / "work" / "plan.json").read_text())
    assert plan["config"]["expression"]["path"] == str(tmp_path / "results/cohort/expression.tsv")


def test_bad_input_exits_with_status_2(project):
    project.configure(permutation=1)
    command = [sys.executable, "-m", *shlex.split(SNAKEMAKE), "--cores", "1"]
    done = subprocess.run(command, cwd=project.folder, capture_output=True, text=True)
    assert done.returncode == 2
    assert "Did you mean 'permutations'?" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("seconds", [0.1, 45, 400, 7_000, 50_000])
@pytest.mark.parametrize("cores", [None, 2, 64])
def test_auto_shards_last_minutes_and_fill_the_cores(seconds, cores):
    shards = costs.auto_shards(seconds, cores)
    assert seconds / shards <= 180
    assert shards == 1 or seconds / shards >= (90 if cores is None else 10)
    if cores and seconds >= 10 * cores:
        assert shards % cores == 0


@pytest.mark.parametrize(("snps", "measured_mb"), [(2100, 1384), (4000, 1414)])
def test_the_predicted_memory_holds_the_gram_matrices_of_every_fold(snps, measured_mb):
    size = costs.Size(samples=400, genes=250, snps=snps, window=None, continuous=False)
    cost = costs.stage_cost("first_stage", size, Method.preset("paper"), 1, 0)
    assert costs.START_MEGABYTES + cost.megabytes == pytest.approx(measured_mb, rel=0.15)


def test_a_retry_asks_for_more_and_shards_cover_all_items():
    tasks = [Task("first_stage", "", "", 100, 900, shard=i, n_shards=3) for i in range(3)]
    assert [item for task in tasks for item in task.share(10)] == list(range(10))
    assert 900 < tasks[0].mem_mb(1) < tasks[0].mem_mb(2) < tasks[0].mem_mb(3)
    assert 100 / 60 < tasks[0].minutes(1) < tasks[0].minutes(2) < tasks[0].minutes(3)
