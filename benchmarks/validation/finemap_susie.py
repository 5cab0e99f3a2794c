"""Fine-mapping beside susieR, in world `direct` on the genotypes of a real cross.

    python -m benchmarks.validation.finemap_susie CONFIG [--replicates 20] [--rscript Rscript]
        [--store]

Both are given genetically predicted genes and SNPs. `--store` renews the answer of susieR that the
tests compare with.
"""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from addivlib.model.finemap.single_effects import fit_single_effects

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, Floats, GenotypeMatrix
from addivlib.core.positions import Positions
from addivlib.model.association.blocks import unit
from addivlib.model.finemap import markers
from addivlib.model.finemap.eqtl import split_expression
from addivlib.simulation import simulate
from addivlib.simulation.naming import fine_map_cohort
from benchmarks.common import real_genotypes

TESTS = Path(__file__).parents[2] / "tests" / "finemap"
AGREEMENTS = 3


def susie(
    rscript: str, mode: str, trait: Floats, genes: Floats, snps: Floats
) -> tuple[Floats, float]:
    """Return the columns' probabilities, genes first, and the seconds that one fit took."""
    names = ["y", *(f"gene{i}" for i in range(len(genes))), *(f"snp{i}" for i in range(len(snps)))]
    with tempfile.TemporaryDirectory() as folder:
        given, answer = Path(folder, "input.csv"), Path(folder, "pip.csv")
        np.savetxt(
            given,
            np.vstack([trait, genes, snps]).T,
            "%.12g",
            ",",
            header=",".join(names),
            comments="",
        )
        command = [rscript, TESTS / "susie.R", mode, given, answer]
        said = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        return pd.read_csv(answer)["pip"].to_numpy(), float(said.split()[-2])


def ours(trait: Floats, columns: Floats) -> Floats:
    """Return the search's probabilities, with the fixed priors that susie.R sets."""
    equal = np.full(len(columns), -np.log(len(columns)))
    fit = fit_single_effects(
        unit(columns),
        trait,
        equal,
        5,
        0.1 * trait @ trait,
        prune=False,
        tolerance=1e-6,
        sweeps=2000,
    )
    return 1 - np.prod(1 - fit.probabilities, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path)
    parser.add_argument("--replicates", type=int, default=20)
    parser.add_argument("--rscript", default="Rscript")
    parser.add_argument("--store", action="store_true")
    arguments = parser.parse_args()
    if arguments.store:
        small = simulate("direct", 200, 20, 76)
        pip, _ = susie(
            arguments.rscript, "fixed", small.trait, small.expression.T, small.genotypes.T
        )
        pd.DataFrame({"pip": pip}).to_csv(TESTS / "susie_pip.csv", index=False)
    genotypes, variants = real_genotypes(arguments.config)
    rows = []
    for seed in range(1, arguments.replicates + 1):
        cohort = simulate("direct", len(genotypes), 300, None, seed, genotypes=genotypes)
        started = time.process_time()
        named = fine_map_cohort(cohort, variants, seed).genes["pip"].to_numpy() > 0.8
        seconds, causal = time.process_time() - started, cohort.beta != 0
        rows.append(("addiv", np.sum(named & causal), np.sum(named & ~causal), seconds))

        data = Data(GenotypeMatrix(genotypes), cohort.expression, Adjustment.of(cohort.covariates))
        split = split_expression(data, Positions.of(*cohort.maps(variants)))
        genes, trait = (
            (split.expression - split.rest)[split.local],
            data.adjustment.remove(cohort.trait),
        )
        snps = markers.remove(markers.read(data, slice(None)), data.adjustment.basis.T)
        pip, seconds = susie(arguments.rscript, "learned", trait, genes, snps)
        named, causal = pip[: len(genes)] > 0.8, causal[split.local]
        rows.append(("susieR", np.sum(named & causal), np.sum(named & ~causal), seconds))
        if seed <= AGREEMENTS:
            pip, _ = susie(arguments.rscript, "fixed", trait, genes, snps)
            gap = np.abs(pip - ours(trait, np.vstack([genes, snps]))).max()
            print(
                f"cohort {seed}: with fixed priors, the probabilities differ by {gap:.1e} at most"
            )
    table = pd.DataFrame(rows, columns=["tool", "true", "false", "seconds"]).groupby("tool")
    summary = table.agg({"true": "sum", "false": "sum", "seconds": "mean"})
    print(summary.assign(power=summary["true"] / 5 / arguments.replicates).round(3).to_string())


if __name__ == "__main__":
    main()
