"""Installations as users make them, each into a fresh environment. See `make test-install`."""

import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from addivlib import __version__
from addivlib.workflow.locations import ROOT


def call(*command, folder):
    """Run a command as from a shell in which no environment is activated."""
    hidden = ("PYTHONPATH", "VIRTUAL_ENV", "MAKEFLAGS")
    environment = {key: value for key, value in os.environ.items() if key not in hidden}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    # `build` makes the wheel from the source archive, so this tests both.
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, folder=ROOT)
    return next(folder.glob("*.whl"))


def git_url(_):
    return f"git+{ROOT.as_uri()}"


def install(source, environment):
    """Install into a fresh environment, and return its `addiv`."""
    folder = environment.parent
    call(sys.executable, "-m", "venv", environment, folder=folder)
    pins = ["--constraint", ROOT / "envs" / "requirements.txt"]
    pip = [environment / "bin" / "python", "-m", "pip", "install", "--no-compile"]
    call(*pip, *pins, source(folder), folder=folder)
    return environment / "bin" / "addiv"


@pytest.mark.conda
def test_the_demo_runs_in_the_conda_environment_from_a_checkout_and_a_wheel(tmp_path):
    checkout, effects = ["env", f"PYTHONPATH={ROOT}", sys.executable, "-m", "addivlib"], []
    call(*checkout, "simulate", "demo", folder=tmp_path)
    for out, addiv in {"a": checkout, "b": [install(wheel, tmp_path / "tools")]}.items():
        conda = ["--", "--sdm", "conda", "--conda-prefix", tmp_path / "conda"]
        call(*addiv, "run", "demo/config.yaml", "--out", out, *conda, folder=tmp_path)
        python = json.loads((tmp_path / out / "run.json").read_text())["versions"]["python"]
        (built,) = (tmp_path / "conda").glob("*/bin/python")
        assert call(built, "--version", folder=tmp_path).split() == ["Python", python]
        effects.append(pd.read_parquet(tmp_path / out / "effects.parquet"))
    assert (effects[0]["q_value"] < 0.1).any()
    pd.testing.assert_frame_equal(*effects)


@pytest.mark.install
@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installation_runs_from_any_folder(source, tmp_path):
    environment, folder = tmp_path / "my tools", tmp_path / "my study"
    folder.mkdir()
    addiv = install(source, environment)
    assert call(addiv, "--version", folder=folder).split() == ["addiv", __version__]
    call(addiv, "compile", folder=folder)
    compiled = set(environment.rglob("*.nbc"))
    call(addiv, "init", "blank", folder=folder)
    call(addiv, "simulate", "a cohort", "--samples", "150", "--genes", "30", folder=folder)
    with (folder / "a cohort" / "config.yaml").open("a") as config:
        config.write(
            "calibration: 7\npermutations: 1\ncrossfit: {subsamples: 4}\npaper: {subsamples: 4}\n"
        )
    run = [addiv, "run", "a cohort/config.yaml", "--out", "the results"]
    assert "true genes" in call(*run, folder=folder)
    assert len(pd.read_parquet(folder / "the results" / "effects.parquet")) == 60
    assert compiled and set(environment.rglob("*.nbc")) == compiled

    call(*run, "--", "--report", "workflow.html", folder=folder)
    assert "effects.tsv" in next(folder.rglob("workflow.html")).read_text(encoding="utf-8")
    shutil.rmtree(environment)
