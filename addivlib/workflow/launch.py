"""Starting Snakemake, in this process: whatever ends the command then ends the run and its lock."""

import importlib.util
import io
import os
from contextlib import redirect_stderr
from dataclasses import dataclass
from pathlib import Path

from addivlib.core.errors import InputError
from addivlib.workflow.locations import ROOT

_OURS = (
    "--config",
    "-C",
    "--configfile",
    "--configfiles",
    "--directory",
    "-d",
    "--snakefile",
    "-s",
)
_EXECUTORS = ("--executor", "-e", "--profile")


@dataclass(frozen=True)
class Execution:
    """Where and how jobs run. `extra` is handed to Snakemake as it is."""

    cores: int | None = None
    profile: str | None = None
    account: str | None = None
    partition: str | None = None
    extra: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for flag in self._flags:
            if flag in _OURS:
                cause = "addiv sets this option of Snakemake itself"
                raise InputError(flag, cause, "Put settings in the config, and use --out.")
        if (self.account or self.partition) and not self.is_remote:
            option = "--account" if self.account else "--partition"
            raise InputError(option, "this applies only to a cluster", "Add --profile slurm.")
        if self.profile == "slurm" and not importlib.util.find_spec(
            "snakemake_executor_plugin_slurm"
        ):
            remedy = "Install addiv with its slurm extra: pip install '.[slurm]' in its folder."
            raise InputError("--profile slurm", "Snakemake's Slurm plugin is missing", remedy)

    @property
    def _flags(self) -> list[str]:
        return [word.partition("=")[0] for word in self.extra]

    @property
    def is_remote(self) -> bool:
        return self.profile is not None or any(flag in _EXECUTORS for flag in self._flags)

    @property
    def local_cores(self) -> int | None:
        """The cores that all jobs share, or None on a cluster."""
        return None if self.is_remote else self.cores or available_cores()

    def arguments(self) -> list[str]:
        if self.is_remote:
            # A cluster's login node is shared, so it runs few of the small jobs at a time.
            cores = str(self.cores or 2)
            words = ["--cores", cores, "--local-cores", cores]
        else:
            memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 2**20
            words = ["--cores", str(self.local_cores), "--resources", f"mem_mb={memory}"]
        if self.profile:
            ours = self.profile == "slurm"
            profile = ROOT / "profiles" / "slurm" if ours else self.profile
            words += ["--profile", str(profile)]
        places = {"slurm_account": self.account, "slurm_partition": self.partition}
        if any(places.values()):
            # Snakemake evaluates a resource's value as Python, hence the quotes.
            words += ["--default-resources", *(f"{k}={v!r}" for k, v in places.items() if v)]
        return words


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_snakemake(snakefile: Path, out: Path, config: dict[str, str], execution: Execution) -> int:
    """Run a workflow in the folder `out` and return its exit status."""
    from snakemake.cli import args_to_api, main, parse_args

    from addivlib.workflow.progress import show_progress

    words = ["--snakefile", str(snakefile), "--directory", str(out.absolute())]
    if config:
        words += ["--config", *(f"{key}={value}" for key, value in config.items())]
    words += execution.arguments()
    words += ["--workflow-profile", str(ROOT / "profiles" / "default" / "config.yaml")]
    # Whoever passes Snakemake options, or submits jobs, wants to hear from Snakemake itself.
    if execution.is_remote or execution.extra:
        try:
            main([*words, *execution.extra])
        except SystemExit as stop:
            return stop.code if isinstance(stop.code, int) else 1
    with redirect_stderr(io.StringIO()):  # It would announce the profile.
        parser, options = parse_args(words)
    with show_progress():
        return 0 if args_to_api(options, parser) else 1
