"""Whether a method gives the same numbers in two result folders, as of two releases.

python -m benchmarks.validation.release BEFORE AFTER [--method paper]
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd


def read(path: Path, method: str) -> pd.DataFrame:
    table = (
        pd.read_parquet(path)
        if path.suffix == ".parquet"
        else pd.read_csv(path, sep="\t", low_memory=False)
    )
    return table[table["method"] == method].reset_index(drop=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs=2)
    parser.add_argument("--method", default="paper")
    options = parser.parse_args()
    for name in ("effects.tsv", "loci.tsv", "instruments.tsv", "controls.tsv", "stability.parquet"):
        before, after = (read(folder / name, options.method) for folder in options.folders)
        pd.testing.assert_frame_equal(
            before, after[before.columns], check_dtype=False, rtol=1e-6, atol=0
        )
        numbers = before.select_dtypes("number")
        gap = np.nanmax((numbers - after[numbers.columns]).abs().to_numpy(float), initial=0)
        print(f"{name}: {len(before):,} rows agree; the largest difference is {gap:.1e}")


if __name__ == "__main__":
    main()
