"""A run's jobs, each with its settings and its needs. The rules say how they are linked."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

PLAN_FILE, STUDY_PLAN = "work/plan.json", "work/study/plan.json"
# Each stage is a rule, a script, and a folder in work/ and logs/. Its files end like this.
SUFFIXES = {
    "prepare": "",
    "kinship": "",
    "read_gwas": "",
    "adjust": "",
    "first_stage": ".npz",
    "second_stage": ".npz",
    "precision": ".npz",
    "stability": ".npz",
    "controls": ".npz",
    "inference": ".npz",
    "scan_traits": ".npz",
    "scan_genes": ".npz",
    "eqtl_map": ".npz",
    "finemap": ".npz",
    "finemap_controls": ".npz",
    "calibrate": ".npz",
    "curves": ".npz",
    "write_tables": "",
    "draw_figures": "",
    "write_report": "",
    "publish": ".txt",
}


@dataclass(frozen=True)
class Task:
    """One job. Its name holds a hash of all that its result depends on, and no user's text.

    Attributes
    ----------
    seconds, megabytes, reserve_seconds
        The cost model's predictions.
    settings
        Every setting that the job is given, all of which are in the hash.
    traits
        A job knows a trait by the hash of its values alone.
    """

    stage: str
    name: str
    label: str
    seconds: float
    megabytes: float
    reserve_seconds: float = 0.0
    settings: dict[str, Any] = field(default_factory=dict)
    method: str = ""
    traits: list[str] = field(default_factory=list)
    shard: int = 0
    n_shards: int = 1

    @property
    def output(self) -> str:
        return f"work/{self.stage}/{self.name}{SUFFIXES.get(self.stage, '.json')}"

    @property
    def log(self) -> str:
        return f"logs/{self.stage}/{self.name}.log"

    def mem_mb(self, attempt: int = 1) -> int:
        """Return the memory to ask for: the prediction with a margin, doubled at each retry."""
        return 100 * math.ceil((1.5 * self.megabytes + 300) / 100) * 2 ** (attempt - 1)

    def minutes(self, attempt: int = 1) -> int:
        """Return the time to ask for. A job's time varies more with the data than its memory."""
        minutes = math.ceil(10 + (4 * self.seconds + 2 * self.reserve_seconds) / 60)
        return minutes * 2 ** (attempt - 1)

    def share(self, total: int, block: int = 1) -> range:
        """Return this shard's run of `total` items, cut between blocks of so many."""
        blocks = math.ceil(total / block)
        start, stop = (blocks * (self.shard + i) // self.n_shards * block for i in (0, 1))
        return range(start, min(stop, total))

    def bears_on(self, other: "Task") -> bool:
        """Whether the two have a method and a trait in common, where both have any."""
        if self.method and other.method and self.method != other.method:
            return False
        return not (self.traits and other.traits and set(self.traits).isdisjoint(other.traits))


def task_name(wildcards: Mapping[str, Any]) -> str:
    """Return the name that a rule's wildcards spell."""
    shard = f"{wildcards['shard']}-of-{wildcards['shards']}" if "shard" in wildcards else None
    parts = wildcards.get("method"), wildcards.get("batch"), shard, wildcards["key"]
    return ".".join(filter(None, parts))


@dataclass(frozen=True)
class Plan:
    """Paths are relative to `out`. Saved, it is how jobs and nodes learn what was decided."""

    out: Path
    tasks: list[Task]

    @classmethod
    def load(cls, out: Path, file: Path) -> "Plan":
        return cls(out, [Task(**task) for task in json.loads(file.read_text(encoding="utf-8"))])

    def to_json(self) -> str:
        return json.dumps([asdict(task) for task in self.tasks])

    def stage(self, stage: str) -> list[Task]:
        return [task for task in self.tasks if task.stage == stage]

    def only(self, stage: str) -> Task:
        """Return the job of a stage that has one."""
        (task,) = self.stage(stage)
        return task

    def path_of(self, stage: str) -> Path:
        return self.out / self.only(stage).output

    @cached_property
    def by_name(self) -> dict[str, Task]:
        return {task.name: task for task in self.tasks}
