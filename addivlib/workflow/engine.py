"""All that the rules ask of a running Snakemake, for which it has no public interface.

These attributes can change in any minor release, which is why pyproject.toml allows only one.
"""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from snakemake.io import flag
from snakemake.path_modifier import PATH_MODIFIER_FLAG
from snakemake.settings.types import DeploymentMethod

Handler = Callable[[], None]
_PER_CPU = "mem_mb_per_cpu"


class Engine:
    """The `workflow` that a Snakefile is given, as seen by the module that is being read."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, self._module = workflow, workflow.modifier
        # As rules name it. In a module with a prefix, Snakemake puts that in front.
        self.results = Path(self._module.pathvars.apply("<results>"))
        # With a slash, so that a module's `replace_prefix` of "results/" applies.
        self.out = Path(self._module.path_modifier.replace_prefix(f"{self.results}/"))

    @property
    def submits(self) -> bool:
        """False in a cluster's job, which reads the Snakefile too."""
        return self._workflow.is_main_process

    @property
    def is_module(self) -> bool:
        return not self._module.is_main_snakefile()

    @property
    def main_snakefile(self) -> Path:
        return Path(self._workflow.main_snakefile)

    @property
    def config_sources(self) -> tuple[list[Path], dict[str, Any]]:
        """The files of --configfile, and the settings of --config."""
        return list(map(Path, self._workflow.configfiles)), self._workflow.config_settings.config

    @property
    def uses_conda(self) -> bool:
        settings = self._workflow.deployment_settings
        return bool(settings) and DeploymentMethod.CONDA in settings.deployment_method

    @property
    def is_executing(self) -> bool:
        """False for a preview. It is known once the graph is being built, and not before."""
        return self._workflow.execution_settings is not None and not self._workflow.dryrun

    @property
    def runs_jobs_here(self) -> bool:
        return self._workflow.local_exec

    @property
    def cores(self) -> int | None:
        """Those that all jobs share, or None on a cluster."""
        resources = self._workflow.resource_settings
        return None if resources.nodes is not None else resources.cores

    @property
    def executor_settings(self) -> Any:
        return self._workflow.executor_settings

    @property
    def shared(self) -> dict[Any, Any]:
        """A place that outlasts this reading. A module is read again for each `use rule`."""
        return vars(self._workflow).setdefault("addiv_runs", {})

    def keep_cut(self) -> set[str]:
        """Return the rules of --until and --omit-from, which a checkpoint would make it forget."""
        if cut := {*self._workflow.dag_settings.until, *self._workflow.dag_settings.omit_from}:
            self._workflow.dag.targetrules.update(self._workflow.rules)
        return cut

    def run_here(self, rules: Iterable[str]) -> None:
        """Make rules local, which their directive would have to decide before any job has run."""
        self._workflow.localrules(*map(self._module.modify_rulename, rules))

    def add_handlers(self, start: Handler, success: Handler, error: Handler) -> None:
        """Have a module's handlers follow the main workflow's, which alone Snakemake calls."""

        def both(theirs: Callable[[Any], None], ours: Handler, log: Any) -> None:
            theirs(log)
            ours()

        for name, ours in {"_onstart": start, "_onsuccess": success, "_onerror": error}.items():
            setattr(self._workflow, name, partial(both, getattr(self._workflow, name), ours))

    def ask_for_memory_per_cpu(self) -> None:
        """Put each rule's memory in place of a profile's default `mem_mb_per_cpu`.

        Slurm's plugin prefers that to `mem_mb`. Some sites allow nothing else, so it is kept, and
        as a job has one core the two are the same.
        """

        def megabytes(memory: Any, wildcards: Any, **known: Any) -> Any:
            return memory.evaluate(wildcards, **known).value

        default = self._workflow.resource_settings._parsed_default_resources.get(_PER_CPU).raw
        for rule in self._module.rules:
            if default and rule.resources.get(_PER_CPU).raw == default:
                rule.resources[_PER_CPU] = partial(megabytes, rule.resources.get("mem_mb"))

    def stop_waiting(self) -> None:
        """After cancelling, Snakemake would wait for the thread that polls the queue to wake."""
        executor = getattr(self._workflow.scheduler, "_executor", None)
        if poller := getattr(executor, "wait_thread", None):
            poller.join = partial(poller.join, 1)

    @staticmethod
    def unprefixed(path: Path) -> str:
        """Return an input to which a module's prefix does not apply."""
        return flag(str(path), PATH_MODIFIER_FLAG)
