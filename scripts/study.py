"""Simulate, fit and score one batch of the study's replicates."""

import json
import time

from addivlib.simulation.grid import Case
from addivlib.simulation.replicate import run_replicate
from addivlib.workflow.cache import store
from addivlib.workflow.job import Job


def main(job: Job) -> None:
    rows = []
    for case, replicate in job.settings["units"]:
        started = time.process_time()
        print(*case.values(), f"replicate {replicate}", end=": ", flush=True)
        scores = run_replicate(Case(**case), replicate, job.settings["seed"])
        print(f"{time.process_time() - started:.1f} s", flush=True)
        rows.append({"case": case, "replicate": replicate, "scores": scores})
    store.save_text(json.dumps(rows), job.output)
