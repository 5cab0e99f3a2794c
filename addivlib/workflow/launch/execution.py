"""Starting Snakemake, in this process: whatever ends the command then ends the run and its lock."""

import copy
import importlib.util
import io
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stderr
from pathlib import Path
from typing import Any

from snakemake.cli import ExecutorPluginRegistry, args_to_api, parse_args
from snakemake.exceptions import print_exception
from snakemake.resources import Resources
from snakemake.settings.types import DeploymentMethod

from addivlib.core.errors import InputError
from addivlib.workflow.launch.machine import available_cores, available_megabytes
from addivlib.workflow.launch.progress import show_progress
from addivlib.workflow.locations import ROOT

_OURS = "--config -C --configfile --configfiles --directory -d --snakefile -s".split()  # noqa: SIM905
# The options that show something and run nothing.
_PREVIEWS = (
    *("dryrun", "lint", "dag", "rulegraph", "filegraph", "d3dag", "summary", "detailed_summary"),
    *("list_rules", "list_target_rules", "list_changes", "print_compilation"),
)
# A cluster's login node is shared, so it runs few of the small jobs at a time.
_CORES_BESIDE_CLUSTER, _QUEUED_JOBS, _RETRIES = 2, 100, 2


class Execution:
    """Where and how jobs run. `extra` is handed to Snakemake as it is.

    Snakemake itself reads `extra`, the profiles and its environment variables into `options`.
    The command's own options are then laid over those, and its defaults under them.
    """

    def __init__(
        self,
        cores: int | None = None,
        profile: str | None = None,
        account: str | None = None,
        partition: str | None = None,
        extra: tuple[str, ...] = (),
    ) -> None:
        self._is_plain = not extra
        self._parser, self.options = _parse(profile, extra)
        plugin = ExecutorPluginRegistry().get_plugin(self.options.executor or "local")
        self.is_remote = bool(plugin.common_settings.non_local_exec)
        if self.is_remote:
            self._submit(cores, {"slurm_account": account, "slurm_partition": partition})
        elif account or partition:
            option = "--account" if account else "--partition"
            raise InputError(option, "this applies only to a cluster", "Add --profile slurm.")
        else:
            self._run_here(cores)

    @property
    def local_cores(self) -> int | None:
        """The cores that all jobs share, or None on a cluster."""
        return None if self.is_remote else self.options.cores

    @property
    def is_preview(self) -> bool:
        shows = any(getattr(self.options, name) for name in _PREVIEWS)
        return shows or self.options.executor == "dryrun"

    @property
    def uses_conda(self) -> bool:
        methods = self.options.software_deployment_method
        return self.options.use_conda or DeploymentMethod.CONDA in methods

    def run(self, snakefile: Path, out: Path) -> int:
        """Run a workflow whose results go to the folder `out`, and return its exit status."""
        options = copy.copy(self.options)
        # Whoever passes Snakemake options, or submits jobs, wants to hear from Snakemake itself.
        display = show_progress() if self._is_plain and not self.is_remote else nullcontext()
        with _mirror(out) if self.is_preview else nullcontext(out.absolute()) as folder, display:
            options.snakefile, options.directory = snakefile, folder
            options.config = ["pathvars={results: .}"]
            try:
                return 0 if args_to_api(options, self._parser) else 1
            except Exception as error:
                print_exception(error)
                return 1

    def _submit(self, cores: int | None, places: dict[str, str | None]) -> None:
        options = self.options
        options.local_cores = cores or options.local_cores or _CORES_BESIDE_CLUSTER
        options.retries = _RETRIES if options.retries is None else options.retries
        options.jobs = options.jobs or _QUEUED_JOBS
        # Snakemake evaluates a resource's value as Python, hence the quotes.
        if given := [f"{key}={value!r}" for key, value in places.items() if value]:
            options.default_resources = options.default_resources or Resources.default("full")
            options.default_resources.update(Resources.parse(given, allow_expressions=True))

    def _run_here(self, cores: int | None) -> None:
        options = self.options
        options.cores = cores or options.cores or options.jobs or available_cores()
        options.jobs, options.retries = None, options.retries or 0
        limits = Resources.parse([f"mem_mb={available_megabytes()}"], allow_expressions=False)
        limits.update(options.resources)
        options.resources = limits


def _parse(profile: str | None, extra: tuple[str, ...]) -> tuple[Any, Namespace]:
    for flag in (word.partition("=")[0] for word in extra):
        if flag in _OURS:
            cause = "addiv sets this option of Snakemake itself"
            raise InputError(flag, cause, "Put settings in the config, and use --out.")
    words = ["--profile", profile] if profile else []
    if profile == "slurm":
        if not importlib.util.find_spec("snakemake_executor_plugin_slurm"):
            remedy = "Install addiv with its slurm extra: pip install '.[slurm]' in its folder."
            raise InputError("--profile slurm", "Snakemake's Slurm plugin is missing", remedy)
        words = ["--profile", str(ROOT / "profiles" / "slurm")]
    words += ["--workflow-profile", str(ROOT / "profiles" / "default" / "config.yaml")]
    # It announces the profiles, which is no news, and its complaints, which are.
    said = io.StringIO()
    try:
        with redirect_stderr(said):
            parser, _ = parse_args([*words, *extra])
    except SystemExit:
        print(said.getvalue(), end="", file=sys.stderr)
        raise
    # Once more, now that the profiles are found, to tell what was left unsaid.
    parser.set_defaults(retries=None, local_cores=None)
    return parser, parser.parse_args([*words, *extra])


@contextmanager
def _mirror(out: Path) -> Iterator[Path]:
    """Yield a folder that shows what `out` holds, and takes the notes that Snakemake writes."""
    with tempfile.TemporaryDirectory(prefix="addiv-preview-") as folder:
        for path in out.absolute().glob("[!.]*"):
            Path(folder, path.name).symlink_to(path)
        yield Path(folder)
