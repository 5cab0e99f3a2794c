"""How often a curved effect is detected and a straight one is not, and a real cohort's curves.

python -m benchmarks.validation.curves simulated [--samples 1000] [--replicates 50] [--kinds linear]
python -m benchmarks.validation.curves cohort CONFIG [--shuffles 3]
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, Floats, GenotypeMatrix, Ints
from addivlib.core.seeds import generator
from addivlib.model.curves import fit_curves
from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import FirstStage, fit_first_stage
from addivlib.model.iv.gene_tests import infer_genes
from addivlib.model.methods import Method
from addivlib.model.multiplicity import q_values
from addivlib.model.outcomes import Outcome
from addivlib.model.permutations import shuffle
from addivlib.model.selection.second_stage import estimate_effects
from addivlib.simulation.designs import simulate
from addivlib.simulation.metrics import ratio
from benchmarks.common import load

METHOD, FDR, LEVEL, CURVATURE = Method.preset("crossfit"), 0.1, 0.05, 0.4


def analyse(
    data: Data, first: FirstStage, outcome: Outcome, seed: int
) -> tuple[Ints, pd.DataFrame]:
    """Return the genes that `crossfit` finds, and the table of curves."""
    exposures = build_exposures(data, first, outcome, METHOD)
    selected = estimate_effects(exposures, METHOD, seed).selected.tolist()
    tests = infer_genes(exposures.reweighted(selected), selected)
    found = exposures.genes[q_values(tests.p_value) < FDR]
    held = exposures.genes[selected]
    return found, fit_curves(data, first, outcome, METHOD, found, 0.95, FDR, held)


def as_outcome(values: Floats, kind: str, adjustment: Adjustment, seed: int) -> Outcome:
    """Take values as the trait, its log odds with 30% cases, or its log hazard, 40% censored."""
    rng = generator(seed, "curves benchmark")
    if kind == "binary":
        liability = values + rng.logistic(size=len(values))
        return Outcome.of(liability > np.quantile(liability, 0.7), adjustment, "binary")
    if kind == "survival":
        times = rng.exponential(np.exp(-values))
        end = np.quantile(times, 0.6)
        return Outcome.of(np.minimum(times, end), adjustment, "survival", times <= end)
    return Outcome.of(values, adjustment)


def simulated(n: int, replicates: int, kinds: list[str]) -> None:
    rows = []
    for seed in range(replicates):
        cohort = simulate("f2", n, 300, None, seed)
        data = Data(
            GenotypeMatrix(cohort.genotypes), cohort.expression, Adjustment.of(cohort.covariates)
        )
        first = fit_first_stage(data, METHOD, seed, discovered_only=True)
        gene = int(np.flatnonzero(cohort.beta)[0])
        for shape, bend, kept in (("straight", 0, 1), ("added", CURVATURE, 1), ("U", CURVATURE, 0)):
            slopes, bends = cohort.beta.copy(), np.zeros(300)
            slopes[gene], bends[gene] = kept * slopes[gene], bend
            x = cohort.expression
            trait = cohort.trait + x @ (slopes - cohort.beta) + x**2 @ bends
            for kind in kinds:
                _, table = analyse(
                    data, first, as_outcome(trait, kind, data.adjustment, seed), seed
                )
                p = table.groupby("gene")["p_nonlinear"].first()
                straight = p[(slopes[p.index] != 0) & (bends[p.index] == 0)]
                causal = table[(cohort.beta[table["gene"]] != 0) & table["ci_low"].notna()]
                at, of = causal["expression"], causal["gene"]
                median = np.median(x, axis=0)[of]
                truth = slopes[of] * (at - median) + bends[of] * (at**2 - median**2)
                rows.append(
                    {
                        "kind": kind,
                        "shape": shape,
                        "detected": p.get(gene, 1.0) < LEVEL,
                        "straight": len(straight),
                        "called": np.sum(straight < LEVEL),
                        "null": np.sum((cohort.beta[p.index] == 0) & (p < LEVEL)),
                        "points": len(causal),
                        "covered": truth.between(causal["ci_low"], causal["ci_high"]).sum(),
                    }
                )
    for (kind, shape), table in pd.DataFrame(rows).groupby(["kind", "shape"], sort=False):
        figures = {
            "the gene called curved": ratio(table["detected"], 1),
            "straight genes called curved": ratio(table["called"], table["straight"]),
            "null genes called curved, per cohort": ratio(table["null"], 1),
        }
        if kind == "linear":  # Hidden causes shrink a ratio of odds or hazards.
            figures["coverage"] = ratio(table["covered"], table["points"])
        text = ", ".join(f"{key} {f.value:.3f} ({f.mc_error:.3f})" for key, f in figures.items())
        print(f"{kind}, {shape}: {text}")


def real(config: Path, shuffles: int) -> None:
    with load(config) as cohort:
        outcome = Outcome.of(cohort.traits.values[:, 0], cohort.data.adjustment)
        for number in range(-1, shuffles):
            data = cohort.data if number < 0 else shuffle(cohort.data, 1, number)
            first = fit_first_stage(data, METHOD, 1, discovered_only=True)
            started = time.process_time()
            found, table = analyse(data, first, outcome, 1)
            p = table.groupby("gene")["p_nonlinear"].first()
            print(f"{'real' if number < 0 else 'shuffled'}: {time.process_time() - started:.1f} s")
            print(
                cohort.genes.loc[p.index, ["gene", "symbol"]].assign(p=p, found=p.index.isin(found))
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["simulated", "cohort"])
    parser.add_argument("config", type=Path, nargs="?")
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--replicates", type=int, default=50)
    parser.add_argument("--kinds", default="linear")
    parser.add_argument("--shuffles", type=int, default=3)
    given = parser.parse_args()
    if given.kind == "cohort":
        real(given.config, given.shuffles)
    else:
        simulated(given.samples, given.replicates, given.kinds.split(","))


if __name__ == "__main__":
    main()
