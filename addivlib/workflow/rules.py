"""What the rules call for their files and resources. Cluster jobs import this, so it is lean."""

import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from snakemake.settings.types import DeploymentMethod

from addivlib.workflow.launch.hooks import on_start
from addivlib.workflow.locations import PACKAGE, script_path
from addivlib.workflow.plan import PLAN_FILE, Plan, Task, task_name
from addivlib.workflow.warm import start_warming

Files = Callable[[Any], list[str]]
_FIRST = 1e9


class Rules:
    """Answers from a saved plan, as on a cluster's node.

    `results`, `work` and `logs` are the folders as rules name them. In a module with a prefix,
    Snakemake puts that in front, and `out` is where the results really are.
    """

    def __init__(self, workflow: Any, results: Path, plan_file: str = PLAN_FILE) -> None:
        self.results, self.work, self.logs = results, results / "work", results / "logs"
        self.out = real_path(workflow, results)
        self._workflow, self._plan_file = workflow, self.out / plan_file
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

        return ancient(self.outputs("adjust")(wildcards))

    def outputs(self, stage: str) -> Files:
        """Return the input function for a stage's files that concern a job's method and traits."""

        def files(wildcards: Any) -> list[str]:
            self._wait_for(stage if stage in ("prepare", "kinship") else "adjust")
            tasks = self.plan.stage(stage)
            if wildcards.get("method"):
                tasks = list(filter(self._task(wildcards).bears_on, tasks))
            return [str(self.results / task.output) for task in tasks]

        return files

    def script(self, stage: str) -> str:
        """Return the shell words that run a stage's script, up to its log, output and inputs."""
        python = shlex.quote(sys.executable)
        if uses_conda(self._workflow):
            python = '"$CONDA_PREFIX/bin/python"'
        paths = PACKAGE / "workflow" / "bootstrap.py", script_path(stage), self._plan_file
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

    def on_start(self) -> None:
        on_start(self._workflow)
        if self._workflow.local_exec and not uses_conda(self._workflow):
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


def real_path(workflow: Any, path: Path) -> Path:
    # With a slash, so that a module's `replace_prefix` of "results/" applies.
    return Path(workflow.modifier.path_modifier.replace_prefix(f"{path}/"))


def uses_conda(workflow: Any) -> bool:
    settings = workflow.deployment_settings
    return bool(settings) and DeploymentMethod.CONDA in settings.deployment_method
