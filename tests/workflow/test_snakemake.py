"""The workflow as Snakemake's users start it."""

import json
import re
import shlex
import subprocess
import sys
import sysconfig
from itertools import pairwise
from unittest.mock import Mock

import numpy as np
import pandas as pd
from snakemake.logging import LogEvent, logger

from addivlib.workflow.cache.lock import lock_folder, release_locks
from addivlib.workflow.launch.execution import Execution
from addivlib.workflow.locations import ROOT
from addivlib.workflow.rules import Rules
from addivlib.workflow.submitter import run_session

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


def test_the_rule_graph_is_the_manual_s_and_previews_write_nothing(shell, tmp_path):
    assert "in a good condition" in shell(f"{SNAKEMAKE} --lint 2>&1", tmp_path)
    drawn = edges(shell(f"{SNAKEMAKE} --rulegraph mermaid-js", tmp_path))
    chain = ["prepare", "kinship", "adjust", "first_stage", "second_stage", "inference"]
    chain += ["curves", "write_tables"]
    assert {*pairwise(chain), ("first_stage", "stability"), ("stability", "inference")} <= drawn
    assert drawn == edges((ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8"))
    assert not (tmp_path / "results").exists()


def edges(mermaid):
    names = dict(re.findall(r"(id\d+)\[(\w+)\]", mermaid))
    return {(names[a], names[b]) for a, b in re.findall(r"(id\d+) --> (id\d+)", mermaid)}


def test_a_dry_run_shows_what_is_left_and_touches_nothing(fitted):
    def state():
        return {path: path.stat().st_mtime_ns for path in fitted.folder.rglob("*")}

    lock_folder(fitted.configure(confidence=0.9).out)
    before = state()
    done = fitted.run("--", "--dry-run")
    after = state()
    release_locks()
    assert done.returncode == 0, done.stderr
    assert set(re.findall(r"^(\w+) +\d+$", done.stdout, re.M)) == {
        *(
            "inference",
            "curves",
            "finemap",
            "write_tables",
            "draw_figures",
            "write_report",
            "publish",
            "all",
            "total",
        )
    }
    assert after == before


def analysed(out):
    """Return the number of samples in the cohort that was read into a result folder."""
    (manifest,) = out.glob("work/prepare/*/cohort.json")
    return len(json.loads(manifest.read_text())["samples"])


def test_a_config_in_the_config_folder_is_read_and_until_reaches_past_the_checkpoints(
    project, shell
):
    (project.lean().folder / "config").mkdir()
    project.config.rename(project.folder / "config" / "config.yaml")
    shell(f"{SNAKEMAKE} --cores 1 --until first_stage", project.folder)
    results = project.folder / "results"
    assert analysed(results) == 160
    assert len(list(results.glob("work/first_stage/*"))) == 1
    assert not (results / "cohort").exists() and not list(results.glob("work/second_stage/*"))


HOST = """
configfile: "config.yaml"

module addiv:
    snakefile: {snakefile!r}
    {config}
    prefix: "iv"

use rule * from addiv as addiv_*

use rule first_stage from addiv as addiv_first_stage with:
    priority: 1

rule normalise:
    input: "raw.tsv"
    output: "expression.tsv"
    shell: "cp {{input}} {{output}}"

rule everything:
    default_target: True
    input: "iv/results/effects.tsv"

onsuccess:
    print("The host is done.")
"""


def test_as_a_module_it_analyses_the_cohort_that_other_rules_make(project, shell, tmp_path):
    alone = project.lean().copy(tmp_path / "alone")
    (project.folder / "expression.tsv").rename(project.folder / "raw.tsv")
    host, snakefile = project.folder / "Snakefile", str(ROOT / "Snakefile")
    host.write_text(HOST.format(snakefile=snakefile, config=""))
    assert "`config:` directive" in shell("snakemake -n 2>&1", project.folder, status=2)
    host.write_text(HOST.format(snakefile=snakefile, config="config: config"))
    said = shell("snakemake --cores 2", project.folder)
    assert project.tables(project.folder / "iv" / "results") == alone.tables(alone.fit())
    assert said.startswith("The host is done.") and said.count("report.html") == 1

    raw = project.folder / "raw.tsv"
    raw.write_text(raw.read_text().rsplit("\t", 1)[0] + "\thigh\n")
    assert "'high'" in shell("snakemake --cores 2 2>&1", project.folder, status=2)


def test_a_profile_s_memory_per_cpu_gives_way_to_each_job_s_own(project, monkeypatch):
    asked = {}

    def note(record):
        if getattr(record, "event", None) == LogEvent.JOB_INFO:
            asked[record.rule_name] = record.resources.get("mem_mb_per_cpu")

    session = project.lean().session()
    session.preprocess()
    defaults = "--default-resources", "mem_mb_per_cpu=1800"
    own = "--set-resources", "scan_genes:mem_mb=16000", "scan_traits:mem_mb_per_cpu=77"
    monkeypatch.setattr(logger, "filters", [note])
    assert run_session(session, Execution(1, extra=("--dry-run", *defaults, *own))) == 0
    assert asked["first_stage"] == session.plan.only("first_stage").mem_mb() != 1800
    assert (asked["scan_genes"], asked["scan_traits"]) == (16000, 77)


def test_under_conda_a_job_runs_this_package_with_the_environment_s_python(project, tmp_path):
    python = tmp_path / "an env" / "bin" / "python"
    python.parent.mkdir(parents=True)
    # Without its site module, Python has the libraries and no installed addiv.
    libraries = shlex.quote(sysconfig.get_path("purelib"))
    python.write_text(f'#!/bin/sh\nPYTHONPATH={libraries} exec "{sys.executable}" -S "$@"\n')
    python.chmod(0o755)
    assert subprocess.run(
        [python, "-P", "-c", "import addivlib.cli"], capture_output=True
    ).returncode

    session = project.session()
    session.begin()
    release_locks()
    engine = Mock(results=project.out, out=project.out, uses_conda=True)
    script = f"{Rules(engine).python} scripts/prepare.py"
    files = shlex.join([str(tmp_path / "log"), str(session.plan.path_of("prepare"))])
    environment = {"CONDA_PREFIX": str(python.parents[1])}
    subprocess.run(f"{script} {files}", shell=True, check=True, env=environment)
    assert analysed(project.out) == 160


def test_bad_input_exits_with_status_2(project):
    project.configure(permutation=1)
    command = [sys.executable, "-m", *shlex.split(SNAKEMAKE), "--cores", "1"]
    done = subprocess.run(command, cwd=project.folder, capture_output=True, text=True)
    assert done.returncode == 2
    assert "Did you mean 'permutations'?" in done.stderr
    assert "Traceback" not in done.stderr
