"""The rules' answers in the process that submits jobs, which lays them out at each checkpoint."""

import re
import sys
import time
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any

from snakemake.io import ancient

from addivlib.core.errors import InputError
from addivlib.workflow import costs, settings
from addivlib.workflow.engine import Engine
from addivlib.workflow.failures import plain_errors, print_any_name
from addivlib.workflow.locations import ROOT
from addivlib.workflow.plan import Plan
from addivlib.workflow.rules import Rules
from addivlib.workflow.session import PREPROCESSING, Session

if TYPE_CHECKING:
    from addivlib.workflow.launch.execution import Execution

# How `addiv run` hands the Snakefile a run that it has read and checked.
STARTED: ContextVar[Session | None] = ContextVar("started", default=None)
_MAY_RUN_HERE = (
    "second_stage",
    "inference",
    "scan_traits",
    "eqtl_map",
    "finemap",
    "curves",
    "write_tables",
    "draw_figures",
    "write_report",
)


def run_session(session: Session, execution: "Execution") -> int:
    """Check the inputs, run the Snakefile on them, and return its exit status."""
    session.cores = execution.local_cores
    session.check()
    if not execution.is_preview:
        session.begin()
    token = STARTED.set(session)
    try:
        return execution.run(ROOT / "Snakefile", session.out)
    finally:
        STARTED.reset(token)


def open_submitter(engine: Engine, config: dict[str, Any], checkpoints: Any) -> "Submitter":
    out, conda, demo = engine.out, engine.uses_conda, None
    print_any_name()
    with plain_errors():
        if started := STARTED.get():
            session = started
        elif engine.is_module:
            session = settings.open_module(config, engine.main_snakefile, out, conda)
        else:
            session, demo = settings.open_main(*engine.config_sources, out, conda)
            if not demo:
                session.check()
        first = engine.shared.setdefault(session.out, Submitter(engine, session, checkpoints, demo))
        if first.session.config != session.config:
            cause = "two addiv modules with different configs would write here"
            raise InputError(out, cause, "Give each module a `prefix:` of its own.")
    return first


class Submitter(Rules):
    def __init__(
        self, engine: Engine, session: Session, checkpoints: Any, demo: Path | None
    ) -> None:
        super().__init__(engine)
        self.session, self._checkpoints, self._demo = session, checkpoints, demo
        self._passed: set[str] = set()
        self._begun = False
        self._stop: SystemExit | None = None

    @property
    def plan(self) -> Plan:
        return self.session.plan

    def user_files(self, _: Any) -> list[str]:
        self._begin()
        # Snakemake would read braces and angle brackets as its own, and take a file from the
        # future for a fault of the job. The job's name covers such a file all the same.
        files = [
            path
            for path in self.session.files
            if not re.search("[{}<>]", str(path))
            and not (path.exists() and path.stat().st_mtime > time.time())
        ]
        if not self._engine.is_module:
            return ancient([str(path) for path in files if path.exists()])
        # Spelt as the other workflow's rules would spell them, and free of the module's prefix.
        here = Path.cwd()
        files = [path.relative_to(here) if path.is_relative_to(here) else path for path in files]
        return list(map(self._engine.unprefixed, files))

    def on_success(self) -> None:
        """`addiv run` prints the summary itself, even when there was nothing to do."""
        if not STARTED.get() and self.session.is_finished:
            from addivlib.results.closing import closing_words

            print(closing_words(self.session.summary, self.session.config, self.session.out))

    def on_error(self) -> None:
        # Snakemake's scheduler turns any exit into status 1.
        if self._stop:
            raise self._stop

    def _begin(self) -> None:
        if self._begun:
            return
        self._begun, session, cut = True, self.session, self._engine.keep_cut()
        session.cores = self._engine.cores
        with plain_errors():
            if not self._engine.is_executing:
                session.look()
                return
            if self._engine.is_module:
                self._engine.add_handlers(self.on_start, self.on_success, self.on_error)
            session.begin()
            if self._demo:
                from addivlib.simulation import write_cohort

                print("No input is configured: simulating the demo cohort", file=sys.stderr)
                write_cohort(self._demo, "demo")
            # --until and --omit-from cut the graph at once, and see nothing past a checkpoint.
            if not self._engine.is_module and cut - set(PREPROCESSING):
                session.preprocess()
        # Only another workflow's rules could still change what has been read.
        if not self._engine.is_module and session.is_preprocessed:
            for checkpoint in PREPROCESSING:
                self._pass(checkpoint)

    def _wait_for(self, checkpoint: str) -> None:
        self._begin()
        if self._engine.is_executing and checkpoint not in self._passed:
            getattr(self._checkpoints, checkpoint).get(key=self.plan.only(checkpoint).name)
            self._pass(checkpoint)

    def _pass(self, checkpoint: str) -> None:
        try:
            with plain_errors():
                self.session.update()
        except SystemExit as stop:
            self._stop = stop
            raise
        self._passed.add(checkpoint)
        if checkpoint == "adjust":
            small = (stage for stage in _MAY_RUN_HERE if costs.is_small(self.plan.stage(stage)))
            self._engine.run_here(small)
