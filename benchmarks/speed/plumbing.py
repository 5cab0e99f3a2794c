"""What the warm process, the allocator's tuning and the reuse of earlier batches each save.

    python -m benchmarks.speed.plumbing

The cohort is design f2, with 253 samples and 600 genes, 10 half-samples and 2 shuffles. The
allocator matters only to larger arrays, and is timed on 12 half-samples of 3,600 genes. Times are
CPU seconds.
"""

import multiprocessing
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from threadpoolctl import threadpool_limits

from addivlib.config import Config
from addivlib.config.load import read_config
from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.model.first_stage import fit_first_stage
from addivlib.model.methods import Method
from addivlib.model.outcomes import Outcome
from addivlib.model.selection.stability import select_in_subsamples
from addivlib.simulation import simulate, write_cohort
from addivlib.workflow.allocator import reuse_freed_memory
from addivlib.workflow.job import Job
from addivlib.workflow.locations import script_path
from addivlib.workflow.session import Session
from addivlib.workflow.stages import STAGES
from benchmarks.common import run_addiv, timed

TRAITS = 10


def configure(config: Path, traits: int) -> None:
    settings = yaml.safe_load(config.read_text()) | {"permutations": 2}
    settings |= {method: {"subsamples": 10} for method in ("crossfit", "paper")}
    settings["phenotypes"]["traits"] = [f"t{number}" for number in range(traits)]
    config.write_text(yaml.safe_dump(settings))


def half_samples(tuned: bool) -> float:
    if tuned:
        reuse_freed_memory()
    drawn, method = simulate("f2", 253, 3600), Method.preset("crossfit", subsamples=12, repeats=2)
    data = Data(GenotypeMatrix(drawn.genotypes), drawn.expression, Adjustment.of(drawn.covariates))
    with threadpool_limits(1):
        given = fit_first_stage(data, method, 1), [Outcome.of(drawn.trait, data.adjustment)]
        return timed(lambda: select_in_subsamples(data, *given, method, 1, range(12)))[1]


def fit(config: Path, out: Path) -> float:
    """Run the model's pending jobs in this process."""
    session = Session(read_config(config, Config), out)
    session.preprocess()
    plan = session.plan
    jobs = [
        Job(plan, task, list(filter(task.bears_on, plan.tasks[:place])))
        for place, task in enumerate(plan.tasks)
        if task.stage in STAGES and not (out / task.output).exists()
    ]
    with threadpool_limits(1):
        return timed(lambda: [job.run(script_path(job.task.stage)) for job in jobs])[1]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        config = write_cohort(folder, "f2", 253, 600)
        table = pd.read_csv(path := folder / "phenotypes.tsv", sep="\t")
        noise = np.random.default_rng(1).standard_normal((TRAITS, len(table)))
        table.assign(**{f"t{i}": table["trait"] + e for i, e in enumerate(noise)}).to_csv(
            path, sep="\t", index=False
        )

        configure(config, 1)
        for start in ("warm", "cold"):
            if start == "cold":  # Jobs that find no warm process do the work themselves.
                os.environ["ADDIV_WARM_SOCKET"] = str(folder / "absent")
            wall = run_addiv(config, folder / start, 1)
            jobs = pd.read_csv(folder / start / "logs" / "jobs.tsv", sep="\t")["cpu_seconds"]
            print(f"{len(jobs)} {start} jobs: {jobs.sum():.1f} s; the run's wall time {wall:.0f} s")

        configure(config, TRAITS - 1)
        fit(config, folder / "kept")
        shutil.copytree(folder / "kept", folder / "anew")
        configure(config, TRAITS)
        for stage in (name for name, each in STAGES.items() if each.divided_by != "genes"):
            shutil.rmtree(folder / "anew" / "work" / stage, ignore_errors=True)
        kept, anew = fit(config, folder / "kept"), fit(config, folder / "anew")
        print(f"One more trait: {kept:.1f} s with the earlier batches, {anew:.1f} s without")

    for tuned in (True, False) * 2:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            seconds = pool.apply(half_samples, (tuned,))
        print(f"Half-samples, allocator {'tuned' if tuned else 'plain'}: {seconds:.1f} s")


if __name__ == "__main__":
    main()
