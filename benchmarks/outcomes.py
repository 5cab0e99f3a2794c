"""`crossfit` on binary and survival traits, and on genes that some samples lack.

    python benchmarks/outcomes.py [--replicates 80] [--traits binary rare survival]
    python benchmarks/outcomes.py --families 12 --samples 600
    python benchmarks/outcomes.py --measured 0.4 --traits linear

The cohorts are design f2, whose quantitative trait is taken as a log odds, a liability or a log
hazard. Each is drawn with five causal genes and with none; the first is also analysed as linear.
`cohorts` yields the same data and traits to other studies.
"""

import argparse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit
from threadpoolctl import threadpool_limits

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, Floats, GenotypeMatrix
from addivlib.core.seeds import generator
from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import FirstStage, fit_first_stage
from addivlib.model.iv.gene_tests import infer_genes
from addivlib.model.iv.given import critical_value
from addivlib.model.iv.loci import infer_loci
from addivlib.model.kinship.auto import choose_kinship
from addivlib.model.methods import Method
from addivlib.model.multiplicity import q_values
from addivlib.model.outcomes import Outcome
from addivlib.model.selection.second_stage import estimate_effects
from addivlib.simulation import Simulated, cross, simulate
from addivlib.simulation.families import draw_families, simulate_related
from addivlib.simulation.metrics import ratio
from addivlib.simulation.replicate import FDR

METHOD = Method.preset("crossfit", subsamples=0)
_POPULATION = 30_000

Draw = Callable[[Floats, Adjustment, np.random.Generator], Outcome]


def _linear(predictor: Floats, adjustment: Adjustment, _: np.random.Generator) -> Outcome:
    return Outcome.of(predictor, adjustment)


def _logistic(
    share: float, predictor: Floats, adjustment: Adjustment, rng: np.random.Generator
) -> Outcome:
    intercept = brentq(lambda a: expit(a + predictor).mean() - share, -50, 50)
    cases = rng.random(len(predictor)) < expit(intercept + predictor)
    return Outcome.of(cases * 1.0, adjustment, "binary")


def _threshold(predictor: Floats, adjustment: Adjustment, _: np.random.Generator) -> Outcome:
    return Outcome.of((predictor > np.quantile(predictor, 0.7)) * 1.0, adjustment, "binary")


def _weibull(predictor: Floats, adjustment: Adjustment, rng: np.random.Generator) -> Outcome:
    """Times of shape 2 in whole days, so with ties; 40% are censored, at uniform times."""
    death, leaving = np.sqrt(rng.exponential(np.exp(-predictor))), rng.random(len(predictor))
    leaving *= np.quantile(death / leaving, 0.6)
    days = np.ceil(100 * np.minimum(death, leaving))
    return Outcome.of(days, adjustment, "survival", (death <= leaving) * 1.0)


TRAITS: dict[str, Draw] = {
    "binary": partial(_logistic, 0.3),
    "liability": _threshold,
    "rare": partial(_logistic, 0.05),
    "survival": _weibull,
    "linear": _linear,
}


@dataclass(frozen=True)
class Trait:
    """`beta` has the effects given everything, and `estimand` those that the manual defines."""

    name: str
    outcome: Outcome
    beta: Floats
    estimand: Floats


def cohorts(
    replicates: int,
    traits: Sequence[str] = ("binary", "rare", "survival"),
    n: int = 1000,
    p: int = 300,
    families: int = 0,
) -> Iterator[tuple[Data, Simulated, list[Trait]]]:
    """Yield each cohort, its truth, and every trait with the causal genes and then without."""
    for seed in range(replicates):
        if families:
            genomes = draw_families(n, cross.N_MARKERS, families, generator(seed, "families"))
            drawn = simulate_related(*genomes, p, seed)
        else:
            drawn = simulate("f2", n, p, None, seed)
        adjustment = Adjustment.of(drawn.covariates)
        data = Data(GenotypeMatrix(drawn.genotypes), drawn.expression, adjustment)
        if families:
            chromosomes = cross.marker_map(cross.N_MARKERS).chromosome
            data = data.with_kinship(choose_kinship(data, "genotypes", chromosomes)[0])
        found = []
        for name in traits:
            rng = generator(seed, "trait", name)
            for beta in (drawn.beta, 0 * drawn.beta):
                predictor = drawn.trait + drawn.expression @ (beta - drawn.beta)
                outcome = TRAITS[name](predictor, adjustment, rng)
                factor = _attenuation(drawn, TRAITS[name], rng) if beta.any() else 0.0
                found.append(Trait(name, outcome, beta, factor * beta))
        yield data, drawn, found


def _attenuation(drawn: Simulated, draw: Draw, rng: np.random.Generator) -> float:
    """Return the estimand over beta, from a large population that is like the cohort.

    The estimand is conditional on the covariates and on the causal genes' expression and its
    non-genetic part. They give a linear predictor, and the rest of the trait is independent noise.
    """
    if draw is _linear:
        return 1.0
    columns = [np.ones((len(drawn.trait), 1)), drawn.covariates]
    for gene in np.flatnonzero(drawn.beta):
        x = pd.Series(drawn.expression[:, gene])
        genetic = x.groupby(drawn.genotypes[:, drawn.instruments[gene, 0]]).transform("mean")
        columns.append((x - genetic).to_numpy()[:, None])
    known, background = np.hstack(columns), drawn.trait - drawn.expression @ drawn.beta
    noise = background - known @ np.linalg.lstsq(known, background)[0]
    predictor = rng.choice(drawn.trait - noise, _POPULATION)
    nothing = Adjustment.of(np.zeros((_POPULATION, 0)))
    population = draw(predictor + rng.normal(0, noise.std(), _POPULATION), nothing, rng)
    return float(population.fit(predictor[:, None]).coefficients[0])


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
    drawn = cohorts(a.replicates, a.traits, a.samples, a.genes, a.families)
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
