"""`addiv study`: choose the cases, run the replicates that are missing, and write the tables."""

import sys
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from addivlib.core.errors import InputError
from addivlib.io.files.write import atomic_path, write_table
from addivlib.simulation import display, metrics
from addivlib.simulation.grid import GRIDS, TABLES, Case, cases
from addivlib.simulation.published import published_figures, set_beside
from addivlib.workflow import costs
from addivlib.workflow.cache import keys, store
from addivlib.workflow.cache.lock import lock_folder, release_locks
from addivlib.workflow.cache.publishing import require_absent
from addivlib.workflow.cache.seals import discard_damaged
from addivlib.workflow.launch.execution import Execution
from addivlib.workflow.locations import ROOT, script_path
from addivlib.workflow.plan import STUDY_PLAN, Plan, Task, task_name

Unit = tuple[Case, int]

_OUTPUTS = ("summary.tsv", "summary.md", "replicates.tsv", *(f"{name}.png" for name in TABLES))
_MOST_REPLICATES = 10_000


@dataclass(frozen=True)
class StudyOptions:
    """The command's options. The four filters are comma-separated lists; None keeps all."""

    grid: str = "quick"
    tables: str | None = None
    methods: str | None = None
    samples: str | None = None
    genes: str | None = None
    replicates: int | None = None
    seed: int = 1
    published: Path | None = None


def run_study(out: Path, options: StudyOptions, execution: Execution) -> int:
    """Run or resume the study in `out`, print its tables, and return an exit status."""
    wanted = [(case, r) for case, count in choose(options).items() for r in range(1, count + 1)]
    published = published_figures(options.published)
    out = out.absolute()
    if not (out / STUDY_PLAN).is_file():
        require_absent(out, _OUTPUTS)
    if not execution.is_preview:
        lock_folder(out)
        discard_damaged(out)
    try:
        code = keys.code_key(script_path("study")), keys.versions(keys.NUMERICAL + keys.FITTERS)
        key = keys.digest(options.seed, code)
        done = _finished(out, key)
        missing = [unit for unit in wanted if unit not in done]
        print(f"{len(wanted):,} fits, of which {len(missing):,} are still to run", file=sys.stderr)
        plan = Plan(out, deal(missing, key, options.seed, execution.local_cores))
        with TemporaryDirectory() if execution.is_preview else nullcontext(out) as folder:
            store.save_text(plan.to_json(), Path(folder, STUDY_PLAN))
            if missing and execution.run(ROOT / "rules" / "study.smk", Path(folder)):
                print("The study did not finish. The same command resumes it.", file=sys.stderr)
                return 1
        done = _finished(out, key)
        # Options such as --until end well with work left to do.
        if not execution.is_preview and all(unit in done for unit in wanted):
            print(_publish(out, {unit: done[unit] for unit in wanted}, published))
            print(f"The tables and plots are in {out}", file=sys.stderr)
        return 0
    finally:
        release_locks()


def deal(units: list[Unit], key: str, seed: int, cores: int | None) -> list[Task]:
    """Deal the replicates out in turn, so that each job has about as many of each case."""
    total = sum(costs.replicate_seconds(case) for case, _ in units)
    count = min(len(units), costs.auto_shards(total, cores))
    tasks = []
    for number in range(count):
        batch = [(asdict(case), replicate) for case, replicate in units[number::count]]
        tasks.append(
            Task(
                "study",
                task_name({"batch": keys.digest(batch), "key": key}),
                f"{len(batch):,} fits, batch {number + 1} of {count}",
                *costs.Cost(total, costs.REPLICATE_MEGABYTES).of_job(count),
                settings={"units": batch, "seed": seed},
            )
        )
    return tasks


def _finished(out: Path, key: str) -> dict[Unit, dict[str, Any]]:
    """Return the scores of every replicate that any earlier job saved."""
    return {
        (Case(**row["case"]), row["replicate"]): row["scores"]
        for path in sorted(out.glob(f"work/study/*.{key}.json"))
        for row in store.load_json(path)
    }


def choose(options: StudyOptions) -> dict[Case, int]:
    """Return the cases that the options ask for, each with its number of replicates."""
    if options.grid not in GRIDS:
        remedy = f"Choose from {', '.join(GRIDS)}."
        raise InputError("--grid", f"there is no grid {options.grid!r}", remedy)
    if options.replicates is not None and not 1 <= options.replicates <= _MOST_REPLICATES:
        remedy = f"Give a number from 1 to {_MOST_REPLICATES:,}."
        raise InputError("--replicates", f"{options.replicates} is out of range", remedy)
    chosen = cases(options.grid)
    filters = {"tables": "table", "methods": "method", "genes": "p", "samples": "n"}
    for option, field in filters.items():
        if (text := getattr(options, option)) is None:
            continue
        asked = [word.strip() for word in text.split(",")]
        present = list(dict.fromkeys(str(getattr(case, field)) for case in chosen))
        if absent := [word for word in asked if word not in present]:
            cause = f"{absent[0]!r} is in none of the chosen cases of grid {options.grid}"
            raise InputError(f"--{option}", cause, f"Choose from {', '.join(present)}.")
        chosen = {case: n for case, n in chosen.items() if str(getattr(case, field)) in asked}
    return {case: options.replicates or count for case, count in chosen.items()}


def _publish(out: Path, scores: dict[Unit, dict[str, Any]], published: pd.DataFrame) -> str:
    replicates = pd.DataFrame(
        [{**asdict(case), "replicate": r, **values} for (case, r), values in scores.items()]
    )
    summary = set_beside(metrics.summarise(replicates), published)
    text = display.as_markdown(summary)
    lists = ["significant_locus_sizes", "locus_sizes"]
    write_table(
        replicates.drop(columns=lists, errors="ignore").convert_dtypes(), out / "replicates.tsv"
    )
    write_table(summary, out / "summary.tsv")
    store.save_text(text, out / "summary.md")
    for name in TABLES:
        table = summary[summary["table"] == name]
        if table.empty:
            (out / f"{name}.png").unlink(missing_ok=True)
            continue
        with atomic_path(out / f"{name}.png") as partial:
            display.plot(name, table).savefig(partial, dpi=150)
    return text
