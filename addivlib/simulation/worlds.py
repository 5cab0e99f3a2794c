"""Variations of design f2, each with one of the things that make a real gene hard to name."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from addivlib.core.data import Floats, Ints
from addivlib.simulation import genetics
from addivlib.simulation.truth import Simulated

Change = Callable[[Simulated, Generator], Simulated]

DIRECT_EFFECTS = (0.33, 0.53)
POLYGENIC_VARIANCE = 0.5
RESPONDING, RESPONSE_SD, STRONG_RESPONSE = 0.2, 0.4, (0.5, 1.5)
RELIABILITY = 0.6
CONFOUNDED_GENES, ON_GENE, ON_TRAIT = 10, 0.7, 0.5
TARGETS, REGULATION = 10, (0.4, 0.8)
NEIGHBOURS, SHARED_NOISE = 2, 0.6
HOTSPOTS, HOTSPOT_SHARE, HOTSPOT_TARGETS, LOCAL_TARGETS = 2, 0.5, 0.1, 2
ONE_TYPED_IN, MISCALLED = 5, 0.02


def _direct(count: int) -> Change:
    def change(cohort: Simulated, rng: Generator) -> Simulated:
        return _acting(cohort, _some(_varying(cohort), count, rng), rng)

    return change


def _apart(cohort: Simulated, rng: Generator) -> Simulated:
    """Add one direct effect, among the half of the variants least linked to a causal eQTL."""
    varying, causal = _varying(cohort), cohort.instruments[cohort.beta != 0, 0]
    linkage = np.abs(_standard(cohort, varying).T @ _standard(cohort, causal)).max(
        axis=1, initial=0
    )
    return _acting(cohort, _some(varying[linkage <= np.median(linkage)], 1, rng), rng)


def _polygenic(cohort: Simulated, rng: Generator) -> Simulated:
    varying = _varying(cohort)
    background = _standard(cohort, varying) @ rng.standard_normal(len(varying))
    background *= np.sqrt(POLYGENIC_VARIANCE) / background.std()
    return replace(cohort, trait=cohort.trait + background)


def _reactive(cohort: Simulated, rng: Generator) -> Simulated:
    null, expression = _null(cohort), cohort.expression.copy()
    genes = _some(null, round(RESPONDING * len(null)), rng)
    trait = (cohort.trait - cohort.trait.mean()) / cohort.trait.std()
    expression[:, genes] += np.outer(trait, rng.normal(0, RESPONSE_SD, len(genes)))
    return replace(cohort, expression=expression)


def _noisy(cohort: Simulated, rng: Generator) -> Simulated:
    error = rng.normal(0, np.sqrt(1 / RELIABILITY - 1), cohort.expression.shape)
    return replace(cohort, expression=cohort.expression + error)


def _private(cohort: Simulated, rng: Generator) -> Simulated:
    null, expression = _null(cohort), cohort.expression.copy()
    genes = _some(null[cohort.instruments[null, 0] >= 0], CONFOUNDED_GENES, rng)
    hidden = rng.standard_normal((len(expression), len(genes)))
    expression[:, genes] += ON_GENE * hidden * rng.choice([-1.0, 1.0], len(genes))
    return replace(
        cohort, expression=expression, trait=cohort.trait + ON_TRAIT * hidden.sum(axis=1)
    )


def _network(cohort: Simulated, rng: Generator) -> Simulated:
    expression = cohort.expression.copy()
    targets, regulators = _dealt(cohort, TARGETS, rng)
    slopes = genetics.signed_uniform(*REGULATION, len(targets), rng)
    expression[:, targets] += slopes * expression[:, regulators]
    return replace(cohort, expression=expression)


def _neighbours(cohort: Simulated, rng: Generator) -> Simulated:
    """Give each neighbour its causal gene's very genotype means, so instruments cannot choose."""
    expression = cohort.expression.copy()
    genes, sources = _dealt(cohort, NEIGHBOURS, rng)
    for gene, source in zip(genes, sources, strict=True):
        calls = np.nan_to_num(np.rint(cohort.genotypes[:, cohort.homes[source]]), nan=-1)
        classes = np.unique(calls, return_inverse=True)[1]
        means = (np.bincount(classes, expression[:, source]) / np.bincount(classes))[classes]
        rest = expression[:, source] - means
        own = rng.normal(0, rest.std() * np.sqrt(1 - SHARED_NOISE**2), len(rest))
        expression[:, gene] = means + SHARED_NOISE * rest + own
    return _moved(replace(cohort, expression=expression), genes, cohort.homes[sources])


