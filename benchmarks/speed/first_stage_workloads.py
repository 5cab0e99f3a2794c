"""Time the first stage on the work that runs give it, in CPU time on one thread.

    python -m benchmarks.speed.first_stage_workloads cohort CONFIG
    python -m benchmarks.speed.first_stage_workloads {study,windows,scaling,start}

Peak memory is that of the whole process so far, data included.
"""

import argparse
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import addivlib
from addivlib.cohort import load_cohort
from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.model.first_stage import FirstStage, fit_first_stage
from addivlib.model.methods import Method
from addivlib.simulation import simulate, write_cohort
from benchmarks.common import read_cohort, timed

CROSSFIT, PAPER = Method.preset("crossfit"), Method.preset("paper")
BIC = Method.preset("paper", tuning="bic")


def measure(label: str, data: Data, method: Method, instruments: bool = True) -> FirstStage:
    first, seconds = timed(lambda: fit_first_stage(data, method, 1, instruments=instruments))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(
        f"{label}: {seconds:.2f} s, {1e3 * seconds / data.n_genes:.2f} ms a gene, "
        f"{first.fitted.any(axis=0).sum()} of {data.n_genes} predicted, "
        f"{(~first.converged).sum()} not converged, peak {peak:.2f} GiB",
        flush=True,
    )
    return first


def simulated(design: str, n: int, p: int, q: int) -> Data:
    study = simulate(design, n, p, q, 1)
    genotypes = GenotypeMatrix(study.genotypes)
    return Data(genotypes, study.expression, Adjustment.of(study.covariates))


def cohort(data: Data) -> None:
    rng = np.random.default_rng(1)
    shuffled, half = data.shuffled(rng), rng.permutation(data.n_samples)[: data.n_samples // 2]
    measure("paper, cv", data, PAPER)
    measure("paper, cv, shuffled", shuffled, PAPER)
    measure("crossfit", data, CROSSFIT)
    null = measure("crossfit, shuffled", shuffled, CROSSFIT, instruments=False)
    print(f"  scan p-values below 0.05: {np.mean(null.scan_p < 0.05):.3f}")
    once = CROSSFIT.model_copy(update={"repeats": 1})
    measure("crossfit, half-sample, one split", data.take(np.sort(half)), once, instruments=False)


def study() -> None:
    for n, p in ((200, 100), (600, 200), (2100, 600)):
        data = simulated("nonlinear", n, p, p)
        measure(f"n = {n}, p = q = {p}, paper with BIC", data, BIC)
        measure(f"n = {n}, p = q = {p}, crossfit", data, CROSSFIT)


def windows(folder: Path) -> None:
    """1,000 samples, at the density of a genome of 1,000,000 SNPs."""
    config = write_cohort(folder / "human", "human", 1000, 150, 88_000, 1)
    read_cohort(config, folder / "cohort")
    for megabases in (1, 3):
        data = load_cohort(folder / "cohort").data(megabases * 1_000_000)
        assert data.windows is not None
        measure(f"{megabases} Mb, {np.diff(data.windows).mean():.0f} SNPs a window", data, CROSSFIT)


def scaling() -> None:
    def quickest(method: Method, genes: int, snps: int, runs: int = 3) -> float:
        data = simulated("f2", 253, genes, snps)
        seconds = min(timed(lambda: fit_first_stage(data, method, 1))[1] for _ in range(runs))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        print(f"{method.name}, {genes:,} genes, {snps:,} SNPs: {seconds:.2f} s, {peak:.2f} GiB")
        return seconds

    once = CROSSFIT.model_copy(update={"repeats": 1})
    least = quickest(once, 300, 1000)
    print(f"  {quickest(once, 3000, 1000) / least:.1f} times as long for ten times the genes")
    middle = quickest(once, 300, 10_000)
    print(f"  {middle / least:.1f} times as long for ten times the SNPs")
    print(f"  {quickest(once, 300, 100_000, 1) / middle:.1f} times as long again")
    for snps in (1000, 2000, 2400, 3000, 3200, 4000, 10_000):  # Gram matrices serve up to 3,098.
        quickest(PAPER, 1200, snps, 2)


def start(folder: Path) -> None:
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder), "OPENBLAS_NUM_THREADS": "1"}
    # A copy without the kernels that this installation has compiled.
    package = Path(addivlib.__file__).parent
    shutil.copytree(package, folder / package.name, ignore=shutil.ignore_patterns("*.nb?"))
    for label in ("first, which compiles", "again, which loads"):
        started = time.perf_counter()
        command = [sys.executable, "-m", "addivlib", "compile"]
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        print(f"addiv compile, {label}: {time.perf_counter() - started:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("work", choices=["cohort", "study", "windows", "scaling", "start"])
    parser.add_argument("config", type=Path, nargs="?")
    options = parser.parse_args()
    if (options.work == "cohort") != (options.config is not None):
        parser.error("CONFIG goes with `cohort`, and only with it")
    for method in (CROSSFIT, PAPER):  # Compile or load the kernels.
        fit_first_stage(simulated("nonlinear", 100, 20, 20), method, 1)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        {
            "cohort": lambda: cohort(read_cohort(options.config, folder / "cohort")),
            "study": study,
            "windows": lambda: windows(folder),
            "scaling": scaling,
            "start": lambda: start(folder),
        }[options.work]()


if __name__ == "__main__":
    main()
