"""`crossfit` on binary and survival traits, and on genes that some samples lack.

    python -m benchmarks.validation.outcomes [--replicates 80] [--traits binary rare survival]
    python -m benchmarks.validation.outcomes --families 12 --samples 600
    python -m benchmarks.validation.outcomes --measured 0.4 --traits linear

The cohorts are design f2, whose quantitative trait is taken as a log odds, a liability or a log
hazard. Each is drawn with five causal genes and with none; the first is also analysed as linear.
"""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from addivlib.core.data import Data
from addivlib.core.seeds import generator
from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import FirstStage, fit_first_stage
from addivlib.model.iv.gene_tests import infer_genes
from addivlib.model.iv.given import critical_value
from addivlib.model.iv.loci import infer_loci
from addivlib.model.methods import Method
from addivlib.model.multiplicity import q_values
from addivlib.model.outcomes import Outcome
from addivlib.model.selection.second_stage import estimate_effects
from addivlib.simulation.metrics import ratio
from addivlib.simulation.replicate import FDR
from benchmarks.common import TRAITS, Trait, outcome_cohorts

METHOD = Method.preset("crossfit", subsamples=0)


def with_first_stage(data: Data, share: float, seed: int) -> tuple[Data, FirstStage]:
    """Hide the expression of all but a share of the samples, and predict it for everyone."""
    if share == 1:
        return data, fit_first_stage(data, METHOD, seed)
    has = generator(seed, "measured").random(data.n_samples) < share
    first = fit_first_stage(data.take(np.flatnonzero(has)), METHOD, seed)
    fitted = np.zeros(data.expression.shape)
    fitted[has] = first.fitted
    calls = data.read_genotypes(slice(None))[~has].astype(int)
    pairs = zip(first.instrument_gene, first.instrument_snp, first.instrument_effects, strict=True)
    for gene, snp, effects in pairs:
        fitted[~has, gene] += effects[calls[:, snp]]
    expression = np.where(has[:, None], data.expression, data.expression[has].mean(axis=0))
    return replace(data, expression=expression, measured=has[:, None]), replace(
        first, fitted=fitted
    )


def score(data: Data, first: FirstStage, trait: Trait, seed: int) -> dict[str, float]:
    exposures = build_exposures(data, first, trait.outcome, METHOD)
    selected = estimate_effects(exposures, METHOD, seed).selected.tolist()
    exposures = exposures.reweighted(selected)
    tests, loci = infer_genes(exposures, selected), infer_loci(exposures, selected)
    causal, tested = trait.beta[exposures.genes] != 0, ~np.isnan(tests.se)
    estimate, estimand = tests.estimate / exposures.scale, trait.estimand[exposures.genes]
    reach = critical_value(0.95, tests.dof) * tests.se / exposures.scale
    covered, found = np.abs(estimate - estimand) <= reach, q_values(tests.p_value) < FDR
    q = q_values(np.array([locus.p_value for locus in loci]))
    held = [causal[locus.members].sum() for locus, v in zip(loci, q, strict=True) if v < FDR]
    return {
        "causal": np.count_nonzero(trait.beta),
        "true": np.sum(found & causal),
        "gene FDR": np.sum(found & ~causal) / max(found.sum(), 1),
        "locus FDR": held.count(0) / max(len(held), 1),
        "in loci": sum(held),
        "null tested": np.sum(tested & ~causal),
        "null covered": np.sum(covered & ~causal),
        "causal tested": np.sum(tested & causal),
        "causal covered": np.sum(covered & causal),
        "beta covered": np.sum((np.abs(estimate - trait.beta[exposures.genes]) <= reach) & causal),
        "relative": np.sum(estimate[tested & causal] / estimand[tested & causal]),
        "attenuation": np.abs(trait.estimand).sum() / (np.abs(trait.beta).sum() or np.nan),
    }


def describe(rows: list[dict[str, float | str]]) -> str:
    table, lines = pd.DataFrame(rows), []
    for (name, model, causal), s in table.groupby(["trait", "model", "causal"]):
        figures = {
            "gene FDR": ratio(s["gene FDR"], 1),
            "power": ratio(s["true"], causal),
            "locus FDR": ratio(s["locus FDR"], 1),
            "locus power": ratio(s["in loci"], causal),
        }
        if model == "own":
            figures |= {
                "null coverage": ratio(s["null covered"], s["null tested"]),
                "causal coverage": ratio(s["causal covered"], s["causal tested"]),
                "coverage of beta": ratio(s["beta covered"], s["causal tested"]),
                "estimate / estimand": ratio(s["relative"], s["causal tested"]),
                "estimand / beta": ratio(s["attenuation"], 1),
            }
        else:
            own = table.query("trait == @name and model == 'own' and causal == @causal")
            figures["power lost"] = ratio(own["true"].to_numpy() - s["true"].to_numpy(), causal)
        shown = [
            f"{k} {f.value:.3f} ({f.mc_error:.3f})"
            for k, f in figures.items()
            if f.value == f.value
        ]
        lines.append(
            f"{name}, {model} model, {causal} causal, {len(s)} cohorts: {', '.join(shown)}"
        )
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=80)
    parser.add_argument("--traits", nargs="+", choices=TRAITS, default=list(TRAITS)[:-1])
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--genes", type=int, default=300)
    parser.add_argument("--families", type=int, default=0, help="related samples, with kinship")
    parser.add_argument("--measured", type=float, default=1.0, help="the share with expression")
    a = parser.parse_args()
    rows: list[dict[str, float | str]] = []
    drawn = outcome_cohorts(a.replicates, a.traits, a.samples, a.genes, a.families)
    for seed, (complete, _, traits) in enumerate(drawn):
        data, first = with_first_stage(complete, a.measured, seed)
        for trait in traits:
            rows.append({"trait": trait.name, "model": "own", **score(data, first, trait, seed)})
            if trait.outcome.kind != "linear" and trait.beta.any():
                plain = replace(trait, outcome=Outcome.of(trait.outcome.values, data.adjustment))
                scores = score(data, first, plain, seed)
                rows.append({"trait": trait.name, "model": "linear", **scores})
        if (seed + 1) % 20 == 0 or seed + 1 == a.replicates:
            print(describe(rows), end="\n\n", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
