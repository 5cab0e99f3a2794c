"""What the Snakefile starts with."""

from typing import Any

from addivlib.workflow.engine import Engine
from addivlib.workflow.rules import Rules


def open_rules(workflow: Any, config: dict[str, Any], checkpoints: Any) -> Rules:
    """Return what the Snakefile's rules call. Nothing is written until a job is about to run."""
    engine = Engine(workflow)
    if not engine.submits:
        return Rules(engine)
    # A cluster's jobs read the Snakefile too, and need none of what this imports.
    from addivlib.workflow.submitter import open_submitter

    return open_submitter(engine, config, checkpoints)
