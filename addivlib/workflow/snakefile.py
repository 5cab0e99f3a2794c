"""What the Snakefile starts with."""

from pathlib import Path
from typing import Any

from addivlib.workflow.rules import Rules


def open_rules(workflow: Any, config: dict[str, Any], checkpoints: Any) -> Rules:
    """Return what the Snakefile's rules call. Nothing is written until a job is about to run."""
    results = Path(workflow.modifier.pathvars.apply("<results>"))
    if not workflow.is_main_process:
        return Rules(workflow, results)
    # A cluster's jobs read the Snakefile too, and need none of what this imports.
    from addivlib.workflow.submitter import open_submitter

    return open_submitter(workflow, config, checkpoints, results)
