"""What the Snakefile and its rules call. Cluster jobs import this too, so it starts lean."""

import sys
from pathlib import Path
from typing import Any

from addivlib.workflow.failures import plain_errors
from addivlib.workflow.locations import ROOT, script_command
from addivlib.workflow.plan import PLAN_FILE, SUFFIXES, Plan

# `addiv run` sets this key of Snakemake's config to the folder that it has planned.
PLANNED = "addiv_planned"
_RESULTS = Path("results")


def open_plan(workflow: Any, config: dict[str, Any]) -> Plan:
    """Return the plan that `addiv run` or the submitting Snakemake wrote, or else make it."""
    if PLANNED in config:
        return Plan.load(Path(config[PLANNED]))
    if not workflow.is_main_process:
        return Plan.load(_RESULTS)
    with plain_errors():
        return _plan_run(workflow, config)


def _plan_run(workflow: Any, merged: dict[str, Any]) -> Plan:
    from addivlib.config import Config
    from addivlib.config.load import validate_config
    from addivlib.io.files.yaml import read_mapping
    from addivlib.workflow.session import claim_folder, write_plan

    # Snakemake's own reading would turn the ID 02003 into a number, so the files are read again.
    given = [Path(path) for path in workflow.config_settings.configfiles]
    local = Path("config.yaml").absolute()
    files = given or [local if local.exists() else ROOT / "config.yaml"]
    settings: dict[str, Any] = {}
    source = files[0]
    for path in files:
        layer = read_mapping(path)
        source = path if "genotypes" in layer else source
        settings = _merge(settings, layer)
    settings = _merge(settings, workflow.config_settings.config)

    demo = not settings.keys() & {"genotypes", "expression", "phenotypes"}
    if not demo:
        config = validate_config(settings, Config, source)
    claim_folder(_RESULTS)
    if demo:
        from addivlib.simulation import write_cohort

        print("No input is configured: simulating the demo cohort", file=sys.stderr)
        cohort = write_cohort(_RESULTS.absolute() / "cohort")
        inputs = validate_config(read_mapping(cohort), Config, cohort)
        simulated = inputs.model_dump(mode="json", exclude_unset=True)
        config = validate_config(_merge(simulated, settings), Config, source)
    on_cluster = workflow.resource_settings.nodes is not None
    return write_plan(config, _RESULTS, None if on_cluster else workflow.resource_settings.cores)


def _merge(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merge(base[key], value) if nested else value
    return merged


class Stage:
    """A stage's part of the plan, in the forms that a rule's directives take."""

    def __init__(self, plan: Plan, name: str, workflow: Any) -> None:
        self._plan, self._name = plan, name
        self.plan_file = plan.path(PLAN_FILE)
        self.output = plan.path(f"work/{name}/{{task}}{SUFFIXES[name]}")
        self.log = plan.path(f"logs/{name}/{{task}}.log")
        self.is_small = plan.is_small(name)
        deployed = workflow.deployment_settings and workflow.deployment_settings.deployment_method
        self._script = script_command(name, "python" if deployed else sys.executable)

    def inputs(self, wildcards: Any) -> list[str]:
        return [self._plan.path(path) for path in self._task(wildcards).inputs]

    def command(self, wildcards: Any) -> str:
        return f"{self._script} {self.plan_file} {self._name} {self._task(wildcards).name}"

    def label(self, wildcards: Any) -> str:
        return self._task(wildcards).label

    def mem_mb(self, wildcards: Any, attempt: int) -> int:
        return self._task(wildcards).mem_mb(attempt)

    def minutes(self, wildcards: Any, attempt: int) -> int:
        return self._task(wildcards).minutes(attempt)

    def _task(self, wildcards: Any) -> Any:
        name = wildcards.get("task")
        return self._plan.task(self._name, name) if name else self._plan.stage(self._name)[0]


def print_summary(plan: Plan, config: dict[str, Any]) -> None:
    """Close a run of plain Snakemake. `addiv run` closes its own, even when nothing was to do."""
    if PLANNED not in config and plan.is_finished():
        from addivlib.results.summary import closing_summary

        print(closing_summary(plan, plan.out.resolve()))
