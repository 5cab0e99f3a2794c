"""Time the same first-stage shards on one core and on two, on an otherwise idle machine.

    python -m benchmarks.speed.shard_scaling CONFIG [--method NAME] [--shards N]

Times are those of the whole command, less those of a command with nothing to do, which reads the
plan and starts Snakemake. Each job's own start-up is counted.
"""

import argparse
import json
import shutil
import tempfile
from pathlib import Path

from addivlib.config import Config
from addivlib.config.load import read_config
from benchmarks.common import run_addiv

FIRST_STAGE_ONLY = ("--", "--until", "first_stage", "--quiet", "all")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("config", type=Path)
    parser.add_argument("--method", default="paper")
    parser.add_argument("--shards", type=int, default=4)
    options = parser.parse_args()
    settings = read_config(options.config, Config).resolved()
    settings |= {"methods": [options.method], "shards": options.shards}

    with tempfile.TemporaryDirectory() as scratch:
        config, out = Path(scratch) / "config.json", Path(scratch) / "out"
        config.write_text(json.dumps(settings), encoding="utf-8")
        run_addiv(
            config, out, 2, *FIRST_STAGE_ONLY
        )  # Prepares the cohort and compiles the kernels.
        idle = run_addiv(config, out, 2, *FIRST_STAGE_ONLY)
        seconds = {}
        for cores in (1, 2):
            shutil.rmtree(out / "work" / "first_stage")
            seconds[cores] = run_addiv(config, out, cores, *FIRST_STAGE_ONLY) - idle
    print(f"one core {seconds[1]:.1f} s, two cores {seconds[2]:.1f} s, idle command {idle:.1f} s")
    print(f"speed-up: {seconds[1] / seconds[2]:.2f}")


if __name__ == "__main__":
    main()
