"""Two tissues that share every eQTL, so that instruments alone cannot tell which one acts."""

import numpy as np

from addivlib.core.data import Floats
from addivlib.simulation import genetics
from addivlib.simulation.truth import Simulated

TISSUES = ("liver", "adipose")
UNMEASURED = 0.1  # The share of samples that each tissue lacks. None lacks both.


def draw_tissues(genotypes: Floats, p: int, n_causal: int, rng: np.random.Generator) -> Simulated:
    """Draw `p` genes as in f2, once for each tissue. One tissue, at random, causes the trait.

    A gene's genetic part is the same in both. Its loadings on the hidden factors, and its noise,
    are each tissue's own.
    """
    (n, q), count = genotypes.shape, len(TISSUES)
    genes = genetics.draw_architecture(p, n_causal, rng)
    marker = rng.choice(genetics.varying_snps(genotypes), p)
    factors, sex, background = genetics.draw_background(n, rng)
    effects = genetics.draw_eqtl_effects(genotypes[:, marker], rng)
    expression = np.hstack(
        [genetics.add_the_rest(effects, genes.share, factors, rng) for _ in TISSUES]
    )
    tissues = np.repeat(np.arange(count), p)
    beta = np.where(tissues == rng.integers(count), np.tile(genes.beta, count), 0.0)
    lacks = rng.permutation(n) // max(round(UNMEASURED * n), 1)
    return Simulated(
        genotypes,
        expression,
        expression @ beta + background,
        sex[:, None].astype(float),
        beta,
        np.tile(np.where(genes.share > 0, marker, -1), count)[:, None],
        homes=np.tile(marker, count),
        typed=np.arange(q),
        tissues=tissues,
        measured=lacks[:, None] != np.arange(count),
    )
