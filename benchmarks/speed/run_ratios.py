"""Wall times of whole runs, as ratios in one session of the machine.

    python -m benchmarks.speed.run_ratios release CONFIG --checkout FOLDER [--out DIR]
    python -m benchmarks.speed.run_ratios traits CONFIG [--out DIR]

`release` sets this checkout beside another. `traits` sets all of CONFIG's traits beside its first.
A small run compiles each checkout's kernels beforehand.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from addivlib.config import Config
from addivlib.config.load import read_config

HERE = Path(__file__).resolve().parents[2]


def addiv(checkout: Path, *words: object) -> float:
    command, started = (
        [sys.executable, "-P", "-m", "addivlib", *map(str, words)],
        time.perf_counter(),
    )
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    subprocess.run(command, env=environment, check=True, capture_output=True)
    return time.perf_counter() - started


def timed(checkout: Path, config: Path, out: Path) -> float:
    seconds = addiv(checkout, "run", config, "--out", out, "--cores", 2)
    print(
        f"{out.name}: {seconds:.1f} s; report {(out / 'report.html').stat().st_size / 1e6:.1f} MB"
    )
    return seconds


def compile_kernels(checkout: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        addiv(checkout, "simulate", name, "--samples", 100, "--genes", 10, "--snps", 38)
        with open(config := Path(name, "config.yaml"), "a") as file:
            file.write("permutations: 0\ncrossfit: {subsamples: 0}\npaper: {subsamples: 0}\n")
        addiv(checkout, "run", config, "--out", Path(name, "out"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("release", "traits"))
    parser.add_argument("config", type=Path)
    parser.add_argument("--checkout", type=Path)
    parser.add_argument("--out", type=Path)
    options = parser.parse_args()
    compile_kernels(HERE)
    with tempfile.TemporaryDirectory() as scratch:
        out = options.out or Path(scratch)
        if options.what == "release":
            compile_kernels(options.checkout)
            base = timed(options.checkout, options.config, out / "release")
        else:
            settings = read_config(options.config, Config).resolved()
            del settings["phenotypes"]["traits"][1:]
            (one := Path(scratch, "one.json")).write_text(json.dumps(settings))
            base = timed(HERE, one, out / "one trait")
        print(f"ratio: {timed(HERE, options.config, out / 'this') / base:.2f}")


if __name__ == "__main__":
    main()
