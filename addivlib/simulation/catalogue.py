"""Every design that fits in memory, by name: those of `designs`, and other kinds of cohort."""

from dataclasses import replace

import numpy as np

from addivlib.core.data import Floats
from addivlib.core.seeds import generator
from addivlib.simulation import cross, designs, outcomes
from addivlib.simulation.families import draw_families, draw_founders, simulate_related
from addivlib.simulation.tissues import draw_tissues
from addivlib.simulation.truth import Simulated

COHORTS = ("families", "founders", "tissues", "binary", "survival", "curved")
FAMILY_SIZE, LITTER_SIZE = 50, 4


def simulate(
    design: str,
    n: int,
    p: int,
    q: int | None = None,
    seed: int = 1,
    *,
    n_causal: int = 5,
    genotypes: Floats | None = None,
    cases: float = outcomes.CASES,
    censored: float = outcomes.CENSORED,
) -> Simulated:
    """Draw `n` samples, `p` genes and `q` SNPs from a design.

    `q` defaults to `p` in the paper's designs and to 912 otherwise. `n_causal=0` gives a trait
    that is confounded with expression and caused by no gene. A cross can run on given (n, q)
    `genotypes`, with NaN where missing. `cases` is the share of cases in design `binary`, and
    `censored` that of censored times in `survival`.
    """
    if design not in (known := (*designs.DESIGNS, *COHORTS)):
        raise ValueError(f"unknown design {design!r}; choose from {', '.join(known)}")
    if design not in COHORTS:
        return designs.simulate(design, n, p, q, seed, n_causal=n_causal, genotypes=genotypes)
    if not (0 < cases < 1 and 0 <= censored < 1):
        raise ValueError(f"cases={cases} and censored={censored} must lie between 0 and 1")
    if genotypes is not None and design in ("families", "founders"):
        raise ValueError(f"design {design} draws its own genotypes")
    # The cross checks the sizes for every design, and is the cohort of those that change its trait.
    f2 = designs.simulate("f2", n, p, q, seed, n_causal=n_causal, genotypes=genotypes)
    rng, q = generator(seed, "simulate", design), q or cross.N_MARKERS
    if design == "families":
        genotypes, families = draw_families(n, q, max(n // FAMILY_SIZE, 2), rng)
        cohort = simulate_related(genotypes, families, p, seed, n_causal=n_causal)
        return replace(cohort, families=families)
    if design == "founders":
        return _with_founders(n, p, q, seed, n_causal, rng)
    if design == "tissues":
        return draw_tissues(f2.genotypes, p, n_causal, rng)
    if design == "binary":
        return outcomes.as_binary(f2, cases, rng)
    if design == "survival":
        return outcomes.as_survival(f2, censored, rng)
    return outcomes.with_curve(f2)


def _with_founders(
    n: int, p: int, q: int, seed: int, n_causal: int, rng: np.random.Generator
) -> Simulated:
    """Every founder's haplotype has an effect of its own, which no one SNP could stand for."""
    probabilities, families = draw_founders(n, q, max(n // LITTER_SIZE, 1), rng)
    effects = np.einsum("nqf,qf->nq", probabilities, rng.standard_normal(probabilities.shape[1:]))
    cohort = designs.simulate("f2", n, p, q, seed, n_causal=n_causal, genotypes=effects)
    return replace(cohort, genotypes=probabilities, families=families)
