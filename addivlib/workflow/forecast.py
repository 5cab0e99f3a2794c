"""`addiv check`: what the inputs hold and what a run would cost, with nothing fitted or kept."""

import tempfile
from pathlib import Path

from addivlib.cohort import describe
from addivlib.config import Config
from addivlib.workflow.plan import SUFFIXES, Plan
from addivlib.workflow.planning import TITLES, make_plan


def check(config: Config) -> str:
    with tempfile.TemporaryDirectory(prefix="addiv-check-") as folder:
        plan, intake = make_plan(config, Path(folder), cores=None)
        return f"{describe(intake.cohort, intake.traits).rstrip()}\n\n{forecast(plan)}"


def forecast(plan: Plan) -> str:
    """Return the jobs, time and memory that the cost model predicts, by stage."""
    rows = {TITLES[stage]: plan.stage(stage) for stage in SUFFIXES} | {"all": plan.tasks}
    lines = [f"{'Predicted cost':26}{'jobs':>5}{'CPU time':>11}{'longest job':>13}{'memory':>9}"]
    for title, tasks in rows.items():
        if tasks:
            total, longest = (_duration(of(task.seconds for task in tasks)) for of in (sum, max))
            memory = max(task.megabytes for task in tasks) / 1024
            lines.append(f"  {title:24}{len(tasks):>5}{total:>11}{longest:>13}{memory:>6.1f} GB")
    lines.append("Times move with the processor and the number of eQTL: allow a factor of three.")
    return "\n".join(lines)


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
