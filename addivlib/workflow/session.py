"""A run as the submitting process sees it: its keys, its jobs, and its hold on the folder."""

import io
from collections.abc import Mapping
from contextlib import redirect_stdout, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from addivlib.cohort.prepared import MANIFEST
from addivlib.config import Config
from addivlib.config.inputs import Inputs
from addivlib.results.schema import RESULT_FILES
from addivlib.workflow import costs
from addivlib.workflow.cache import keys, store
from addivlib.workflow.cache.keys import FITTERS, LIBRARIES, NUMERICAL, READERS
from addivlib.workflow.cache.lock import lock_folder
from addivlib.workflow.cache.publishing import require_own
from addivlib.workflow.cache.seals import discard_damaged
from addivlib.workflow.facts import FACTS, Facts, take_refusal, unknown_facts
from addivlib.workflow.locations import ENVIRONMENT, script_path
from addivlib.workflow.plan import PLAN_FILE, Plan, Task, task_name
from addivlib.workflow.sharding import Division
from addivlib.workflow.stages import STAGES

PREPROCESSING = {
    "prepare": "reading and quality control",
    "kinship": "kinship",
    "adjust": "adjustment and centring",
}
OUTPUTS = {
    "write_tables": "tables",
    "draw_figures": "figures",
    "write_report": "report",
    "publish": "publishing",
}


