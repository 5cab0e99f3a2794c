"""Time CLIME rows against HiGHS on a cohort's fitted exposures, with one thread.

    python -m benchmarks.speed.clime CONFIG [--tuning bic] [--rows 8] [--tolerances T ...]
        [--probes N]

The default tolerance is the floor that the model uses. Rows are evenly spaced, and both solvers get
the same program. A row that HiGHS cannot settle in a minute is left out of the ratios. The exit
status is 1 if the two disagree on feasibility or on an objective.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import linprog
from threadpoolctl import threadpool_limits

from addivlib.cohort import load_cohort, prepare_cohort, read_traits
from addivlib.config import Config
from addivlib.config.load import read_config
from addivlib.core.data import Floats
from addivlib.model.debiased import tolerance_floor
from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import fit_first_stage
from addivlib.model.methods import Method
from addivlib.model.outcomes import Outcome
from addivlib.solvers.clime.rows import clime, clime_adaptive


def fitted_exposures(path: Path, tuning: str) -> Floats:
    config, method = read_config(path, Config), Method.preset("paper", tuning=tuning)
    with tempfile.TemporaryDirectory() as folder:
        prepare_cohort(config, Path(folder))
        cohort = load_cohort(Path(folder))
        data, trait = cohort.data(config.cis_window), read_traits(config, cohort).values[:, 0]
        first = fit_first_stage(data, method, config.seed)
        return build_exposures(data, first, Outcome.of(trait, data.adjustment), method).instruments


def measured_expression(path: Path, count: int) -> Floats:
    """Return the first genes' expression, standardised."""
    with tempfile.TemporaryDirectory() as folder:
        prepare_cohort(read_config(path, Config), Path(folder))
        values = load_cohort(Path(folder)).data(None).expression[:, :count]
        return (values - values.mean(axis=0)) / values.std(axis=0)


def highs(S: Floats, row: int, tolerance: float) -> float:
    """Return the objective, NaN if the row is infeasible, or infinity if HiGHS gives up."""
    e = np.arange(len(S)) == row
    bounds = np.concatenate([tolerance + e, tolerance - e])
    matrix = np.block([[S, -S], [-S, S]])
    result = linprog(np.ones(2 * len(S)), matrix, bounds, options={"time_limit": 60})
    return {0: result.fun, 2: np.nan}.get(result.status, np.inf)


def compare(S: Floats, row: int, tolerance: float) -> dict[str, float]:
    started = time.process_time()
    theta = clime(S, tolerance, [row])
    between = time.process_time()
    objective = highs(S, row, tolerance)
    ended = time.process_time()
    return {
        "tolerance": round(tolerance, 3),
        "row": row,
        "objective": np.abs(theta).sum(),
        "highs_objective": objective,
        "seconds": between - started,
        "highs_seconds": ended - between,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path)
    parser.add_argument("--tuning", default="bic")
    parser.add_argument("--rows", type=int, default=8)
    parser.add_argument("--tolerances", type=float, nargs="+")
    parser.add_argument("--probes", type=int, help="use the expression of this many genes instead")
    arguments = parser.parse_args()

    if arguments.probes:
        exposures = measured_expression(arguments.config, arguments.probes)
    else:
        exposures = fitted_exposures(arguments.config, arguments.tuning)
    n, p = exposures.shape
    S, floor = exposures.T @ exposures / n, tolerance_floor(n, p)
    tolerances = arguments.tolerances or [floor]
    rows = np.linspace(0, p - 1, arguments.rows).astype(int)
    started = time.process_time()
    clime(np.eye(2), 0.1)
    print(f"n = {n}, p = {p}; loading or compiling took {time.process_time() - started:.1f} s")

    table = pd.DataFrame(compare(S, row, tolerance) for tolerance in tolerances for row in rows)
    table["ratio"] = table["highs_seconds"] / table["seconds"]
    print(table.to_string(index=False, float_format="{:.6g}".format))
    table = table[~np.isinf(table["highs_objective"])]
    for tolerance, part in table.groupby("tolerance"):
        ours, theirs = part["seconds"].mean(), part["highs_seconds"].mean()
        print(
            f"Tolerance {tolerance}: {1e3 * ours:.1f} ms a row against {1e3 * theirs:.0f} ms, "
            f"{theirs / ours:.0f} times HiGHS (median row {part['ratio'].median():.0f} times)"
        )
    for tolerance in tolerances:
        started = time.process_time()
        clime_adaptive(S, rows, tolerance)
        each = (time.process_time() - started) / len(rows)
        print(f"Adaptive tolerance, floor {tolerance:.3f}: {1e3 * each:.1f} ms a row")
    if table.empty:
        raise SystemExit("HiGHS settled no row.")
    if not np.allclose(table["objective"], table["highs_objective"], rtol=1e-6, equal_nan=True):
        raise SystemExit("The solvers disagree.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
