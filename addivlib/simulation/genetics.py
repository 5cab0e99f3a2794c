"""How genotypes and hidden factors make expression and a trait, in `f2` and `human` alike."""

from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Floats, Ints

N_FACTORS = 5
EQTL_FRACTION = 0.3
SHARE_RANGE = (0.05, 0.6)
CAUSAL_SHARE = 0.3
CAUSAL_EFFECTS = (0.5, 0.8)
DOMINANCE_SD = 0.7
CONFOUNDING = 0.4
TRAIT_NOISE_SD = 0.45
SEX_EFFECT = 0.5


@dataclass(frozen=True)
class Architecture:
    """Each gene's share of variance from its eQTL (0 without one) and effect on the trait."""

    share: Floats
    beta: Floats


def draw_architecture(p: int, n_causal: int, rng: np.random.Generator) -> Architecture:
    """Choose which genes have an eQTL, and which of the strong ones are causal."""
    with_eqtl = rng.permutation(p)[: max(round(EQTL_FRACTION * p), n_causal)]
    share = np.zeros(p)
    share[with_eqtl] = rng.uniform(*SHARE_RANGE, len(with_eqtl))
    causal = with_eqtl[np.argsort(share[with_eqtl] <= CAUSAL_SHARE, kind="stable")[:n_causal]]
    # With a few dozen genes, chance can leave too few strong eQTL.
    weak = causal[share[causal] <= CAUSAL_SHARE]
    share[weak] = rng.uniform(CAUSAL_SHARE, SHARE_RANGE[1], len(weak))
    beta = np.zeros(p)
    beta[causal] = signed_uniform(*CAUSAL_EFFECTS, n_causal, rng)
    return Architecture(share, beta)


def varying_snps(genotypes: Floats) -> Ints:
    varying = np.flatnonzero(np.fmax.reduce(genotypes) > np.fmin.reduce(genotypes))
    if not len(varying):
        raise ValueError("no SNP varies among the samples, so no gene can have an eQTL")
    return varying


def signed_uniform(low: float, high: float, size: int, rng: np.random.Generator) -> Floats:
    """Draw uniformly from (-high, -low) and (low, high)."""
    return rng.uniform(low, high, size) * rng.choice([-1.0, 1.0], size)


def draw_expression(
    eqtl_genotypes: Floats, share: Floats, factors: Floats, rng: np.random.Generator
) -> Floats:
    """Return (n, p) expression of unit variance, given each gene's own (n, p) genotypes.

    Half of what the eQTL leaves comes from the (n, k) hidden factors. A missing genotype has
    the average effect.
    """
    return add_the_rest(draw_eqtl_effects(eqtl_genotypes, rng), share, factors, rng)


def draw_eqtl_effects(eqtl_genotypes: Floats, rng: np.random.Generator) -> Floats:
    """Return each gene's (n, p) genetic part, standardised."""
    dominance = rng.normal(0, DOMINANCE_SD, eqtl_genotypes.shape[1])
    effect = (eqtl_genotypes - 1) + dominance * (eqtl_genotypes == 1)
    effect = np.nan_to_num(effect - np.nanmean(effect, axis=0))
    spread = effect.std(axis=0)
    return effect / np.where(spread > 1e-12, spread, 1.0)


def add_the_rest(
    effect: Floats, share: Floats, factors: Floats, rng: np.random.Generator
) -> Floats:
    """Return expression of unit variance, of which the standardised `effect` explains `share`."""
    n, p = effect.shape
    loadings = rng.standard_normal((factors.shape[1], p))
    loadings /= np.linalg.norm(loadings, axis=0)
    rest = factors @ loadings + rng.standard_normal((n, p))
    return np.sqrt(share) * effect + np.sqrt((1 - share) / 2) * rest


def draw_background(n: int, rng: np.random.Generator) -> tuple[Floats, Ints, Floats]:
    """Return the hidden factors, sex (0 or 1), and the part of the trait that no gene causes."""
    factors = rng.standard_normal((n, N_FACTORS))
    sex = rng.permutation(n) % 2
    noise = rng.normal(0, TRAIT_NOISE_SD, n)
    return factors, sex, CONFOUNDING * factors.sum(axis=1) + SEX_EFFECT * sex + noise


def split_evenly(total: int, parts: int) -> Ints:
    """Return the sizes of `parts` runs that differ by one at most, leaving out empty ones."""
    sizes = total // parts + (np.arange(parts) < total % parts)
    return sizes[sizes > 0]
