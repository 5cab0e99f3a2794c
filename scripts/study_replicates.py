"""Run one batch of the simulation study's replicates."""

import sys
from pathlib import Path

from addivlib.workflow.failures import plain_errors
from addivlib.workflow.study_jobs import run_batch

if __name__ == "__main__":
    with plain_errors():
        run_batch(Path("."), sys.argv[1])
