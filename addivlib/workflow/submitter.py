"""The rules' answers in the process that submits jobs, which lays them out at each checkpoint."""

import re
import sys
import time
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any

from snakemake.io import ancient, flag
from snakemake.path_modifier import PATH_MODIFIER_FLAG

from addivlib.core.errors import InputError
from addivlib.workflow import costs, settings
from addivlib.workflow.failures import plain_errors, print_any_name
from addivlib.workflow.locations import ROOT
from addivlib.workflow.plan import Plan
from addivlib.workflow.rules import Rules, real_path, uses_conda
from addivlib.workflow.session import PREPROCESSING, Session

if TYPE_CHECKING:
    from addivlib.workflow.launch.execution import Execution

# How `addiv run` hands the Snakefile a run that it has read and checked.
STARTED: ContextVar[Session | None] = ContextVar("started", default=None)
_MAY_RUN_HERE = (
    "second_stage",
    "inference",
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


def open_submitter(
    workflow: Any, config: dict[str, Any], checkpoints: Any, results: Path
) -> "Submitter":
    out, conda, demo = real_path(workflow, results), uses_conda(workflow), None
    print_any_name()
    with plain_errors():
        if started := STARTED.get():
            session = started
        elif workflow.modifier.is_main_snakefile():
            given = [Path(path) for path in workflow.configfiles]
            session, demo = settings.open_main(given, workflow.config_settings.config, out, conda)
            if not demo:
                session.check()
        else:
            session = settings.open_module(config, Path(workflow.main_snakefile), out, conda)
        submitter = Submitter(workflow, results, session, checkpoints, demo)
        # Snakemake reads a module again for each `use rule`, and all must share one run.
        first = vars(workflow).setdefault("addiv_runs", {}).setdefault(session.out, submitter)
        if first.session.config != session.config:
            cause = "two addiv modules with different configs would write here"
            raise InputError(out, cause, "Give each module a `prefix:` of its own.")
    return first


class Submitter(Rules):
    def __init__(
        self, workflow: Any, results: Path, session: Session, checkpoints: Any, demo: Path | None
    ) -> None:
        super().__init__(workflow, results)
        self.session, self._checkpoints, self._demo = session, checkpoints, demo
        self._modifier = workflow.modifier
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
        if self._modifier.is_main_snakefile():
            return ancient([str(path) for path in files if path.exists()])
        # Spelt as the other workflow's rules would spell them, and free of the module's prefix.
        here = Path.cwd()
        files = [path.relative_to(here) if path.is_relative_to(here) else path for path in files]
        return [flag(str(path), PATH_MODIFIER_FLAG) for path in files]

    def on_success(self) -> None:
        """`addiv run` prints the summary itself, even when there was nothing to do."""
        if not STARTED.get() and self.session.is_finished:
            from addivlib.results.closing import closing_words

            print(closing_words(self.session.summary, self.session.config, self.session.out))

    def on_error(self) -> None:
        # Snakemake's scheduler turns any exit into status 1.
        if self._stop:
            raise self._stop

    @property
    def _executing(self) -> bool:
        """False for a preview. It is known once the graph is being built, and not before."""
        return self._workflow.execution_settings is not None and not self._workflow.dryrun

    def _begin(self) -> None:
        if self._begun:
            return
        self._begun, session, resources = True, self.session, self._workflow.resource_settings
        session.cores = None if resources.nodes is not None else resources.cores
        cut = {*self._workflow.dag_settings.until, *self._workflow.dag_settings.omit_from}
        if cut:
            # Past a checkpoint, Snakemake forgets that the jobs where it cut the graph are wanted.
            self._workflow.dag.targetrules.update(self._workflow.rules)
        if not self._executing:
            session.look()
            return
        with plain_errors():
            session.begin()
            if self._demo:
                from addivlib.simulation import write_cohort

                print("No input is configured: simulating the demo cohort", file=sys.stderr)
                write_cohort(self._demo, "demo")
            # --until and --omit-from cut the graph at once, and see nothing past a checkpoint.
            if self._modifier.is_main_snakefile() and cut - set(PREPROCESSING):
                session.preprocess()
        # Only another workflow's rules could still change what has been read.
        if self._modifier.is_main_snakefile() and session.is_preprocessed:
            for checkpoint in PREPROCESSING:
                self._pass(checkpoint)

    def _wait_for(self, checkpoint: str) -> None:
        self._begin()
        if self._executing and checkpoint not in self._passed:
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
            self._workflow.localrules(*map(self._modifier.modify_rulename, small))
