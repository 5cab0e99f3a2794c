"""Time a whole run, and set each stage's time and peak memory beside the cost model's.

    python -m benchmarks.speed.whole_run CONFIG [--cores N] [--out DIR]

The exit status is 1 if a job used more memory or time than its rule asked for. With --out the
results are kept, and a folder that is already finished is only reported on.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.common import run_addiv


def by_stage(jobs: pd.DataFrame) -> pd.DataFrame:
    stages = jobs["job"].str.replace(r", (shard )?\d.*", "", regex=True)
    return jobs.groupby(stages, sort=False).agg(
        jobs=("job", "size"),
        cpu_s=("cpu_seconds", "sum"),
        predicted_s=("predicted_seconds", "sum"),
        longest_s=("wall_seconds", "max"),
        peak_mb=("peak_mb", "max"),
        predicted_mb=("predicted_mb", "max"),
        requested_mb=("requested_mb", "max"),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("config", type=Path)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--out", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        out = options.out or Path(scratch)
        wall = run_addiv(options.config, out, options.cores)
        jobs = pd.read_csv(out / "logs" / "jobs.tsv", sep="\t")

    print(f"\n{by_stage(jobs).round().astype(int).to_string()}\n")
    print(f"wall time on {options.cores} cores: {wall:.0f} s")
    print(f"CPU time of all jobs: {jobs['cpu_seconds'].sum():.0f} s")
    over = jobs.query("peak_mb > requested_mb or wall_seconds > 60 * requested_minutes")
    if len(over):
        raise SystemExit(f"used more than they asked for:\n{over.to_string(index=False)}")


if __name__ == "__main__":
    main()
