"""Related samples: the genomes of outbred families and of inbred strains, and what they share."""

from dataclasses import replace

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.core.seeds import generator
from addivlib.simulation import cross, genetics
from addivlib.simulation.designs import simulate
from addivlib.simulation.truth import Simulated

N_FOUNDERS = 8
# The meioses since the founders, each of which shortens their haplotypes.
OUTBRED_GENERATIONS, INBRED_GENERATIONS = 10, 4
# The variance that a family's environment adds to a gene's of 1, and to the trait's of about 1
# that no gene causes.
FAMILY_ON_GENES, FAMILY_ON_TRAIT = 0.25, 0.5


def draw_families(n: int, q: int, n_families: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """Return (n, q) allele counts of full siblings from an outbred stock, and their families."""
    families = np.arange(n) * n_families // n
    founders = rng.random((N_FOUNDERS, q)) < rng.uniform(0.2, 0.8, q)
    genotypes, snps = np.zeros((n, q)), np.arange(q)
    for _ in range(2):
        mosaics = _descent(2 * n_families, q, N_FOUNDERS, OUTBRED_GENERATIONS, rng)
        parents = founders[mosaics, snps]
        genotypes += parents[2 * families[:, None] + _descent(n, q, 2, 1, rng), snps]
    return genotypes, families


def draw_founders(
    n: int, q: int, n_families: int, rng: np.random.Generator, n_founders: int = N_FOUNDERS
) -> tuple[Floats, Ints]:
    """Return (n, q, founders) probabilities of such siblings, known exactly, and their families."""
    families, markers = np.arange(n) * n_families // n, np.arange(q)
    probabilities = np.zeros((n, q, n_founders))
    for _ in range(2):
        parents = _descent(2 * n_families, q, n_founders, OUTBRED_GENERATIONS, rng)
        passed = parents[2 * families[:, None] + _descent(n, q, 2, 1, rng), markers]
        probabilities[np.arange(n)[:, None], markers, passed] += 0.5
    return probabilities, families


def draw_strains(n: int, q: int, n_strains: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """Return (n, q) allele counts of animals of recombinant inbred strains, and their strains."""
    strains = np.arange(n) * n_strains // n
    origins = _descent(n_strains, q, 2, INBRED_GENERATIONS, rng).astype(np.float64)
    return 2 * origins[strains], strains


def simulate_related(
    genotypes: Floats,
    families: Ints,
    p: int,
    seed: int = 1,
    *,
    n_causal: int = 5,
    design: str = "f2",
) -> Simulated:
    """Draw design `f2`, or a variation, on given genotypes, and add each family's environment.

    Half of what the environment does to a gene comes from factors that also act on the trait, so
    it confounds the two. Genotypes follow family lines, so it confounds the instruments too.
    """
    cohort = simulate(design, len(genotypes), p, None, seed, n_causal=n_causal, genotypes=genotypes)
    rng = generator(seed, "family environment")
    family = np.unique(families, return_inverse=True)[1]
    count = family.max() + 1
    factors = rng.standard_normal((count, genetics.N_FACTORS))
    on_genes = genetics.draw_expression(np.zeros((count, p)), np.zeros(p), factors, rng)
    on_genes *= np.sqrt(FAMILY_ON_GENES)
    on_trait = factors.sum(axis=1) * np.sqrt(FAMILY_ON_TRAIT / genetics.N_FACTORS)
    return replace(
        cohort,
        expression=cohort.expression + on_genes[family],
        trait=cohort.trait + (on_genes @ cohort.beta + on_trait)[family],
    )


def _descent(n: int, q: int, n_sources: int, meioses: int, rng: np.random.Generator) -> Ints:
    """Return the source of each of q markers in n haplotypes, with no crossover interference."""
    markers = cross.marker_map(q)
    linked = np.diff(markers.chromosome, prepend=0) == 0
    rate = meioses * n_sources / (n_sources - 1)
    stays = linked * np.exp(-rate * np.abs(np.diff(markers.morgans, prepend=0)))
    starts = np.maximum.accumulate((rng.random((n, q)) >= stays) * np.arange(q), axis=1)
    return np.take_along_axis(rng.integers(n_sources, size=(n, q)), starts, axis=1)
