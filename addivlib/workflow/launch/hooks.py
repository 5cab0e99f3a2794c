"""What is put right in Snakemake once it is about to run jobs."""

import contextlib
import signal
import subprocess
import threading
from functools import partial
from typing import NoReturn

import psutil

from addivlib.workflow.engine import Engine

# Set once the user has asked to stop. Jobs that end from then on have not failed.
STOPPING = threading.Event()


def on_start(engine: Engine) -> None:
    STOPPING.clear()
    settings = engine.executor_settings
    # The Slurm plugin chooses sacct wherever it is installed, even with no accounts to read.
    if getattr(settings, "status_command", None) == "sacct" and not has_accounting():
        settings.status_command = "squeue"
    # Snakemake's own handler lets every job run on, and deadlocks if the scheduler is busy.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, partial(_stop, engine))


def has_accounting() -> bool:
    try:
        asked = subprocess.run(["sacct", "-n", "-X"], capture_output=True, text=True, timeout=30)
    except subprocess.TimeoutExpired:
        return True
    except OSError:
        return False
    return "accounting storage is disabled" not in (asked.stdout + asked.stderr).lower()


def _stop(engine: Engine, *_: object) -> NoReturn:
    """End the local jobs, and have Snakemake cancel the submitted ones."""
    STOPPING.set()
    # `timeout` signals twice, and the second must not break off the cancelling.
    signal.signal(signal.SIGTERM, lambda *_: None)
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            child.terminate()
    engine.stop_waiting()
    raise KeyboardInterrupt
