"""The study's jobs: batches of replicates, each saved as one file of scores."""

import json
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple, dataclass
from pathlib import Path
from typing import Any

from addivlib.simulation.grid import Case

PLAN_FILE = "work/study/plan.json"
Unit = tuple[Case, int]

# Long enough that a job's start-up is a small part of it, short enough that a kill loses little.
_LOCAL_SECONDS, _CLUSTER_SECONDS, _LEAST_SECONDS = 60, 600, 10


@dataclass(frozen=True)
class Batch:
    """Replicates of one or more cases, with the time and memory to ask for."""

    units: list[Unit]

    @property
    def label(self) -> str:
        case, replicate = self.units[0]
        rest = f", and {len(self.units) - 1} more" if len(self.units) > 1 else ""
        return (
            f"{case.method} on {case.design}, p={case.p}, n={case.n}, replicate {replicate}{rest}"
        )

    def minutes(self, attempt: int) -> int:
        return attempt * math.ceil(5 + 5 * sum(seconds(case) for case, _ in self.units) / 60)

    def mem_mb(self, attempt: int) -> int:
        return attempt * 2000

    def as_lists(self) -> list[list[Any]]:
        return [[*astuple(case), replicate] for case, replicate in self.units]


def seconds(case: Case) -> float:
    """Return a rough time for one replicate, which serves only to size the jobs."""
    if case.design == "f2":
        return 0.5 + case.p * case.n / 3e5
    work = {"naive": 0.0, "linear": 0.1, "paper": 1.0, "crossfit": 3.0}[case.method]
    return 0.3 + case.p**2 * (work * (case.n + 500) / 1000 + case.needs_inference) / 1.2e5


def pack(units: Sequence[Unit], cores: int | None) -> Iterator[Batch]:
    """Share replicates among jobs; `cores` is None on a cluster."""
    total = sum(seconds(case) for case, _ in units)
    size = max(
        _LEAST_SECONDS, min(_LOCAL_SECONDS, total / cores / 2) if cores else _CLUSTER_SECONDS
    )
    batch: list[Unit] = []
    filled = 0.0
    # In order of replicate, so that an interrupted study has about as many of each case.
    for unit in sorted(units, key=lambda unit: unit[1]):
        batch.append(unit)
        filled += seconds(unit[0])
        if filled >= size:
            yield Batch(batch)
            batch, filled = [], 0.0
    if batch:
        yield Batch(batch)


@dataclass(frozen=True)
class StudyPlan:
    """The jobs still to run, by name. `folder` is named for the seed and the code."""

    folder: str
    seed: int
    batches: dict[str, Batch]

    def to_json(self) -> str:
        batches = {name: batch.as_lists() for name, batch in self.batches.items()}
        return json.dumps({"folder": self.folder, "seed": self.seed, "batches": batches})

    @classmethod
    def load(cls, out: Path) -> "StudyPlan":
        plan = json.loads((out / PLAN_FILE).read_text(encoding="utf-8"))
        batches = {
            name: Batch([(Case(*unit[:-1]), unit[-1]) for unit in units])
            for name, units in plan["batches"].items()
        }
        return cls(plan["folder"], plan["seed"], batches)


def run_batch(out: Path, name: str) -> None:
    """Run one job of the plan in `out`."""
    from addivlib.io.files.write import atomic_path
    from addivlib.simulation.replicate import run_replicate

    plan = StudyPlan.load(out)
    rows = []
    for case, replicate in plan.batches[name].units:
        print(Batch([(case, replicate)]).label, end=": ", flush=True)
        started = time.process_time()
        scores = run_replicate(case, replicate, plan.seed)
        print(f"{time.process_time() - started:.1f} s", flush=True)
        rows.append({"case": asdict(case), "replicate": replicate, "scores": scores})
    with atomic_path(out / plan.folder / f"{name}.json") as partial:
        partial.write_text(json.dumps(rows), encoding="utf-8")


def finished(folder: Path) -> dict[Unit, dict[str, Any]]:
    """Return the scores of every replicate that any earlier job saved."""
    return {
        (Case(**row["case"]), row["replicate"]): row["scores"]
        for path in sorted(folder.glob("[!.]*.json"))
        for row in json.loads(path.read_text(encoding="utf-8"))
    }
