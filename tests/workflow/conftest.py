import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from addivlib.config import Config
from addivlib.config.load import read_config
from addivlib.model.first_stage import GENE_BLOCK
from addivlib.results.schema import RESULT_FILES
from addivlib.simulation import write_cohort
from addivlib.workflow.session import Session

QUICK = {
    "crossfit": {"subsamples": 4},
    "paper": {"subsamples": 4},
    "permutations": 2,
    "calibration": 0,
}


class Project:
    """A small simulated cohort in a folder of its own, and ways to analyse it."""

    def __init__(self, folder, run_jobs):
        self.folder, self.run_jobs = folder, run_jobs
        self.config = folder / "config.yaml"
        self.out = folder / "out"

    def configure(self, **settings):
        config = yaml.safe_load(self.config.read_text()) | settings
        self.config.write_text(yaml.safe_dump(config))
        return self

    def lean(self):
        """Cut the run down to the fewest jobs."""
        return self.configure(
            methods=["crossfit"], crossfit={"subsamples": 0}, permutations=0, finemap=False
        )

    def session(self):
        session = Session(read_config(self.config, Config), self.out)
        session.cores = 1
        return session

    def plan(self):
        """Read the cohort if need be, and lay out the jobs."""
        session = self.session()
        session.preprocess()
        return session.plan

    def pending(self):
        """Return the model's jobs, and that of the tables, whose files are missing."""
        tasks = [
            t
            for t in self.plan().tasks
            if t.stage not in ("draw_figures", "write_report", "publish")
        ]
        return [task for task in tasks if not (self.out / task.output).exists()]

    def fit(self, last="write_tables"):
        """Run the pending jobs in this process, and return the last one's output."""
        return self.run_jobs(self.session(), last)

    def command(self, *extra):
        return [sys.executable, "-m", "addivlib", "run", self.config, "--out", self.out, *extra]

    def run(self, *extra, **options):
        return subprocess.run(self.command(*extra), capture_output=True, text=True, **options)

    def copy(self, folder):
        shutil.copytree(self.folder, folder)
        return Project(folder, self.run_jobs)

    @staticmethod
    def tables(folder):
        files = [folder / name for name in RESULT_FILES if name.endswith((".tsv", ".parquet"))]
        return {path.name: path.read_bytes() for path in files}


@pytest.fixture(scope="session")
def _simulated(tmp_path_factory, run_jobs):
    folder = tmp_path_factory.mktemp("simulated")
    write_cohort(folder, "f2", 160, 2 * GENE_BLOCK + 7, 57, seed=1)
    return Project(folder, run_jobs).configure(**QUICK)


@pytest.fixture(scope="session")
def _fitted(_simulated, tmp_path_factory):
    project = _simulated.copy(tmp_path_factory.mktemp("fitted") / "cohort")
    project.fit()
    return project


@pytest.fixture
def project(_simulated, tmp_path):
    return _simulated.copy(tmp_path / "my cohort")


@pytest.fixture
def fitted(_fitted, tmp_path):
    """A project whose jobs have been run, up to the tables."""
    project = _fitted.copy(tmp_path / "my cohort")
    project.fit()
    return project


@pytest.fixture
def shell(tmp_path):
    """Run a script as a user would whose PATH has `addiv` and `snakemake`."""
    programs = tmp_path / "bin"
    programs.mkdir()
    for name, module in {"addiv": "addivlib", "snakemake": "snakemake"}.items():
        (programs / name).write_text(f'#!/bin/sh\nexec "{sys.executable}" -m {module} "$@"\n')
        (programs / name).chmod(0o755)
    path = os.pathsep.join([str(programs), str(Path(sys.executable).parent), os.environ["PATH"]])

    def run(script, folder, status=0):
        done = subprocess.run(
            ["bash", "-euo", "pipefail", "-c", script],
            cwd=folder,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout

    return run
