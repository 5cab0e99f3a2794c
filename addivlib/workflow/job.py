"""What a rule's script is given: its task, its inputs, and a log that records time and memory."""

import json
import os
import resource
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_info

from addivlib.cohort import Cohort, load_cohort
from addivlib.core.data import Data, Floats
from addivlib.model.methods import Method
from addivlib.workflow import store
from addivlib.workflow.failures import explain
from addivlib.workflow.plan import Plan, Task, trait_file

if TYPE_CHECKING:
    from addivlib.cohort import Traits

USAGE = "usage: "


@dataclass(frozen=True)
class Counts:
    """What the negative controls found: a row for each permutation and trait digest."""

    table: pd.DataFrame


@dataclass(frozen=True)
class Job:
    plan: Plan
    task: Task

    @property
    def output(self) -> Path:
        return self.plan.out / self.task.output

    @property
    def method(self) -> Method:
        name = self.task.method
        return Method.model_validate({"name": name, **self.plan.config[name]})

    @property
    def seed(self) -> int:
        return self.plan.config["seed"]

    @cached_property
    def cohort(self) -> Cohort:
        return load_cohort(self.plan.out / self.plan.cohort)

    @cached_property
    def data(self) -> Data:
        return self.cohort.data(self.plan.config["cis_window"])

    @property
    def phenotypes(self) -> "Traits":
        """Every trait of the run, with its name."""
        # This brings in the file readers, which most jobs need not wait for.
        from addivlib.cohort import Traits

        return store.load(Traits, self.plan.out / self.plan.phenotypes)

    @property
    def traits(self) -> Floats:
        """The (n, t) values of this task's traits."""
        files = [self.plan.out / trait_file(digest) for digest in self.task.traits]
        return np.column_stack([np.load(file) for file in files])

    @property
    def trait(self) -> Floats:
        return self.traits[:, 0]

    def inputs(self, stage: str, method: str | None = None) -> list[Task]:
        """Return the tasks of a stage that this one waited for."""
        tasks = (self.plan.by_output[output] for output in self.task.inputs)
        return [task for task in tasks if task.stage == stage and method in (None, task.method)]

    def load(self, kind: type[store.Result], task: Task) -> store.Result:
        return store.load(kind, self.plan.out / task.output)

    def gather(self, kind: Any, stage: str, method: str | None = None) -> Any:
        """Return a stage's result, its shards joined, or None if the stage was not run."""
        parts = [self.load(kind, task) for task in self.inputs(stage, method)]
        if len(parts) > 1:
            return kind.concatenate(parts)
        return parts[0] if parts else None

    def save(self, result: Any) -> None:
        store.save(result, self.output)


def execute(work: Callable[[Job], None]) -> None:
    """Run a script's job, named on the command line by the plan's file, the stage and the task."""
    plan_file, stage, name = sys.argv[1:]
    plan = Plan.load(Path(plan_file).parent.parent)
    try:
        task = plan.task(stage, name)
    except KeyError:
        raise SystemExit(f"{stage} {name} belongs to a run that was superseded.") from None
    # A full disk cannot be reported in a log, so failures go to Snakemake's terminal as well.
    terminal = os.dup(2)
    started = time.perf_counter()
    try:
        with open(plan.out / task.log, "w", encoding="utf-8") as log:
            os.dup2(log.fileno(), 1)
            os.dup2(log.fileno(), 2)
        print(task.label, flush=True)
        work(Job(plan, task))
        print(USAGE + json.dumps(_usage(time.perf_counter() - started)), flush=True)
    except Exception as error:
        message = explain(error) or f"{error!r}. See {(plan.out / task.log).resolve()}."
        os.write(terminal, f"Error in {task.label}: {message}\n".encode())
        try:
            os.write(2, traceback.format_exc().encode())
        finally:
            os._exit(1)
    # Every file is closed, and unloading the libraries would take longer than many a job.
    os._exit(0)


def _usage(wall_seconds: float) -> dict[str, float]:
    return {
        "wall_seconds": round(wall_seconds, 2),
        "cpu_seconds": round(time.process_time(), 2),
        "peak_mb": round(_peak_megabytes()),
        "threads": max((pool["num_threads"] for pool in threadpool_info()), default=1),
    }


def _peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():
        # Linux's getrusage would count the peak of the Snakemake process that this one came from.
        for line in status.read_text().splitlines():
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) / 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1024**2 if sys.platform == "darwin" else peak / 1024
