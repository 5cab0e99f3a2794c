"""Laying out a run's jobs. A file is named by a hash of all it depends on, so it is never stale."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from addivlib.config import Config
from addivlib.model.first_stage import GENE_BLOCK
from addivlib.model.methods import Method
from addivlib.model.settings import FIRST_STAGE_KEYS, SECOND_STAGE_KEYS, STABILITY_KEYS
from addivlib.workflow import costs, store
from addivlib.workflow.fingerprints import (
    FITTERS,
    PLOTTERS,
    READERS,
    code_fingerprint,
    digest,
    versions,
)
from addivlib.workflow.intake import Intake, read_inputs
from addivlib.workflow.plan import Plan, Task

TITLES = {
    "first_stage": "first stage",
    "second_stage": "second stage",
    "precision": "precision rows",
    "stability": "stability selection",
    "controls": "negative controls",
    "inference": "inference",
    "write_tables": "tables",
    "write_report": "report",
    "publish": "publishing",
}
_MODEL_CODE = ("model", "solvers", "workflow/job.py", "workflow/store.py")
_OUTPUT_CODE = {
    "write_tables": ("workflow", "results"),
    "write_report": ("report",),
    "publish": (),
}


def make_plan(config: Config, out: Path, cores: int | None) -> tuple[Plan, Intake]:
    """Read the inputs and lay out the jobs, for a machine of `cores` or, with None, a cluster."""
    intake = read_inputs(config, out)
    planner = _Planner(config, intake, out, cores)
    for name in config.methods:
        planner.add_method(config.method(name))
    planner.add_outputs()
    plan = Plan(
        out,
        config.resolved(),
        intake.checksums,
        intake.folder,
        intake.phenotypes,
        intake.trait_digests,
        planner.batches,
        planner.tasks,
    )
    return plan, intake


class _Planner:
    def __init__(self, config: Config, intake: Intake, out: Path, cores: int | None) -> None:
        self.config, self.intake, self.out, self.cores = config, intake, out, cores
        self.size = costs.Size.of(intake.cohort, config)
        self.traits = list(dict.fromkeys(intake.trait_digests.values()))
        self.batches: list[str] = []
        self.tasks: list[Task] = []

    def add_method(self, method: Method) -> None:
        config, genes = self.config, self.size.genes

        def settings(*keys: str) -> dict[str, Any]:
            return method.model_dump(mode="json", include={"name", *keys} if keys else None)

        data = [self.intake.cohort.digest, config.cis_window, config.seed]
        first_key = _key("first_stage", data, settings(*FIRST_STAGE_KEYS))
        second_key = _key("second_stage", first_key, settings(*SECOND_STAGE_KEYS))
        precision_key = _key("precision", second_key)
        stability_key = _key("stability", second_key, settings(*STABILITY_KEYS))
        inference_key = _key(
            "inference", precision_key, stability_key, settings(), config.confidence, config.fdr
        )
        controls_key = _key("controls", data, settings(), config.permutations, config.fdr)

        first = self._add("first_stage", method, first_key, math.ceil(genes / GENE_BLOCK))
        stability = self._add_batches("stability", method, stability_key, method.subsamples, first)
        self._add_batches("controls", method, controls_key, config.permutations, [])
        for trait in self.traits:
            needs = first + self._add("second_stage", method, second_key, 1, [trait], first)
            if not method.cross_fitted:
                needs += self._add("precision", method, precision_key, genes, [trait], first)
            needs += [task for task in stability if trait in task.traits]
            self._add("inference", method, inference_key, 1, [trait], needs)

    def add_outputs(self) -> None:
        needs = [t for t in self.tasks if t.stage in ("first_stage", "inference", "controls")]
        intake = self.intake
        key = digest(
            [task.name for task in needs],
            [intake.folder, intake.phenotypes, intake.checksums, self.config.resolved()],
            versions(("snakemake", *READERS, *FITTERS, *PLOTTERS)),
        )
        for stage, code in _OUTPUT_CODE.items():
            key = digest(key, code_fingerprint(*code, f"scripts/{stage}.py"))
            analyses = len(intake.trait_digests) * len(self.config.methods)
            cost = costs.output_cost(stage, self.size, analyses)
            seconds = costs.START_SECONDS + cost.seconds
            megabytes = costs.START_MEGABYTES + cost.megabytes
            needs = [Task(stage, key, TITLES[stage], seconds, megabytes, _outputs(needs))]
            self.tasks += needs

    def _add(
        self,
        stage: str,
        method: Method,
        key: str,
        units: int,
        traits: Sequence[str] = (),
        needs: Sequence[Task] = (),
    ) -> list[Task]:
        """Add and return the shards of one piece of work, which has `units` indivisible parts."""
        stem = _stem(method, key, traits)
        cost = costs.stage_cost(stage, self.size, method, len(traits), self.config.permutations)
        n_shards = self._count_shards(stage, stem, cost.seconds, units)
        label = f"{method.name}, {TITLES[stage]}"
        if len(traits) == 1 and len(self.traits) > 1:
            label += f", trait {self.traits.index(traits[0]) + 1}"
        tasks = [
            Task(
                stage,
                f"{stem}.{shard + 1}-of-{n_shards}",
                f"{label}, shard {shard + 1} of {n_shards}" if n_shards > 1 else label,
                costs.START_SECONDS + cost.seconds / n_shards,
                costs.START_MEGABYTES + cost.megabytes,
                _outputs(needs),
                method.name,
                list(traits),
                shard,
                n_shards,
                cost.reserve,
            )
            for shard in range(n_shards)
        ]
        self.tasks += tasks
        return tasks

    def _add_batches(
        self, stage: str, method: Method, key: str, units: int, needs: Sequence[Task]
    ) -> list[Task]:
        """Add a stage whose traits share refitted first stages, and so run together.

        Traits that an earlier run finished keep their batch; only the others make a new one.
        """
        if units == 0:
            return []
        self.batches.append(f"work/batches/{key}.json")
        notes = self.out / self.batches[-1]
        known = store.load_json(notes, [])
        batches, left = [], self.traits
        for batch in known:
            begun = self._begun(stage, _stem(method, key, batch))
            if set(batch) & set(left) and any(done == n for n, done in begun.items()):
                batches.append(batch)
                left = [trait for trait in left if trait not in batch]
        if left:
            batches.append(sorted(left))
            if batches[-1] not in known:
                store.save_text(json.dumps([*known, batches[-1]]), notes)
        return [
            task for batch in batches for task in self._add(stage, method, key, units, batch, needs)
        ]

    def _count_shards(self, stage: str, stem: str, seconds: float, units: int) -> int:
        """Return the configured number, unless that would throw finished work away."""
        begun = self._begun(stage, stem)
        furthest = max(begun, key=lambda n: (begun[n] / n, n), default=None)
        if furthest and (begun[furthest] == furthest or self.config.shards == "auto"):
            return furthest
        if self.config.shards == "auto":
            return min(units, costs.auto_shards(seconds, self.cores))
        return min(units, self.config.shards)

    def _begun(self, stage: str, stem: str) -> dict[int, int]:
        """Return how many shards are finished, by the number of shards they were one of."""
        counts = [
            int(path.stem.rpartition("-")[2])
            for path in (self.out / "work" / stage).glob(f"{stem}.*-of-*.npz")
        ]
        return {n: counts.count(n) for n in set(counts)}


def _key(stage: str, *parts: Any) -> str:
    return digest(code_fingerprint(*_MODEL_CODE, f"scripts/{stage}.py"), *parts)


def _stem(method: Method, key: str, traits: Sequence[str]) -> str:
    return f"{method.name}.{digest(key, list(traits))}"


def _outputs(tasks: Sequence[Task]) -> list[str]:
    return [task.output for task in tasks]
