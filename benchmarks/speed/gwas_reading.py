"""Time and memory of reading a large GWAS and matching it to a cohort, beside pyarrow's parsing.

    python -m benchmarks.speed.gwas_reading [--rows 10000000] [--snps 1000000] [--gzip]

The file is as fastGWA writes it. Each figure is the least CPU time of some fresh processes on one
thread, without the imports. The peer is `pyarrow.csv.read_csv`, which only parses. addiv's time
includes indexing the cohort's SNPs, and its memory their table.
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv
from scipy import special

from addivlib.cohort.gwas.markers import MarkerIndex
from addivlib.cohort.gwas.matching import match_gwas
from addivlib.config.gwas import GwasInput

CHROMOSOMES, SAMPLES = 22, 500
CASES = ("pyarrow", "by position", "by ID")


def write(path: Path, rows: int, snps: int) -> None:
    rng, size, cohort = np.random.default_rng(1), rows // CHROMOSOMES, []
    bases, names = np.array(list("ACGT")), rng.permutation(rows) * 20 + 1
    options = csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    with pa.output_stream(path) as stream:
        stream.write(b"CHR\tSNP\tPOS\tA1\tA2\tN\tAF1\tBETA\tSE\tP\n")
        for number in range(CHROMOSOMES):
            first, z = rng.integers(4, size=size), rng.standard_normal(size)
            frequency, se = rng.uniform(0.01, 0.99, size).round(6), rng.uniform(1e-3, 1e-2, size)
            ids = pa.array(names[number * size :][:size]).cast(pa.string())
            columns = {
                "chromosome": pa.array(np.full(size, number + 1)).cast(pa.string()),
                "snp": pc.binary_join_element_wise("rs", ids, ""),
                "position": rng.integers(1, 600, size).cumsum(),
                "counted_allele": bases[first],
                "other_allele": bases[(first + rng.integers(1, 4, size)) % 4],
                "n": rng.integers(440_000, 456_000, size),
                "frequency": frequency,
                "effect": (z * se).round(9),
                "se": se.round(8),
                "p": (2 * special.ndtr(-np.abs(z))).astype(np.float32),
            }
            csv.write_csv(table := pa.table(columns), stream, options)
            chosen = np.sort(rng.choice(size, snps // CHROMOSOMES, replace=False))
            cohort.append(table.take(chosen).drop_columns(["n", "effect", "se", "p"]))
    pa.concat_tables(cohort).to_pandas().to_parquet(path.with_name("snps.parquet"))


def measure(case: str, path: Path) -> tuple[float, float, int]:
    if case == "pyarrow":
        started = time.process_time()
        options = csv.ReadOptions(use_threads=False), csv.ParseOptions(delimiter="\t")
        count = len(csv.read_csv(path, *options))
    else:
        snps = pd.read_parquet(path.with_name("snps.parquet"))
        snps = snps.assign(position=np.nan) if case == "by ID" else snps
        aliases = snps.head(0).assign(number=0, mirrored=False)
        started = time.process_time()
        gwas, _ = match_gwas(GwasInput(name="x", path=path), MarkerIndex(snps, aliases), SAMPLES)
        count = len(gwas.snps)
    seconds = time.process_time() - started
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20, count


def apart(function, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10**7)
    parser.add_argument("--snps", type=int, default=10**6, help="of the cohort")
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--gzip", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trait.fastGWA" + ".gz" * options.gzip)
        apart(write, path, options.rows, options.snps)
        print(f"{options.rows:,} rows in {path.stat().st_size / 2**20:,.0f} MB")
        rounds = [[apart(measure, case, path) for case in CASES] for _ in range(options.rounds)]
    best = [min(runs) for runs in zip(*rounds, strict=True)]
    table = pd.DataFrame(best, CASES, ["seconds", "GB", "rows kept"])
    print(table.assign(ratio=table["seconds"] / table.at["pyarrow", "seconds"]).round(2))


if __name__ == "__main__":
    main()
