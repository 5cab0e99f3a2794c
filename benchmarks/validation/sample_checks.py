"""Calibrate the sample checks: plant errors in a cohort, and count what is flagged.

    python -m benchmarks.validation.sample_checks [CONFIG ...] [--replicates 20]

Each replicate swaps the expression of four pairs of samples of any sex, gives four samples the
other sex's label, and copies two samples' genotypes over two others' with 1% of the calls wrong.
F2 crosses are simulated afresh each time. In a config's cohort, samples that are flagged before
any error is planted are set aside, as nobody knows the truth about them.
"""

import argparse
import tempfile
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from addivlib.cohort import prepare_cohort
from addivlib.cohort.checks.by_tissue import TissueValues
from addivlib.cohort.checks.duplicates import MOST_FEATURES, duplicate_pairs
from addivlib.cohort.checks.mismatch import genotype_mismatches
from addivlib.cohort.checks.sex import sex_mismatches
from addivlib.cohort.store import GenotypeStore, StoreWriter
from addivlib.config import Config
from addivlib.config.load import read_config
from addivlib.core.seeds import generator
from addivlib.simulation import simulate

CROSSES = ((253, 300), (253, 3000), (1000, 300), (100, 3000))


@dataclass(frozen=True)
class Case:
    genotypes: GenotypeStore
    x_markers: GenotypeStore
    expression: np.ndarray
    covariates: np.ndarray
    windows: np.ndarray
    sex: np.ndarray | None


def store(path: Path, values: np.ndarray) -> GenotypeStore:
    writer = StoreWriter(path, values.shape[1], continuous=False)
    writer.append(values)
    return writer.store


def cross(n: int, p: int, seed: int, scratch: Path) -> Case:
    """The design has no X and little sex in its expression, so sex is not checked in it."""
    made = simulate("f2", n, p, None, seed)
    genotypes = store(scratch / "cross.bin", made.genotypes.T)
    windows = np.zeros((p, 2), np.int64)
    return Case(genotypes, genotypes, made.expression.T, made.covariates, windows, None)


def real(config: Path, scratch: Path) -> Case:
    inputs = read_config(config, Config)
    cohort = prepare_cohort(inputs, scratch / "cohort")
    flags = cohort.qc.query("kind == 'sample' and action == 'flagged'")
    clean = np.flatnonzero(~np.isin(cohort.samples, flags["id"]))
    print(f"{config}: {len(cohort.samples) - len(clean)} of {len(cohort.samples)} set aside")
    data = cohort.data(inputs.cis_window and 100_000)
    sex = [i for i, name in enumerate(cohort.covariate_names) if name.startswith("sex=")]
    return Case(
        replace(cohort.genotypes(), samples=clean),
        replace(cohort.genotypes("x_markers"), samples=clean),
        data.expression[clean].T,
        data.covariates[clean],
        np.zeros((data.n_genes, 2), np.int64) if data.windows is None else data.windows,
        data.covariates[clean, sex[0]] if sex and cohort.genotypes("x_markers").n_snps else None,
    )


def plant(case: Case, rng: np.random.Generator) -> dict[str, tuple[set[int], set[int]]]:
    """Return, for each check, the samples made wrong and the samples flagged."""
    n = case.genotypes.n_samples
    swapped, relabelled, copied = np.split(rng.permutation(n)[:16], [8, 12])
    expression = case.expression.copy()
    expression[:, swapped] = expression[:, swapped[::-1]]
    found = genotype_mismatches(case.genotypes, expression, case.covariates, case.windows)
    results = {"genotype_mismatch": (set(swapped), {m.sample for m in found or ()})}

    if case.sex is not None:
        sex = case.sex.copy()
        sex[relabelled] = 1 - sex[relabelled]
        against = sex_mismatches(
            list(map(str, sex)), "", case.x_markers, [TissueValues.whole(case.expression)]
        )
        results["sex_mismatch"] = (set(relabelled), set(against))

    panel = case.genotypes.thinned(MOST_FEATURES).rows(slice(None))
    original = panel[:, copied[:2]]
    panel[:, copied[2:]] = np.where(rng.random(original.shape) < 0.01, (original + 1) % 3, original)
    flagged = {sample for pair in duplicate_pairs(panel) for sample in pair[:2]}
    results["duplicate_sample"] = (set(copied), flagged)
    return results


def report(name: str, cases: Callable[[int], Case], seeds: range) -> None:
    counts: dict[str, Counter[str]] = {}
    for seed in seeds:
        case = cases(seed)
        for check, (wrong, flagged) in plant(case, generator(seed, "plant")).items():
            counts.setdefault(check, Counter()).update(
                wrong=len(wrong),
                found=len(wrong & flagged),
                clean=case.genotypes.n_samples - len(wrong),
                false=len(flagged - wrong),
            )
    for check, c in counts.items():
        print(
            f"{name:24} {check:18} "
            f"found {c['found']}/{c['wrong']} ({c['found'] / c['wrong']:.1%}), "
            f"clean flagged {c['false']}/{c['clean']} ({c['false'] / c['clean']:.2%})"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("configs", type=Path, nargs="*")
    parser.add_argument("--replicates", type=int, default=20)
    parser.add_argument("--seed", type=int, default=100, help="of the first replicate")
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.replicates)
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        scratch = Path(folder)
        for n, p in CROSSES:
            report(f"f2, n = {n}, p = {p}", partial(cross, n, p, scratch=scratch), seeds)
        for config in options.configs:
            report(config.parent.name, dict.fromkeys(seeds, real(config, scratch)).get, seeds)


if __name__ == "__main__":
    main()
