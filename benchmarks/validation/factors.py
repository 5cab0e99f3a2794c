"""What hidden factors do to `crossfit`, on simulated crosses and on a real cohort.

python -m benchmarks.validation.factors simulated [--worlds f2,network] [--samples 253]
        [--replicates 40]
python -m benchmarks.validation.factors cohort CONFIG [--shuffles 3] [--hotspots TRUTH.csv]
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.core.seeds import generator
from addivlib.model.exposures import Exposures, build_exposures
from addivlib.model.first_stage import FirstStage, estimate_factors, fit_first_stage
from addivlib.model.iv.gene_tests import infer_genes
from addivlib.model.iv.given import critical_value
from addivlib.model.methods import Method
from addivlib.model.multiplicity import q_values
from addivlib.model.outcomes import Outcome
from addivlib.model.permutations import shuffle
from addivlib.model.selection.second_stage import estimate_effects
from addivlib.simulation.designs import simulate
from addivlib.simulation.grid import Case
from addivlib.simulation.metrics import ratio
from addivlib.simulation.replicate import FDR, replicate_seed
from addivlib.simulation.truth import Simulated
from addivlib.simulation.worlds import WORLDS
from benchmarks.common import Loaded, load

HOTSPOT_REACH = 50_000  # base pairs


def draw(world: str, n: int, seed: int) -> Simulated:
    """Draw `f2`, or `f2` with one change. No SNP acts on the trait except through a gene."""
    cohort = simulate("f2", n, 300, None, seed, n_causal=0 if world == "null" else 5)
    rng = generator(seed, "factors benchmark")
    if world in ("reactive", "network"):
        return WORLDS[world][-1](cohort, rng)
    if world == "collider":
        # A tenth of this factor is polygenic, and only the rest of it is shared with the trait.
        genetic = cohort.genotypes @ rng.standard_normal(cohort.genotypes.shape[1])
        rest = rng.normal(0, 0.9**0.5, n)
        factor = 0.1**0.5 * genetic / genetic.std() + rest
        expression = cohort.expression + np.outer(factor, rng.normal(0, 0.4, 300))
        return replace(cohort, expression=expression, trait=cohort.trait + 0.6 * rest)
    return cohort


def score(exposures: Exposures, method: Method, cohort: Simulated, seed: int) -> dict[str, float]:
    tests = infer_genes(exposures, estimate_effects(exposures, method, seed).selected.tolist())
    beta, found = cohort.beta[exposures.genes], q_values(tests.p_value) < FDR
    error = tests.estimate / exposures.scale - beta
    tested = (beta != 0) & ~np.isnan(tests.se)
    covered = np.abs(error) <= critical_value(0.95, tests.dof) * tests.se / exposures.scale
    return {
        "true": np.sum(found & (beta != 0)),
        "false share": np.sum(found & (beta == 0)) / max(found.sum(), 1),
        "tested": tested.sum(),
        "covered": covered[tested].sum(),
        "relative error": np.sum(error[tested] / beta[tested]),
    }


def simulated(world: str, n: int, replicates: int, repeats: int | None, plain: bool) -> None:
    rows = []
    for replicate in range(replicates):
        seed = replicate_seed(Case("genes", "f2", 300, n, 5, "crossfit"), replicate, 1)
        cohort = draw(world, n, seed)
        adjustment = Adjustment.of(cohort.covariates)
        data = Data(GenotypeMatrix(cohort.genotypes), cohort.expression, adjustment)
        outcome, method = (
            Outcome.of(cohort.trait, adjustment),
            Method.preset("crossfit", repeats=repeats),
        )
        first = fit_first_stage(data, method, seed, discovered_only=True)
        # A dropped factor is a reason to leave the others in the trait.
        hidden = replace(first, factors_dropped=first.factors_dropped + 1)
        stages = {"first stage only": hidden, "auto": first}
        if plain:
            stages["none"] = fit_first_stage(
                data, method.with_factors(0), seed, discovered_only=True
            )
        for name, stage in stages.items():
            exposures = build_exposures(data, stage, outcome, method)
            counts = {"k": stage.factors.shape[1], "adjusted": exposures.outcome is not outcome}
            rows.append({"factors": name, **counts, **score(exposures, method, cohort, seed)})
    for name, table in pd.DataFrame(rows).groupby("factors"):
        figures = {
            "power": ratio(table["true"], 5),
            "FDR": ratio(table["false share"], 1),
            "coverage": ratio(table["covered"], table["tested"]),
            "relative bias": ratio(table["relative error"], table["tested"]),
            "trait adjusted": ratio(table["adjusted"], 1),
            "factors": ratio(table["k"], 1),
        }
        text = ", ".join(f"{key} {f.value:.3f} ({f.mc_error:.3f})" for key, f in figures.items())
        print(f"{world}, n = {n}, {name}: {text}", flush=True)


def hotspot_sizes(
    cohort: Loaded, first: FirstStage, usable: np.ndarray, truth: Path
) -> dict[str, int]:
    """Count the usable genes with an instrument near each `locus`, written as chr3:91871."""
    sizes, snps = {}, cohort.snps
    for gene, locus in pd.read_csv(truth).groupby("causal_gene")["locus"].first().items():
        chromosome, position = locus.removeprefix("chr").split(":")
        near = (snps["position"] - int(position)).abs() < HOTSPOT_REACH
        near = (near & (snps["chromosome"] == chromosome)).to_numpy()
        sizes[str(gene)] = len(
            np.intersect1d(first.instrument_gene[near[first.instrument_snp]], usable)
        )
    return sizes


def real(config: Path, shuffles: int, repeats: int | None, truth: Path | None) -> None:
    with load(config) as cohort:
        outcome = Outcome.of(cohort.traits.values[:, 0], cohort.data.adjustment)
        method = Method.preset("crossfit", repeats=repeats)
        runs = [("none", cohort.data, method.with_factors(0)), ("auto", cohort.data, method)]
        runs += [(f"shuffle {s}", shuffle(cohort.data, 1, s), method) for s in range(shuffles)]
        for name, data, settings in runs:
            started = time.process_time()
            factors = estimate_factors(data, settings, 1)
            estimated = time.process_time()
            first = fit_first_stage(data, settings, 1, factors=factors, discovered_only=True)
            exposures = build_exposures(data, first, outcome, settings)
            print(
                f"{name}: {len(factors.tissue)} factors kept and {factors.dropped.sum()} dropped "
                f"in {estimated - started:.2f} s; {np.sum(q_values(first.scan_p) <= 0.05)} genes "
                f"with an eQTL, {len(exposures.genes)} usable, in "
                f"{time.process_time() - estimated:.1f} s; "
                f"trait adjusted: {exposures.outcome is not outcome}",
                flush=True,
            )
            if truth and data is cohort.data:
                print(f"  {hotspot_sizes(cohort, first, exposures.genes, truth)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["simulated", "cohort"])
    parser.add_argument("config", type=Path, nargs="?")
    parser.add_argument("--worlds", default="f2,null,reactive,network,collider")
    parser.add_argument("--samples", type=int, default=253)
    parser.add_argument("--replicates", type=int, default=40)
    parser.add_argument("--repeats", type=int, help="fold splits; the method's default if left out")
    parser.add_argument("--plain", action="store_true", help="fit without factors too")
    parser.add_argument("--shuffles", type=int, default=3)
    parser.add_argument("--hotspots", type=Path)
    given = parser.parse_args()
    if given.kind == "cohort":
        real(given.config, given.shuffles, given.repeats, given.hotspots)
        return
    for world in given.worlds.split(","):
        simulated(world, given.samples, given.replicates, given.repeats, given.plain)


if __name__ == "__main__":
    main()
