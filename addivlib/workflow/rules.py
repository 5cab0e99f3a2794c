"""What the rules call for their files and resources. Cluster jobs import this, so it is lean."""

import shlex
import sys
from collections.abc import Callable
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from addivlib.workflow.engine import Engine
from addivlib.workflow.launch.hooks import on_start
from addivlib.workflow.locations import PACKAGE
from addivlib.workflow.plan import PLAN_FILE, Plan, Task, task_name
from addivlib.workflow.warm import start_warming

Files = Callable[[Any], list[str]]
_FIRST = 1e9
_LAID_OUT_BY = {"prepare": "prepare", "kinship": "kinship", "read_gwas": "prepare"}


class Rules:
    """Answers from a saved plan, as on a cluster's node.

    `results`, `work` and `logs` are the folders as rules name them.
    """

    def __init__(self, engine: Engine, plan_file: str = PLAN_FILE) -> None:
        self.results, self.out = engine.results, engine.out
        self.work, self.logs = self.results / "work", self.results / "logs"
        self._engine, self._plan_file = engine, self.out / plan_file
        self._saved: Plan | None = None

    @property
    def plan(self) -> Plan:
        self._saved = self._saved or Plan.load(self.out, self._plan_file)
        return self._saved

    @property
    def receipt(self) -> Path:
        """The file that marks this very run as published."""
        return self.results / self.plan.only("publish").output

    def user_files(self, _: Any) -> list[str]:
        """The files that the config names. Only the submitting process has to look at them."""
        return []

    def cohort(self, wildcards: Any) -> list[str]:
        """The preprocessed cohort. A model's file is named by its numbers, so its age is moot."""
        from snakemake.io import ancient

        return ancient(self.files("adjust/*")(wildcards))

    def files(self, pattern: str) -> Files:
        """Return the input function for this run's files in work/ that concern a job's traits."""
        stage = pattern.partition("/")[0]

        def files(wildcards: Any) -> list[str]:
            self._wait_for(_LAID_OUT_BY.get(stage, "adjust"))
            wanted = "work/" + pattern.format_map(dict(wildcards.items()))
            tasks = [task for task in self.plan.stage(stage) if fnmatchcase(task.output, wanted)]
            if wildcards.get("batch"):
                tasks = list(filter(self._task(wildcards).bears_on, tasks))
            return [str(self.results / task.output) for task in tasks]

        return files

    @property
    def python(self) -> str:
        """The shell words that run a script, which is followed by its log, output and inputs."""
        python = shlex.quote(sys.executable)
        if self._engine.uses_conda:
            python = '"$CONDA_PREFIX/bin/python"'
        paths = PACKAGE / "workflow" / "bootstrap.py", self._plan_file
        return f"{python} -P {shlex.join(map(str, paths))}"

    def label(self, wildcards: Any) -> str:
        return self._task(wildcards).label

    def priority(self, wildcards: Any) -> float:
        """Long jobs go first, so that short ones fill the gaps; but most wait for a first stage."""
        task = self._task(wildcards)
        return task.seconds + (_FIRST if task.stage == "first_stage" else 0)

    def mem_mb(self, wildcards: Any, attempt: int) -> int:
        return self._task(wildcards).mem_mb(attempt)

    def minutes(self, wildcards: Any, attempt: int) -> int:
        return self._task(wildcards).minutes(attempt)

    def fit_to_profile(self) -> None:
        """Keep a profile's defaults from overriding what the rules so far ask for."""
        self._engine.ask_for_memory_per_cpu()

    def on_start(self) -> None:
        on_start(self._engine)
        if self._engine.runs_jobs_here and not self._engine.uses_conda:
            start_warming()

    def on_success(self) -> None: ...

    def on_error(self) -> None: ...

    def _wait_for(self, checkpoint: str) -> None: ...

    def _task(self, wildcards: Any) -> Task:
        if not wildcards.get("key"):
            return self.plan.only("publish")
        name = task_name(dict(wildcards.items()))
        if name not in self.plan.by_name:
            raise SystemExit(f"{name} belongs to no job of this run.")
        return self.plan.by_name[name]
