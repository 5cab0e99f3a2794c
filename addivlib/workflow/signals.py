"""Stopping a run at once when it is told to."""

import contextlib
import signal
from typing import NoReturn

import psutil


def stop_on_signals() -> None:
    """Make SIGTERM and SIGINT end the local jobs and cancel the submitted ones.

    Call it in `onstart`, after Snakemake has set its own handler. That one lets every job run on,
    and deadlocks if the signal arrives while the scheduler is busy.
    """
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, _stop)


def _stop(*_: object) -> NoReturn:
    # `timeout` signals twice, and the second must not break off the cancelling.
    signal.signal(signal.SIGTERM, lambda *_: None)
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            child.terminate()
    raise KeyboardInterrupt
