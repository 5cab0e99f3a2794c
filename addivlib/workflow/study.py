"""`addiv study`: choose the cases, run the replicates that are missing, and write the tables."""

import sys
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from addivlib.core.errors import InputError
from addivlib.io.files.write import atomic_path, write_table
from addivlib.simulation import display, metrics
from addivlib.simulation.grid import GRIDS, TABLES, Case, cases
from addivlib.simulation.published import published_figures, set_beside
from addivlib.workflow.fingerprints import code_fingerprint, digest
from addivlib.workflow.launch import Execution, run_snakemake
from addivlib.workflow.locations import ROOT
from addivlib.workflow.lock import lock_folder, release_locks
from addivlib.workflow.store import save_text
from addivlib.workflow.study_jobs import PLAN_FILE, StudyPlan, Unit, finished, pack

_OUTPUTS = ("summary.tsv", "summary.md", "replicates.tsv", *(f"{name}.png" for name in TABLES))
# A change to the grid or the tables leaves the finished replicates valid.
_SCORED_BY = (
    "model",
    "solvers",
    *(f"simulation/{name}.py" for name in ("cross", "designs", "genetics", "replicate")),
)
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
    if execution.profile in GRIDS:
        cause = "this option names a cluster's profile"
        raise InputError("--profile", cause, f"Use --grid {execution.profile}.")
    wanted = [(case, r) for case, count in choose(options).items() for r in range(1, count + 1)]
    published = published_figures(options.published)
    if not (out / PLAN_FILE).is_file():
        for name in _OUTPUTS:
            if (out / name).exists():
                cause = "the study would replace this, and addiv did not write it"
                raise InputError(out / name, cause, "Move it, or choose another folder.")
    out = out.absolute()
    lock_folder(out)
    try:
        folder = f"work/study/{digest(options.seed, code_fingerprint(*_SCORED_BY))}"
        done = finished(out / folder)
        missing = [unit for unit in wanted if unit not in done]
        print(f"{len(wanted):,} fits, of which {len(missing):,} are still to run", file=sys.stderr)
        batches = {digest(b.as_lists()): b for b in pack(missing, execution.local_cores)}
        save_text(StudyPlan(folder, options.seed, batches).to_json(), out / PLAN_FILE)
        if missing and run_snakemake(ROOT / "rules" / "study.smk", out, {}, execution):
            print("The study did not finish. The same command resumes it.", file=sys.stderr)
            return 1
        done = finished(out / folder)
        # Snakemake's --dry-run ends well with nothing done.
        if all(unit in done for unit in wanted):
            print(_publish(out, {unit: done[unit] for unit in wanted}, published))
            print(f"The tables and plots are in {out}", file=sys.stderr)
        return 0
    finally:
        release_locks()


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
    save_text(text, out / "summary.md")
    for name in TABLES:
        table = summary[summary["table"] == name]
        if table.empty:
            (out / f"{name}.png").unlink(missing_ok=True)
            continue
        with atomic_path(out / f"{name}.png") as partial:
            display.plot(name, table).savefig(partial, dpi=150)
    return text
