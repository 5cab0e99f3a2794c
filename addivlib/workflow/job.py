"""What a rule's script is given: its task, its inputs, and a log that records time and memory."""

import contextlib
import os
import runpy
import sys
import time
import traceback
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from addivlib.cohort import Cohort, load_cohort
from addivlib.cohort.prepared import MEASURED
from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data
from addivlib.core.kinship import Kinship
from addivlib.model.outcomes import Outcome
from addivlib.workflow.allocator import reuse_freed_memory
from addivlib.workflow.cache import store
from addivlib.workflow.cache.seals import seal, seal_of
from addivlib.workflow.facts import FACTS, REFUSAL, Facts
from addivlib.workflow.failures import explain
from addivlib.workflow.locations import ROOT
from addivlib.workflow.plan import Plan, Task
from addivlib.workflow.usage import usage_line

if TYPE_CHECKING:
    from addivlib.core.positions import Positions
    from addivlib.model.methods import Method

CHECKSUMS = "checksums.json"


@dataclass(frozen=True)
class Job:
    """`inputs` are the tasks whose files the rule names."""

    plan: Plan
    task: Task
    inputs: list[Task]

    @property
    def output(self) -> Path:
        return self.plan.out / self.task.output

    @property
    def settings(self) -> dict[str, Any]:
        return self.task.settings

    @cached_property
    def method(self) -> "Method":
        from addivlib.model.methods import Method

        return Method.preset(self.task.method, **self.settings["method"])

    @cached_property
    def cohort(self) -> Cohort:
        """The cohort as the job's method, if it has one, sees it."""
        cohort = load_cohort(self.plan.path_of("prepare"))
        return cohort.measured_only if self._measured_only else cohort

    @property
    def _measured_only(self) -> bool:
        return bool(self.task.method) and not self.method.recipe.uses_unmeasured

    @property
    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each of the user's files, as preprocessing read it."""
        folders = *map(self.plan.path_of, ("prepare", "kinship")), *self.gwas_folders.values()
        found = (store.load_json(folder / CHECKSUMS) for folder in folders)
        return {path: checksum for some in found for path, checksum in some.items()}

    @cached_property
    def positions(self) -> "Positions":
        from addivlib.core.positions import Positions

        genes = self.cohort.genes
        return Positions.of(self.cohort.snps, genes[genes["column"] >= 0].sort_values("column"))

    def related(self, kind: type[store.Result]) -> store.Result:
        """Return one of the things that `kinship` made."""
        return store.load(kind, self.plan.path_of("kinship") / adjusted_file(kind))

    @property
    def gwas_folders(self) -> dict[str, Path]:
        tasks = self.plan.stage("read_gwas")
        return {task.settings["gwas"]["name"]: self.plan.out / task.output for task in tasks}

    def of_gwas(self, kind: type[store.Result], name: str) -> store.Result:
        """Return one of the things that `read_gwas` made of a trait."""
        return store.load(kind, self.gwas_folders[name] / adjusted_file(kind))

    @property
    def facts(self) -> Facts:
        return store.load(Facts, self.plan.path_of("adjust") / FACTS)

    def adjusted(self, kind: type[store.Result], name: str = store.SHARED) -> store.Result:
        """Return one of the things that `adjust` made."""
        folder = self.plan.path_of("adjust")
        if self._measured_only and (folder / MEASURED).is_dir():
            folder /= MEASURED
        return store.load(kind, folder / adjusted_file(kind), name)

    @cached_property
    def data(self) -> Data:
        data = self.cohort.data(self.settings["cis_window"], self.adjusted(Adjustment))
        if self.task.method and not self.method.recipe.uses_kinship:
            return data
        return data.with_kinship(self.related(Kinship))

    @cached_property
    def outcomes(self) -> dict[str, Outcome]:
        """The job's measured traits."""
        studies = self.facts.gwas.values()
        return {x: self.adjusted(Outcome, x) for x in self.task.traits if x not in studies}

    def gather(self, kind: Any, stage: str, trait: str | None = None, method: str = "") -> Any:
        """Return a stage's result, its shards joined, or None if the stage was not run."""
        parts = [
            store.load(kind, self.plan.out / task.output, trait or store.SHARED)
            for task in self.inputs
            if task.stage == stage and method in ("", task.method) and trait in (None, *task.traits)
        ]
        if len(parts) > 1:
            return kind.concatenate(parts)
        return parts[0] if parts else None

    def save(self, results: Mapping[str, Any]) -> None:
        """Write a result for each trait, or one that is `store.SHARED`."""
        store.save(results, self.output)

    def run(self, script: Path) -> None:
        (self.plan.out / seal_of(self.task)).unlink(missing_ok=True)
        runpy.run_path(str(script))["main"](self)
        if not (self.output / REFUSAL).exists():
            seal(self.plan.out, self.task)


def adjusted_file(kind: type) -> str:
    return f"{kind.__name__.lower()}.npz"


def execute(plan_file: Path, script: Path, log: Path, output: Path, *inputs: Path) -> int:
    """Run a rule's script with its output sent to the log, and return an exit status.

    A relative `script` starts at the workflow's folder.
    """
    plan = Plan.load(output.parents[2], plan_file)
    tasks = {plan.out / task.output: task for task in plan.tasks}
    if not tasks.keys() >= {output, *inputs}:
        print(f"{output} belongs to a run that was superseded.", file=sys.stderr, flush=True)
        return 1
    task = tasks[output]
    reuse_freed_memory()
    # A full disk cannot be reported in a log, so failures go to Snakemake's terminal as well.
    terminal = os.dup(2)
    started = time.perf_counter()
    try:
        with open(log, "w", encoding="utf-8") as file:
            os.dup2(file.fileno(), 1)
            os.dup2(file.fileno(), 2)
        print(task.label, flush=True)
        Job(plan, task, [tasks[path] for path in inputs]).run(ROOT / script)
        print(usage_line(time.perf_counter() - started), flush=True)
    except Exception as error:
        message = explain(error) or f"{error!r}. See {log.resolve()}."
        os.write(terminal, f"Error in {task.label}: {message}\n".encode(errors="replace"))
        with contextlib.suppress(OSError):
            os.write(2, traceback.format_exc().encode(errors="replace"))
        return 1
    return 0
