"""Installations as users make them, each into a fresh environment. See `make test-install`."""

import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from addivlib import __version__
from addivlib.workflow.locations import ROOT

pytestmark = pytest.mark.install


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


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installation_runs_from_any_folder(source, tmp_path):
    environment, folder = tmp_path / "my tools", tmp_path / "my study"
    folder.mkdir()
    call(sys.executable, "-m", "venv", environment, folder=folder)
    pins = ["--constraint", ROOT / "envs" / "requirements.txt"]
    install = [environment / "bin" / "python", "-m", "pip", "install", "--no-compile"]
    call(*install, *pins, source(tmp_path), folder=folder)

    addiv = environment / "bin" / "addiv"
    assert call(addiv, "--version", folder=folder).split() == ["addiv", __version__]
    call(addiv, "init", "blank", folder=folder)
    call(addiv, "simulate", "a cohort", "--samples", "150", "--genes", "30", folder=folder)
    with (folder / "a cohort" / "config.yaml").open("a") as config:
        config.write("permutations: 1\ncrossfit: {subsamples: 4}\npaper: {subsamples: 4}\n")
    run = [addiv, "run", "a cohort/config.yaml", "--out", "the results"]
    assert "true genes" in call(*run, folder=folder)
    assert len(pd.read_parquet(folder / "the results" / "effects.parquet")) == 60

    call(*run, "--", "--report", "workflow.html", folder=folder)
    assert "effects.tsv" in next(folder.rglob("workflow.html")).read_text(encoding="utf-8")
    shutil.rmtree(environment)