class Session:
    """Only `begin`, `update` and `preprocess` write anything.

    Parameters
    ----------
    files
        What tells each input file's content. By default the files are looked at.
    conda
        Whether jobs take their libraries from the workflow's conda environment.
    """

    def __init__(
        self,
        config: Config,
        out: Path,
        files: Mapping[Path, Any] | None = None,
        conda: bool = False,
    ) -> None:
        self.config, self.out, self._conda = config, out.absolute(), conda
        self.files = files or {path: keys.file_key(path) for path in config.files()}
        self.cores: int | None = None
        self.plan = self._lay_out(unknown_facts())

    @property
    def is_preprocessed(self) -> bool:
        return (self.plan.path_of("adjust") / FACTS).is_file()

    @property
    def is_finished(self) -> bool:
        """Whether the result folder holds all the results of this very run."""
        paths = self.plan.path_of("publish"), *(self.out / name for name in RESULT_FILES)
        return all(path.exists() for path in paths)

    @property
    def summary(self) -> str:
        return self.plan.path_of("publish").read_text(encoding="utf-8")

    def check(self) -> None:
        """Raise InputError for a mistake that shows without reading the matrices."""
        require_own(self.out)
        if not self.is_preprocessed:
            from addivlib.cohort.headers import check_headers
            from addivlib.io.gwas.layout import open_gwas

            check_headers(self.config)
            for entry in self.config.gwas:
                open_gwas(entry.path, entry)

    def begin(self) -> None:
        """Take the result folder, until the process ends."""
        require_own(self.out)
        lock_folder(self.out)
        discard_damaged(self.out)
        for task in self._reading:
            take_refusal(self.out / task.output)
        if not self._has("prepare", "kinship", "read_gwas"):
            store.remove(self.plan.path_of("adjust"))
        self.look()
        self._save()

    def look(self) -> None:
        """Lay the jobs out by what preprocessing has found so far."""
        facts = self.plan.path_of("adjust") / FACTS
        known = self._has("prepare", "kinship", "read_gwas") and facts.is_file()
        self.plan = self._lay_out(store.load(Facts, facts) if known else unknown_facts())

    def update(self) -> None:
        """Take in what a preprocessing job found, or raise the mistake that it met."""
        for stage in PREPROCESSING:
            if error := take_refusal(self.plan.path_of(stage)):
                raise error
        self.look()
        self._save()

    def preprocess(self) -> None:
        """Run the preprocessing jobs in this process."""
        from addivlib.workflow.job import Job

        for task in self._reading:
            if not (self.out / task.output).exists():
                # What a job prints is meant for its log. A refusal is raised below.
                with redirect_stdout(io.StringIO()):
                    Job(self.plan, self.plan.by_name[task.name], []).run(script_path(task.stage))
            self.update()

    def _has(self, *stages: str) -> bool:
        return all((self.out / t.output).exists() for s in stages for t in self.plan.stage(s))

    @property
    def _reading(self) -> list[Task]:
        return [task for task in self.plan.tasks if task.stage in (*PREPROCESSING, "read_gwas")]

    @cached_property
    def _cohort_files(self) -> dict[str, Any]:
        """What tells each file's content, but for those that only a GWAS's own job reads."""
        apart = {path for entry in self.config.gwas for path in entry.paths()}
        return {str(path): key for path, key in self.files.items() if path not in apart}

    @cached_property
    def _gwas_settings(self) -> list[dict[str, Any]]:
        return [
            {
                "gwas": entry.model_dump(mode="json"),
                "files": {str(path): self.files.get(path) for path in entry.paths()},
            }
            for entry in self.config.gwas
        ]

    def _gwas_tasks(self) -> list[Task]:
        tasks = list[Task]()
        for entry, settings in zip(self.config.gwas, self._gwas_settings, strict=True):
            key, cost = keys.digest(self._keys["read_gwas"], settings), costs.gwas_cost(entry.path)
            label = f"reading GWAS {len(tasks) + 1} of {len(self.config.gwas)}"
            tasks.append(Task("read_gwas", key, label, *cost.of_job(), settings=settings))
        return tasks

    @cached_property
    def _kinship(self) -> Any:
        return self.config.model_dump(mode="json")["kinship"]

    def _save(self) -> None:
        text, path = self.plan.to_json(), self.out / PLAN_FILE
        if not path.exists() or path.read_bytes() != text.encode():
            store.save_text(text, path)

    def _lay_out(self, facts: Facts) -> Plan:
        config, size = self.config, facts.size
        inputs = config.model_dump(mode="json", include=set(Inputs.model_fields))
        files = self._cohort_files
        reading = costs.reading_cost(config, list(map(Path, files)))
        prepare = self._task("prepare", reading, inputs=inputs, files=files)
        manifest, related = self.out / prepare.output / MANIFEST, 0
        if self._kinship != "none":
            with suppress(FileNotFoundError, NotADirectoryError, ValueError):
                related = len(store.load_json(manifest)["samples"])
            related = min(related, costs.LARGEST_PEDIGREE) if self._kinship == "auto" else related
        tasks = [
            prepare,
            self._task("kinship", costs.kinship_cost(related), kinship=self._kinship, files=files),
            *self._gwas_tasks(),
            self._task("adjust", costs.adjusting_cost(config, related), inputs=inputs),
        ]
        for stage, kind in STAGES.items():
            for method in kind.methods(config):
                code = self._keys[stage]
                tasks += Division(stage, method, config, facts, code, self.out, self.cores).tasks()
        for stage in OUTPUTS:
            traits = len(config.traits)
            if stage == "draw_figures" and config.figures != "all":
                traits = min(traits, config.figures)
            cost = costs.output_cost(stage, size, traits, len(config.methods))
            settings: dict[str, Any] = {"config": config.resolved()}
            settings |= {"analyses": facts.analyses(config), "remarks": facts.remarks(config)}
            if stage == "draw_figures":
                tasks += self._figure_tasks(cost) if traits else []
            else:
                tasks.append(self._task(stage, cost, **settings))
        return Plan(self.out, tasks)

    def _task(self, stage: str, cost: costs.Cost, **settings: Any) -> Task:
        title = (PREPROCESSING | OUTPUTS)[stage]
        return Task(stage, self._keys[stage], title, *cost.of_job(), settings=settings)

    def _figure_tasks(self, cost: costs.Cost) -> list[Task]:
        count, key = costs.auto_shards(cost.seconds, self.cores), self._keys["draw_figures"]
        return [
            Task(
                "draw_figures",
                task_name({"shard": shard + 1, "shards": count, "key": key}),
                f"figures, shard {shard + 1} of {count}" if count > 1 else "figures",
                *cost.of_job(count),
                shard=shard,
                n_shards=count,
            )
            for shard in range(count)
        ]

    @cached_property
    def _keys(self) -> dict[str, str]:
        """For the model's stages the hash of the code up to each, and for the others their name.

        The model's names wait for the hash of the prepared numbers, so that a change to a file
        that leaves those alone refits nothing.
        """

        def code(stages: list[str], libraries: tuple[str, ...]) -> list[Any]:
            used = keys.checksum(ENVIRONMENT) if self._conda else keys.versions(libraries)
            return [keys.code_key(*map(script_path, stages)), used]

        inputs = self.config.model_dump(mode="json", include=set(Inputs.model_fields))
        traits = inputs["phenotypes"] and inputs["phenotypes"].pop("traits")
        files = self._cohort_files
        found = {"prepare": keys.digest(code(["prepare"], NUMERICAL + READERS), inputs, files)}
        found["kinship"] = keys.digest(found["prepare"], code(["kinship"], ()), self._kinship)
        found["read_gwas"] = keys.digest(found["prepare"], code(["read_gwas"], ()))
        gwas = [[found["read_gwas"], each] for each in self._gwas_settings]
        found["adjust"] = keys.digest(found["kinship"], code(["adjust"], ()), traits, gwas)
        for stage in STAGES:
            found[stage] = keys.digest(code([*list(found)[3:], stage], NUMERICAL + FITTERS))
        for stage in OUTPUTS:
            found[stage] = keys.digest(found, code([stage], LIBRARIES), self.config.resolved())
        return found
