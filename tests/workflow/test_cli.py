"""The commands, called in this process. Whole runs are in test_failures and test_snakemake."""

import json
import os
import subprocess
import sys

import pytest

from addivlib import __version__, cli
from addivlib.config import Config
from addivlib.config.load import read_config
from addivlib.workflow.cache.lock import release_locks
from addivlib.workflow.launch.execution import Execution


@pytest.fixture
def addiv(monkeypatch, capsys):
    """Call the command, with Snakemake out of reach, and return its status and all it printed."""

    def call(*words):
        monkeypatch.setattr(Execution, "run", lambda *_: pytest.fail("jobs were started"))
        monkeypatch.setattr(sys, "argv", ["addiv", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        release_locks()
        return stop.value.code, "".join(capsys.readouterr())

    return call


def rewrite(name, change):
    def damage(project):
        path = project.folder / name
        rows = [line.split("\t") for line in path.read_text().splitlines()]
        path.write_text("".join("\t".join(row) + "\n" for row in change(rows)))

    return damage


def setting(**settings):
    return lambda project: project.configure(**settings)


BAD_INPUT = {
    "missing file": (
        lambda project: (project.folder / "expression.tsv").unlink(),
        ["expression.tsv"],
    ),
    "missing trait": (
        setting(phenotypes={"path": "phenotypes.tsv", "traits": ["height"]}),
        ["phenotypes.tsv", "height"],
    ),
    "missing covariate": (setting(covariates={"columns": ["age"]}), ["phenotypes.tsv", "age"]),
    "no shared samples": (
        rewrite("expression.tsv", lambda r: [[r[0][0], *(f"m{s[1:]}" for s in r[0][1:])], *r[1:]]),
        ["expression.tsv", "m001", "S001"],
    ),
    "duplicate sample": (rewrite("phenotypes.tsv", lambda r: [*r, r[5]]), ["phenotypes", "S005"]),
    "constant trait": (
        rewrite("phenotypes.tsv", lambda r: [r[0], *([s, "3", sex] for s, _, sex in r[1:])]),
        ["phenotypes.tsv", "trait"],
    ),
    "unknown key": (setting(permutation=3), ["config.yaml", "'permutations'"]),
    "unknown method key": (setting(paper={"subsample": 3}), ["config.yaml", "'subsamples'"]),
    "unknown method": (setting(methods=["lasso"]), ["config.yaml", "methods", "crossfit"]),
    "method twice": (setting(methods=["paper", "paper"]), ["config.yaml", "twice"]),
    "finemap as a number": (setting(finemap=3), ["config.yaml", "finemap", "false"]),
    "unknown finemap key": (setting(finemap={"signals": 3}), ["config.yaml", "'max_signals'"]),
    "some figures": (setting(figures="some"), ["config.yaml", "figures", "all"]),
    "no shards": (setting(shards=0), ["config.yaml", "shards", "auto"]),
    "percent as a level": (setting(confidence=95), ["config.yaml", "confidence"]),
    "settings at odds": (setting(paper={"false_selections": 1}), ["paper", "stability_threshold"]),
}


@pytest.mark.parametrize("case", BAD_INPUT)
def test_bad_input_is_explained_before_any_job(addiv, project, case):
    damage, words = BAD_INPUT[case]
    earlier = {"effects.tsv": "earlier", "run.json": json.dumps({"format_version": 1})}
    project.out.mkdir()
    for name, text in earlier.items():
        (project.out / name).write_text(text)
    damage(project)
    for command in (["run", project.config, "--out", project.out], ["check", project.config]):
        status, said = addiv(*command)
        assert status == 2
        assert [word for word in words if word not in said] == [], said
    assert {path.name: path.read_text() for path in project.out.glob("*.*")} == earlier


DEEP_IN_A_FILE = {
    "duplicate gene": (rewrite("expression.tsv", lambda r: [*r, r[1]]), "gene0"),
    "text among numbers": (
        rewrite("expression.tsv", lambda r: [*r[:-1], [*r[-1][:4], "high", *r[-1][5:]]]),
        "high",
    ),
}


@pytest.mark.parametrize("case", DEEP_IN_A_FILE)
def test_check_finds_a_mistake_deep_in_a_file(addiv, project, case):
    damage, word = DEEP_IN_A_FILE[case]
    damage(project)
    status, said = addiv("check", project.config)
    assert (status, "expression.tsv" in said, word in said) == (2, True, True)


def test_the_bound_on_false_selections_is_turned_off_by_false(project):
    project.configure(crossfit={"false_selections": False, "stability_threshold": 0.4})
    assert project.session().config.method("crossfit").false_selections is None


def test_a_setting_without_effect_is_pointed_out(addiv, project):
    said = addiv("check", project.configure(paper={"repeats": 3, "folds": 3}).config)[1]
    assert "paper.repeats has no effect" in said
    assert "folds" not in said


def test_a_name_that_the_terminal_cannot_show_is_escaped(project):
    project.configure(phenotypes={"path": "phenotypes.tsv", "traits": ["größe"]})
    path = project.folder / "phenotypes.tsv"
    path.write_text(path.read_text().replace("trait", "größe", 1), encoding="utf-8")
    command = [sys.executable, "-m", "addivlib", "check", project.config]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert (done.returncode, rb"gr\xf6\xdfe" in done.stdout) == (0, True), done.stderr


def test_a_folder_is_not_taken_from_its_owner(addiv, project):
    (project.out / "figures").mkdir(parents=True)
    status, said = addiv("run", project.config, "--out", project.out)
    assert (status, "addiv did not write it" in said) == (2, True)
    (project.out / "run.json").write_text(json.dumps({"format_version": 2}))
    status, said = addiv("run", project.config, "--out", project.out)
    assert (status, "later version" in said) == (2, True)
    status, said = addiv("run", project.config, "--out", project.config)
    assert (status, "cannot be written here" in said) == (2, True)


@pytest.mark.parametrize(
    ("words", "remedy"),
    [(["--account", "lab"], "--profile slurm"), (["--", "--config", "seed=2"], "in the config")],
)
def test_options_that_would_be_ignored_are_refused(addiv, project, words, remedy):
    status, said = addiv("run", project.config, "--out", project.out, *words)
    assert (status, remedy in said) == (2, True)
    assert not project.out.exists()


def test_check_describes_the_cohort_and_predicts_the_jobs(addiv, project):
    before = set(project.folder.rglob("*"))
    status, said = addiv("check", project.configure(shards=2).config)
    assert status == 0
    assert "160" in said
    assert set(project.folder.rglob("*")) == before
    (total,) = (line.split() for line in said.splitlines() if line.startswith("  all "))
    assert int(total[1]) == len(project.plan().tasks) == 33


def test_init_writes_the_defaults_and_overwrites_nothing(addiv, tmp_path):
    path = tmp_path / "new" / "config.yaml"
    assert addiv("init", path.parent)[0] == 0
    config = read_config(path, Config)
    inputs = config.model_dump(include={"genotypes", "expression", "phenotypes"})
    assert config.resolved() == Config(**inputs, figures=5).resolved()
    path.write_text("mine")
    assert addiv("init", path.parent)[0] == 2
    assert path.read_text() == "mine"


def test_simulate_takes_its_sizes(addiv, tmp_path):
    assert addiv("simulate", tmp_path, "--samples", 30, "--genes", 25, "--snps", 40)[0] == 0
    assert len((tmp_path / "truth.tsv").read_text().splitlines()) == 26
    assert len((tmp_path / "phenotypes.tsv").read_text().splitlines()) == 31
    assert addiv("simulate", tmp_path, "--design", "f3")[0] == 2


@pytest.mark.parametrize(("flag", "answer"), [("--help", "simulate"), ("--version", __version__)])
def test_help_and_version_import_no_heavy_library(flag, answer):
    command = [sys.executable, "-X", "importtime", "-m", "addivlib", flag]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert answer in done.stdout
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "pydantic", "snakemake"}