def _hotspots(cohort: Simulated, rng: Generator) -> Simulated:
    n, p = cohort.expression.shape
    null, size = rng.permutation(_null(cohort)), round(HOTSPOT_TARGETS * p)
    for number, variant in enumerate(_some(_varying(cohort), HOTSPOTS, rng)):
        genotype = _standard(cohort, np.array([variant]))
        regulator = np.sqrt(HOTSPOT_SHARE) * genotype[:, 0]
        regulator += rng.normal(0, np.sqrt(1 - HOTSPOT_SHARE), n)
        targets, expression = null[number * size : (number + 1) * size], cohort.expression.copy()
        slopes = genetics.signed_uniform(*REGULATION, len(targets), rng)
        expression[:, targets] += np.outer(regulator, slopes)
        local = targets[cohort.instruments[targets, 0] < 0][:LOCAL_TARGETS]
        expression[:, local] += genotype * genetics.signed_uniform(*REGULATION, len(local), rng)
        cohort = replace(
            _moved(cohort, local, np.full(len(local), variant)),
            expression=expression,
            trait=cohort.trait
            + regulator * genetics.signed_uniform(*genetics.CAUSAL_EFFECTS, 1, rng),
            direct=np.append(cohort.direct, variant),
        )
    return cohort


def _thinned(cohort: Simulated, rng: Generator) -> Simulated:
    typed = cohort.typed[::ONE_TYPED_IN]
    genotypes = cohort.genotypes[:, typed]
    wrong = (np.rint(genotypes) + rng.integers(1, 3, genotypes.shape)) % 3
    genotypes = np.where(rng.random(genotypes.shape) < MISCALLED, wrong, genotypes)
    return replace(cohort, genotypes=genotypes, typed=typed)


def _responder(cohort: Simulated, rng: Generator) -> Simulated:
    """Put a gene without an eQTL at the direct variant, and have it follow the trait."""
    null, expression, homes = _null(cohort), cohort.expression.copy(), cohort.homes.copy()
    genes = _some(null[cohort.instruments[null, 0] < 0], 1, rng)
    trait = (cohort.trait - cohort.trait.mean()) / cohort.trait.std()
    expression[:, genes] += np.outer(trait, rng.uniform(*STRONG_RESPONSE, len(genes)))
    homes[genes] = cohort.direct[0]
    return replace(cohort, expression=expression, homes=homes)


def _distant(cohort: Simulated, _: Generator) -> Simulated:
    """Move each causal gene half a genome away from its eQTL."""
    q = cohort.genotypes.shape[1]
    return replace(cohort, homes=(cohort.homes + q // 2 * (cohort.beta != 0)) % q)


def _acting(cohort: Simulated, variants: Ints, rng: Generator) -> Simulated:
    effects = genetics.signed_uniform(*DIRECT_EFFECTS, len(variants), rng)
    trait = cohort.trait + _standard(cohort, variants) @ effects
    return replace(cohort, trait=trait, direct=np.append(cohort.direct, variants))


def _moved(cohort: Simulated, genes: Ints, variants: Ints) -> Simulated:
    homes, instruments = cohort.homes.copy(), cohort.instruments.copy()
    homes[genes] = instruments[genes, 0] = variants
    return replace(cohort, homes=homes, instruments=instruments)


def _dealt(cohort: Simulated, each: int, rng: Generator) -> tuple[Ints, Ints]:
    """Return so many null genes for each causal one, while they last, and that causal gene."""
    causal = np.flatnonzero(cohort.beta)
    genes = _some(_null(cohort), each * len(causal), rng)
    return genes, np.tile(causal, each)[: len(genes)]


def _standard(cohort: Simulated, variants: Ints) -> Floats:
    """Return genotypes of mean 0 and variance 1. A missing one has the average effect."""
    values = cohort.genotypes[:, variants]
    values = np.nan_to_num(values - np.nanmean(values, axis=0))
    return values / values.std(axis=0)


def _varying(cohort: Simulated) -> Ints:
    return np.flatnonzero(np.fmax.reduce(cohort.genotypes) > np.fmin.reduce(cohort.genotypes))


def _null(cohort: Simulated) -> Ints:
    return np.flatnonzero(cohort.beta == 0)


def _some(among: Ints, count: int, rng: Generator) -> Ints:
    return rng.permutation(among)[:count]


# What each adds to f2, in order.
WORLDS: dict[str, tuple[Change, ...]] = {
    "clean": (),
    "direct": (_direct(5),),
    "direct_only": (_direct(5),),
    "polygenic": (_direct(3), _polygenic),
    "reactive": (_direct(5), _reactive),
    "noisy": (_direct(5), _noisy),
    "private": (_direct(5), _private),
    "network": (_direct(5), _network),
    "neighbours": (_direct(5), _neighbours),
    "hotspot": (_direct(3), _hotspots),
    "thinned": (_direct(5), _thinned),
    "single": (),
    "single_reactive": (_reactive,),
    "responder": (_direct(1), _responder),
    "distant": (_distant,),
}
# The worlds that have at most so many causal genes.
MOST_CAUSAL = {"direct_only": 0, "single": 1, "single_reactive": 1, "responder": 0, "distant": 1}
CROSSES: dict[str, tuple[Change, ...]] = {"demo": (_apart,), "f2": (), **WORLDS}
