"""Dividing a stage of the model into jobs, keeping whatever an earlier run finished."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from addivlib.config import Config
from addivlib.model.methods import Method
from addivlib.workflow import costs
from addivlib.workflow.cache import store
from addivlib.workflow.cache.keys import digest
from addivlib.workflow.facts import Facts, Size
from addivlib.workflow.plan import Task, task_name
from addivlib.workflow.stages import STAGES

_FILE = re.compile(r"(?:(?P<batch>[0-9a-f]+)\.)?(?:\d+-of-(?P<shards>\d+)\.)?\w+\.npz")


@dataclass(frozen=True)
class Division:
    """One stage, of any one method. `code` is the hash of its code; `cores` None on a cluster."""

    name: str
    method: Method | None
    config: Config
    facts: Facts
    code: str
    out: Path
    cores: int | None

    def tasks(self) -> list[Task]:
        stage = STAGES[self.name]
        parts = stage.parts(self.config, self.method, self._size)
        serves_any_trait = stage.divided_by == "genes" and not self.method
        if not parts or not (self._traits or serves_any_trait):
            return []
        if stage.divided_by in ("genes", "cohort"):
            return self._shards("", [], self._count_shards("", [], parts))
        tasks, left = self._finished_batches()
        if left and stage.divided_by == "parts":
            batch = self._new_batch(left)
            tasks += self._shards(batch, left, self._count_shards(batch, left, parts))
        elif left:
            count = self._wanted_jobs(left, len(left))
            for traits in (left[start::count] for start in range(count)):
                tasks += self._shards(self._new_batch(traits), traits, 1)
        return tasks

    @property
    def _owner(self) -> str:
        return self.method.name if self.method else ""

    @property
    def _measured_only(self) -> bool:
        return self.method is not None and not self.method.recipe.uses_unmeasured

    @property
    def _size(self) -> Size:
        return self.facts.measured_size if self._measured_only else self.facts.size

    @cached_property
    def _traits(self) -> list[str]:
        """The hashes of the traits that the stage can model."""
        names = self.config.traits
        if self.method:
            names = tuple(t for t, by in self.facts.analyses(self.config) if by == self._owner)
        studies = [entry.name for entry in self.config.gwas] * STAGES[self.name].takes_gwas
        hashes = self.facts.traits | self.facts.gwas
        return sorted({hashes.get(trait, "") for trait in (*names, *studies)})

    @cached_property
    def _key(self) -> str:
        stage, facts = STAGES[self.name], self.facts
        data = (
            facts.measured if self._measured_only else facts.cohort,
            facts.positions * stage.uses_positions,
            facts.kinship * (not self.method or self.method.recipe.uses_kinship),
            facts.interactions * ("interactions" in stage.config_keys),
            *self._traits * (stage.divided_by == "cohort"),
        )
        settings = stage.settings(self.config, self.method)
        return digest(self.name, self._owner, self.code, data, settings)

    @cached_property
    def _files(self) -> dict[tuple[str, int], list[Path]]:
        """The finished files, by batch and by the number of shards that they were one of."""
        found = defaultdict(list)
        for path in sorted((self.out / "work" / self.name).glob(f"*.{self._key}.npz")):
            if match := _FILE.fullmatch(path.name.removeprefix(f"{self._owner}.")):
                found[match["batch"] or "", int(match["shards"] or 1)].append(path)
        return found

    def _finished_batches(self) -> tuple[list[Task], list[str]]:
        """Return the jobs of earlier batches that hold any of the traits, and the other traits."""
        tasks, left = [], self._traits
        for (batch, n_shards), files in self._files.items():
            held = set(left).intersection(*map(store.names, files))
            if len(files) == n_shards and held:
                tasks += self._shards(batch, sorted(held), n_shards)
                left = [trait for trait in left if trait not in held]
        return tasks, left

    def _new_batch(self, traits: list[str]) -> str:
        batch = digest(traits)[:8]
        # A forced rerun may have written a file of this name with only the traits then in use.
        while any(
            not store.names(path) >= set(traits)
            for (name, _), files in self._files.items()
            for path in files
            if name == batch
        ):
            batch = digest(batch)[:8]
        return batch

    def _count_shards(self, batch: str, traits: list[str], parts: int) -> int:
        """Return the configured number, unless that would throw finished work away."""
        begun = {n: len(files) for (name, n), files in self._files.items() if name == batch}
        furthest = max(begun, key=lambda n: (begun[n] / n, n), default=None)
        if furthest and (begun[furthest] == furthest or self.config.shards == "auto"):
            return furthest
        return self._wanted_jobs(traits, parts)

    def _wanted_jobs(self, traits: list[str], most: int) -> int:
        if self.config.shards == "auto":
            return min(most, costs.auto_shards(self._cost(traits).seconds, self.cores))
        return min(most, self.config.shards)

    def _cost(self, traits: list[str]) -> costs.Cost:
        sample_sets = len({self.facts.samples.get(trait) for trait in traits})
        studies = len({*traits} & {*self.facts.gwas.values()})
        count = len(traits) + studies * costs.TRAITS_IN_A_GWAS
        config = self.config
        scans = (1 + 2 * len(config.interactions)) * (1 + config.scan.permutations)
        load = costs.Load(count, sample_sets, config.permutations, scans, config.calibration)
        return costs.stage_cost(self.name, self._size, self.method, load)

    def _shards(self, batch: str, traits: list[str], n_shards: int) -> list[Task]:
        stage, cost = STAGES[self.name], self._cost(traits)
        label = ", ".join(filter(None, [self._owner, stage.title]))
        if (
            0
            < len(traits)
            < (total := len(self.facts.samples) + len(self.facts.gwas) * stage.takes_gwas)
        ):
            label += f", {len(traits)} of {total} traits"
        tasks = []
        for shard in range(n_shards):
            wildcards = {"method": self._owner, "batch": batch, "key": self._key}
            if stage.divided_by != "traits":
                wildcards |= {"shard": str(shard + 1), "shards": str(n_shards)}
            tasks.append(
                Task(
                    self.name,
                    task_name(wildcards),
                    f"{label}, shard {shard + 1} of {n_shards}" if n_shards > 1 else label,
                    *cost.of_job(n_shards),
                    settings=stage.settings(self.config, self.method),
                    method=self._owner,
                    traits=traits,
                    shard=shard,
                    n_shards=n_shards,
                )
            )
        return tasks
