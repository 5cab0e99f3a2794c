"""The designs that fit in memory: an F2 cross with its variations, and the paper's three."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from addivlib.core.data import Floats
from addivlib.core.seeds import generator
from addivlib.simulation import cross, genetics
from addivlib.simulation.truth import Simulated
from addivlib.simulation.worlds import CROSSES, MOST_CAUSAL

DESIGNS = (*CROSSES, "linear", "nonlinear", "hard")

_NEIGHBOUR_CORRELATION = 0.2
_ENDOGENEITY = 0.3
_COEFFICIENTS = (0.75, 1.0)
# The five terms of a treatment, each a function of one of its instruments.
_TERMS: dict[str, tuple[Callable[[Floats], Floats], ...]] = {
    "linear": (np.positive,) * 5,
    "nonlinear": (np.square, np.positive, np.square, lambda z: np.sin(np.pi * z), np.square),
    "hard": (
        lambda z: -8 * z**2,
        lambda z: np.sin(np.pi * z),
        lambda z: 2 * np.log(z**2),
        lambda z: (10 * z) ** 3,
        np.square,
    ),
}


def simulate(
    design: str,
    n: int,
    p: int,
    q: int | None = None,
    seed: int = 1,
    *,
    n_causal: int = 5,
    genotypes: Floats | None = None,
) -> Simulated:
    """Draw `n` samples, `p` genes and `q` SNPs from one of DESIGNS; see `catalogue.simulate`."""
    if design not in DESIGNS:
        raise ValueError(f"unknown design {design!r}; choose from {', '.join(DESIGNS)}")
    if genotypes is not None:
        if design not in CROSSES:
            raise ValueError("only design f2 and its variations run on given genotypes")
        genotypes = np.asarray(genotypes, dtype=float)
        if genotypes.ndim != 2 or len(genotypes) != n or q not in (None, genotypes.shape[1]):
            raise ValueError(f"genotypes of shape {genotypes.shape} do not fit n={n} and q={q}")
        q = genotypes.shape[1]
    elif q is None:
        q = cross.N_MARKERS if design in CROSSES else p
    least_snps = 1 if design in CROSSES else len(_TERMS[design])
    for name, size, least in (("n", n, 2), ("p", p, 1), ("q", q, least_snps)):
        if size < least:
            raise ValueError(f"design {design} needs {name} of at least {least}, not {size}")
    if not 0 <= n_causal <= p:
        raise ValueError(f"n_causal must lie between 0 and p={p}, not {n_causal}")
    rng = generator(seed, "simulate", design)
    if design not in CROSSES:
        return _paper(design, n, p, q, n_causal, rng)
    genotypes = cross.draw_cross(n, q, rng) if genotypes is None else genotypes
    cohort = _f2(genotypes, p, min(n_causal, MOST_CAUSAL.get(design, p)), rng)
    eqtl, anywhere = cohort.instruments[:, 0], generator(seed, "gene positions").integers(q, size=p)
    cohort = replace(cohort, homes=np.where(eqtl >= 0, eqtl, anywhere), typed=np.arange(q))
    for change in CROSSES[design]:
        cohort = change(cohort, rng)
    return cohort


def _f2(genotypes: Floats, p: int, n_causal: int, rng: np.random.Generator) -> Simulated:
    varying = genetics.varying_snps(genotypes)
    genes = genetics.draw_architecture(p, n_causal, rng)
    marker = rng.choice(varying, p)
    factors, sex, background = genetics.draw_background(len(genotypes), rng)
    expression = genetics.draw_expression(genotypes[:, marker], genes.share, factors, rng)
    return Simulated(
        genotypes,
        expression,
        expression @ genes.beta + background,
        sex[:, None].astype(float),
        genes.beta,
        np.where(genes.share > 0, marker, -1)[:, None],
    )


def _paper(
    design: str, n: int, p: int, q: int, n_causal: int, rng: np.random.Generator
) -> Simulated:
    terms = _TERMS[design]
    z = _autoregression(rng.standard_normal((n, q)))
    instruments = np.array([rng.choice(q, len(terms), replace=False) for _ in range(p)])
    expression, eta = draw_noise(n, p, rng)
    for term, columns in zip(terms, instruments.T, strict=True):
        expression += rng.uniform(*_COEFFICIENTS, p) * term(z[:, columns])
    beta = np.zeros(p)
    beta[:n_causal] = genetics.signed_uniform(*_COEFFICIENTS, n_causal, rng)
    return Simulated(z, expression, expression @ beta + eta, np.empty((n, 0)), beta, instruments)


def draw_noise(n: int, p: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return the paper's (n, p) treatment noise and (n,) outcome noise, jointly normal.

    The outcome's has covariance c = 0.3 with the first five treatments' and five others'. With
    treatment noise L e for white e, it is w'e plus a remainder of variance 1 - |w|^2, where
    L w = c. Wherever the other five fall, |w|^2 is at most 0.822, so the covariance matrix is
    positive definite as the paper writes it.
    """
    covariance = np.zeros(p)
    covariance[:5] = _ENDOGENEITY
    covariance[rng.permutation(np.arange(5, p))[:5]] = _ENDOGENEITY
    rho = _NEIGHBOUR_CORRELATION
    weights = covariance.copy()
    weights[1:] = (covariance[1:] - rho * covariance[:-1]) / np.sqrt(1 - rho**2)
    white = rng.standard_normal((n, p))
    eta = white @ weights + np.sqrt(1 - weights @ weights) * rng.standard_normal(n)
    return _autoregression(white), eta


def _autoregression(white: Floats) -> Floats:
    """Give independent standard normal columns the covariance 0.2^|j - k|."""
    rho = _NEIGHBOUR_CORRELATION
    columns = white.T.copy()
    for j in range(1, len(columns)):
        columns[j] = rho * columns[j - 1] + np.sqrt(1 - rho**2) * columns[j]
    return columns.T.copy()
