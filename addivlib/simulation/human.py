"""An outbred cohort with linkage blocks and cis eQTL, drawn a stretch of genome at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from addivlib.core.data import Floats, Ints
from addivlib.simulation import genetics

N_CHROMOSOMES = 22
# A million SNPs then span the human autosomes, and a smaller cohort is as dense.
SNP_SPACING = 2_900
BLOCK_SNPS = 50
EQTL_REACH = 100_000
EQTL_FREQUENCY = 0.05
_BRANCHES = 12
_FREQUENCY_RANGE = (0.002, 0.5)
_STRETCH_CELLS = 4_000_000


@dataclass(frozen=True)
class Stretch:
    """Consecutive SNPs of one chromosome, and the genes whose eQTL would lie among them."""

    chromosome: int
    snps: slice
    positions: Ints
    genotypes: NDArray[np.uint8]  # (SNPs, n)
    genes: slice
    gene_starts: Ints
    expression: Floats  # (n, genes)


def draw_stretches(
    q: int, share: Floats, factors: Floats, rng: np.random.Generator
) -> Iterator[Stretch]:
    """Yield the genome in order, given each gene's eQTL share and the (n, k) hidden factors."""
    n = len(factors)
    home = np.sort(rng.integers(q, size=len(share)))
    step = BLOCK_SNPS * max(1, _STRETCH_CELLS // (n * BLOCK_SNPS))
    first = 0
    for chromosome, size in enumerate(genetics.split_evenly(q, N_CHROMOSOMES).tolist(), 1):
        for offset in range(0, size, step):
            count = min(step, size - offset)
            positions = (offset + np.arange(count)) * SNP_SPACING + EQTL_REACH
            positions += rng.integers(1, SNP_SPACING, count)
            genotypes = _draw_blocks(n, count, rng)
            genes = slice(*np.searchsorted(home, [first, first + count]))
            eqtl = _next_common(genotypes, home[genes] - first)
            yield Stretch(
                chromosome,
                slice(first, first + count),
                positions,
                genotypes,
                genes,
                positions[eqtl] + rng.integers(-EQTL_REACH, EQTL_REACH, len(eqtl)),
                genetics.draw_expression(
                    genotypes[eqtl].T.astype(float), share[genes], factors, rng
                ),
            )
            first += count


def _draw_blocks(n: int, count: int, rng: np.random.Generator) -> NDArray[np.uint8]:
    """Return (count, n) allele counts in independent blocks of linked SNPs.

    In each block a haplotype is a point on a circle, and an allele is carried by those on an
    arc as long as its frequency. A block has a few arcs, like branches of a genealogy, and each
    SNP takes one with slightly moved ends. Log-uniform lengths give the neutral 1/f spectrum.
    """
    blocks = -(-count // BLOCK_SNPS)
    shape = (blocks, BLOCK_SNPS)
    branch = rng.integers(_BRANCHES, size=shape) + _BRANCHES * np.arange(blocks)[:, None]
    low, high = np.log(_FREQUENCY_RANGE)
    length = np.exp(rng.uniform(low, high, blocks * _BRANCHES))[branch]
    start = rng.random(blocks * _BRANCHES)[branch] + length * rng.uniform(0, 0.2, shape)
    length *= rng.uniform(0.8, 1, shape)
    # Unsigned subtraction wraps around, which closes the circle.
    start16, length16 = ((x % 1 * 2**16).astype(np.uint16)[..., None] for x in (start, length))
    genotypes = np.zeros((*shape, n), dtype=np.uint8)
    for _ in range(2):
        genotypes += rng.integers(2**16, size=(blocks, 1, n), dtype=np.uint16) - start16 < length16
    return genotypes.reshape(-1, n)[:count]


def _next_common(genotypes: NDArray[np.uint8], snps: Ints) -> Ints:
    """Return, for each of `snps`, the first common SNP from there on, or else the last one."""
    frequency = genotypes.mean(axis=1, dtype=np.float32) / 2
    minor = np.minimum(frequency, 1 - frequency)
    common = np.flatnonzero(minor >= min(EQTL_FREQUENCY, minor.max()))
    return common[np.minimum(np.searchsorted(common, snps), len(common) - 1)]
