"""Time and memory of preparing a cohort, as the input grows.

    python -m benchmarks.speed.reading          # the mouse cohort's size and ten times it, as text
    python -m benchmarks.speed.reading --human  # 1,000 samples, 1,000,000 SNPs and 20,000 genes
    python -m benchmarks.speed.reading --snps   # the same with 100 genes, to time the SNPs
    python -m benchmarks.speed.reading --config CONFIG

Each figure is the best of three fresh processes on one thread, and leaves out the imports. The peer
only loads the same genotype and expression files, with pandas or bed-reader, and checks nothing. If
plink2 is installed, a .bed file is also given to its frequency and missingness pass.
"""

import argparse
import multiprocessing
import resource
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.special  # noqa: F401  (the checks import it on first use)
from bed_reader import open_bed

from addivlib.cohort import describe, prepare_cohort, read_traits
from addivlib.config import Config
from addivlib.config.load import read_config
from addivlib.simulation import write_cohort

MOUSE = (258, 3600, 1346)
ROUNDS = 3


def prepare(config: Config, scratch: Path) -> None:
    cohort = prepare_cohort(config, scratch / "prepared")
    describe(cohort, read_traits(config, cohort))


def load_only(config: Config, _: Path) -> None:
    path = config.genotypes.paths()[0]
    if path.suffix == ".bed":
        with open_bed(path, num_threads=1) as bed:
            for start in range(0, bed.sid_count, 4096):
                bed.read(np.s_[:, start : start + 4096])
    else:
        pd.read_table(path, comment="@", low_memory=False)
    pd.read_csv(config.expression.path, sep="," if ".csv" in config.expression.path.name else "\t")


def plink_seconds(bed: Path, scratch: Path) -> float:
    command = ["plink2", "--bfile", bed.with_suffix(""), "--freq", "--missing", "--threads", "1"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([*command, "--out", scratch / "plink"], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def timed(job: Callable[[Config, Path], None], config: Path, scratch: Path) -> tuple[float, ...]:
    """Return CPU seconds, and the peak resident megabytes before and after."""

    def peak() -> float:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

    settings, before, start = read_config(config, Config), peak(), time.process_time()
    job(settings, scratch)
    return time.process_time() - start, before, peak()


def in_fresh_process(function: Callable[..., object], *arguments: object) -> object:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def measure(name: str, config: Path, scratch: Path) -> None:
    path = read_config(config, Config).genotypes.paths()[0]
    has_plink = path.suffix == ".bed" and shutil.which("plink2")
    rounds = [
        (
            in_fresh_process(timed, prepare, config, scratch),
            in_fresh_process(timed, load_only, config, scratch)[0],
            plink_seconds(path, scratch) if has_plink else 0,
        )
        for _ in range(ROUNDS)
    ]
    (seconds, before, peak), peer, plink = map(min, zip(*rounds, strict=True))
    print(
        f"{name:40} {seconds:6.1f} s ({seconds / peer:.1f} times the peer's {peer:.1f} s), "
        f"peak {peak:.0f} MB ({peak - before:.0f} above the imports)"
        + (f", {seconds / plink:.2f} times PLINK 2's {plink:.1f} s" if has_plink else ""),
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--human", action="store_true")
    parser.add_argument("--snps", action="store_true")
    parser.add_argument("--config", type=Path)
    options = parser.parse_args()
    n, p, q = MOUSE
    cases = [("f2", n, p, q), ("f2", n, 10 * p, 10 * q), ("f2", 10 * n, p, q)]
    if options.human or options.snps:
        cases = [("human", 1000, 20_000 if options.human else 100, 1_000_000)]
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if options.config:
            measure(str(options.config), options.config, scratch)
            return
        for design, *size in cases:
            config = in_fresh_process(write_cohort, scratch / "cohort", design, *size, 1)
            measure("{:,} samples, {:,} genes, {:,} SNPs".format(*size), config, scratch)


if __name__ == "__main__":
    main()
