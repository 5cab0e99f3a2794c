"""How far `crossfit`'s results move with the seed, for one fold split and for the default.

python -m benchmarks.validation.fold_splits CONFIG [--seeds 4]
"""

import argparse
import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib import AdditiveIV
from addivlib.cohort import load_cohort, prepare_cohort, read_traits
from addivlib.config import Config
from addivlib.config.load import read_config


def agreement(fits: list[AdditiveIV]) -> dict[str, object]:
    """Compare every pair of fits that differ only in their seed."""
    tables = [fit.summary() for fit in fits]
    screened = [set(table.index[table["locus"].notna()]) for table in tables]
    z = pd.concat([table["estimate"] / table["se"] for table in tables], axis=1).corr().to_numpy()
    loci = [fit.loci() for fit in fits]
    best = [
        set(t.index[t["locus"] == found["locus"][0]]) for t, found in zip(tables, loci, strict=True)
    ]
    return {
        "screened genes shared (Jaccard)": np.mean(
            [len(a & b) / len(a | b) for a, b in combinations(screened, 2)]
        ).round(2),
        "correlation of genes' t": z[np.triu_indices(len(fits), 1)].mean().round(2),
        "pairs whose best loci overlap": np.mean(
            [bool(a & b) for a, b in combinations(best, 2)]
        ).round(2),
        "significant genes": [int((table["q_value"] < 0.1).sum()) for table in tables],
        "significant loci": [int((found["q_value"] < 0.1).sum()) for found in loci],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path)
    parser.add_argument("--seeds", type=int, default=4)
    arguments = parser.parse_args()
    config = read_config(arguments.config, Config)
    with tempfile.TemporaryDirectory() as folder:
        prepare_cohort(config, Path(folder))
        cohort = load_cohort(Path(folder))
        data, trait = cohort.data(None), read_traits(config, cohort).values[:, 0]
        inputs = data.expression, trait, data.read_genotypes(slice(None)), data.covariates
        for repeats in (1, None):
            seeds = range(1, arguments.seeds + 1)
            fits = [
                AdditiveIV(repeats=repeats, subsamples=0, random_state=s).fit(*inputs)
                for s in seeds
            ]
            print(f"repeats: {repeats or 'default'}")
            for name, value in agreement(fits).items():
                print(f"  {name}: {value}", flush=True)


if __name__ == "__main__":
    main()
