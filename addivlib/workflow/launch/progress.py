"""A progress bar, or a line per job in a batch log, in place of Snakemake's account of each job."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from snakemake.logging import LogEvent, logger

from addivlib.workflow.failures import FULL_DISK, tells_of_full_disk
from addivlib.workflow.launch.hooks import STOPPING


@contextmanager
def show_progress() -> Iterator[None]:
    console = Console(stderr=True)
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    running = TextColumn("{task.description}", markup=False)
    bar = Progress(*columns, running, console=console, transient=True)
    display = _Display(bar)
    logger.addFilter(display)
    try:
        yield
    finally:
        logger.removeFilter(display)
        if bar.live.is_started:
            bar.stop()


class _Display(logging.Filter):
    """Takes Snakemake's records of jobs for itself, and lets its warnings and errors through."""

    def __init__(self, bar: Progress) -> None:
        super().__init__()
        self._bar, self._row = bar, bar.add_task("", total=None)
        self._running: dict[int, str] = {}
        self._finished: str | None = None
        self._failed = False

    def filter(self, record: logging.LogRecord) -> bool:
        fields = record.__dict__
        event = fields.get("event")
        if event == LogEvent.RUN_INFO:
            if self._bar.console.is_terminal:
                self._bar.start()
        elif event == LogEvent.JOB_INFO and fields["rule_msg"]:
            self._running[fields["jobid"]] = fields["rule_msg"]
        elif event == LogEvent.JOB_FINISHED:
            self._finished = self._running.pop(fields["job_id"], None)
        elif event == LogEvent.PROGRESS:
            # The total grows once the cohort is read. The target rule does no work of its own.
            total = fields["total"] - 1
            self._bar.update(self._row, completed=min(fields["done"], total), total=total)
            if self._finished and not self._bar.console.is_terminal:
                _say(f"[{fields['done']}/{total}] {self._finished}")
        elif event == LogEvent.JOB_ERROR:
            self._failed = True
            if (label := self._running.pop(fields["jobid"], None)) and not STOPPING.is_set():
                _say(f"Failed: {label} (log: {', '.join(map(str, fields['log']))})")
        elif tells_of_full_disk(str(record.msg)) and not self._failed:
            self._failed = True
            _say(f"Error: {FULL_DISK}")
        self._bar.update(self._row, description=next(iter(self._running.values()), ""))
        if "CalledProcessError" in str(record.msg):
            # This precedes the record of a failed job, and says only that its command failed.
            return False
        return record.levelno >= logging.WARNING and not self._failed


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
