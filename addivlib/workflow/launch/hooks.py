"""What is put right in Snakemake once it is about to run jobs."""

import contextlib
import signal
import subprocess
from functools import partial
from typing import Any, NoReturn

import psutil


def on_start(workflow: Any) -> None:
    settings = workflow.executor_settings
    # The Slurm plugin chooses sacct wherever it is installed, even with no accounts to read.
    if getattr(settings, "status_command", None) == "sacct" and not has_accounting():
        settings.status_command = "squeue"
    # Snakemake's own handler lets every job run on, and deadlocks if the scheduler is busy.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, partial(_stop, workflow))


def has_accounting() -> bool:
    try:
        asked = subprocess.run(["sacct", "-n", "-X"], capture_output=True, text=True, timeout=30)
    except subprocess.TimeoutExpired:
        return True
    except OSError:
        return False
    return "accounting storage is disabled" not in (asked.stdout + asked.stderr).lower()


def _stop(workflow: Any, *_: object) -> NoReturn:
    """End the local jobs, and have Snakemake cancel the submitted ones."""
    # `timeout` signals twice, and the second must not break off the cancelling.
    signal.signal(signal.SIGTERM, lambda *_: None)
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            child.terminate()
    # After cancelling, Snakemake would wait for the thread that polls the queue to wake up.
    executor = getattr(workflow.scheduler, "_executor", None)
    if poller := getattr(executor, "wait_thread", None):
        poller.join = partial(poller.join, 1)
    raise KeyboardInterrupt
