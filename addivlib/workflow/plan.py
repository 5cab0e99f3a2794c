"""The plan of a run: every job, with its files and its needs. Rules and scripts read only this."""

import json
import math
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

FORMAT_VERSION = 1
PLAN_FILE = "work/plan.json"
# Each stage is a rule, a script, and a folder in work/ and logs/. Its files end like this.
SUFFIXES = {
    "first_stage": ".npz",
    "second_stage": ".npz",
    "precision": ".npz",
    "stability": ".npz",
    "controls": ".npz",
    "inference": ".npz",
    "write_tables": "",
    "write_report": "",
    "publish": ".txt",
}
# run.json is the first to be removed and the last to be written: it marks a complete set.
RESULT_FILES = (
    "run.json",
    "effects.tsv",
    "effects.parquet",
    "loci.tsv",
    "instruments.tsv",
    "stability.parquet",
    "controls.tsv",
    "qc.tsv",
    "diagnostics.tsv",
    "leave_one_out.tsv",
    "report.html",
)
FIGURES = "figures"

_SMALL_SECONDS, _SMALL_MEGABYTES = 60, 2000


@dataclass(frozen=True)
class Task:
    """One job. Its name holds a hash of all that its result depends on, and no user's text."""

    stage: str
    name: str
    label: str
    seconds: float
    megabytes: float
    inputs: list[str] = field(default_factory=list)
    method: str = ""
    traits: list[str] = field(default_factory=list)
    shard: int = 0
    n_shards: int = 1
    reserve_seconds: float = 0.0

    @property
    def output(self) -> str:
        return f"work/{self.stage}/{self.name}{SUFFIXES[self.stage]}"

    @property
    def log(self) -> str:
        return f"logs/{self.stage}/{self.name}.log"

    def mem_mb(self, attempt: int = 1) -> int:
        """Return the memory to ask for: the prediction with a margin, doubled at each retry."""
        return 100 * math.ceil((1.5 * self.megabytes + 300) / 100) * 2 ** (attempt - 1)

    def minutes(self, attempt: int = 1) -> int:
        """Return the time to ask for. A job's time varies more with the data than its memory."""
        return math.ceil(10 + (4 * self.seconds + 2 * self.reserve_seconds) / 60) * 2 ** (
            attempt - 1
        )

    def share(self, total: int) -> range:
        """Return this shard's run of `total` items."""
        return range(total * self.shard // self.n_shards, total * (self.shard + 1) // self.n_shards)


@dataclass(frozen=True)
class Plan:
    """A run's jobs. Paths are relative to `out`.

    Attributes
    ----------
    config
        The resolved config, as run.json records it.
    checksums
        SHA-256 of each input file, by path.
    cohort, phenotypes
        The prepared cohort's folder, and the file of its traits.
    traits
        The digest of each trait's values, by name. Tasks know a trait by its digest alone.
    batches
        The files that say which traits have been run together.
    """

    out: Path
    config: dict[str, Any]
    checksums: dict[str, str]
    cohort: str
    phenotypes: str
    traits: dict[str, str]
    batches: list[str]
    tasks: list[Task]

    @classmethod
    def load(cls, out: Path) -> "Plan":
        fields = json.loads((out / PLAN_FILE).read_text(encoding="utf-8"))
        return cls(out, **{**fields, "tasks": [Task(**task) for task in fields["tasks"]]})

    def to_json(self) -> str:
        return json.dumps({key: value for key, value in asdict(self).items() if key != "out"})

    def path(self, relative: str) -> str:
        return str(self.out / relative)

    def task(self, stage: str, name: str) -> Task:
        return self.by_output[f"work/{stage}/{name}{SUFFIXES[stage]}"]

    def stage(self, stage: str) -> list[Task]:
        return [task for task in self.tasks if task.stage == stage]

    def is_small(self, stage: str) -> bool:
        """Whether a stage's jobs would spend longer in a cluster's queue than at work."""
        tasks = self.stage(stage)
        return sum(task.seconds for task in tasks) < _SMALL_SECONDS and all(
            task.megabytes < _SMALL_MEGABYTES for task in tasks
        )

    def is_finished(self) -> bool:
        """Whether the result folder holds all the results of this very plan."""
        (published,) = self.stage("publish")
        return all((self.out / name).exists() for name in (published.output, *RESULT_FILES))

    @cached_property
    def by_output(self) -> dict[str, Task]:
        return {task.output: task for task in self.tasks}


def trait_file(digest: str) -> str:
    return f"work/traits/{digest}.npy"
