"""Hotspots: markers that move more genes of other chromosomes than chance allows.

Genes are correlated, so a marker that happens to follow one of their shared factors seems to move
hundreds. Whole transcriptomes are therefore permuted against the genomes (Breitling and others,
2008). A marker's statistic sums its genes' LOD scores above a floor, so that a few dozen strong
targets count for as much as many weak ones.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from addivlib.core.data import Data, Floats, Ints
from addivlib.core.positions import Positions
from addivlib.core.seeds import generator
from addivlib.model.association.blocks import explained, lod_of, share_of, unit
from addivlib.model.association.coding import linkage
from addivlib.model.association.scores import normal_scores
from addivlib.model.association.whitening import Whitening
from addivlib.model.genes import TissuePart, expression_of
from addivlib.model.kinship.matrix import thinned
from addivlib.model.scans.settings import LEVELS, ScanSettings
from addivlib.model.thresholds import LOCUS_CORRELATION, LOCUS_SPAN

# Each permutation scans all genes, so there are few, and at evenly spaced markers: the eQTL's
# leads are no use, as the permutations could not choose theirs alike.
PERMUTATIONS, MOST_MARKERS = 100, 1_000
# The floor is the LOD score of this p-value, which a gene reaches about once in ten scans.
_FLOOR_P = 1e-4
# No gene counts for more than this above the floor, or one strong eQTL would make a hotspot.
_CEILING = 3.0
# Fewer genes can share a place by being wrongly annotated.
LEAST_TARGETS = 5
_GENES_AT_ONCE = 512


@dataclass(frozen=True)
class Hotspot:
    """`targets` are places among the leads that were given."""

    lead: int
    targets: Ints
    genome_p: float


def find_hotspots(
    data: Data,
    tissue: TissuePart,
    positions: Positions,
    leads: Ints,
    settings: ScanSettings,
    seed: int,
) -> Iterator[Hotspot]:
    """Yield a tissue's significant hotspots, strongest first, given its distant eQTL's leads."""
    genes = tissue.genes[positions.gene_chromosome[tissue.genes] >= 0]
    snps = thinned(np.flatnonzero(positions.snp_chromosome >= 0), MOST_MARKERS)
    if len(leads) < LEAST_TARGETS or not len(genes) or not len(snps):
        return
    own, rng = data.genomes(tissue.samples), generator(seed, "hotspots", tissue.number)
    orders = own.adjustment.orders(min(PERMUTATIONS, settings.permutations), rng)
    scores = normal_scores(expression_of(data, genes).T[:, tissue.samples], own.adjustment.basis)
    homes = positions.gene_chromosome[genes], positions.snp_chromosome[snps]
    real, *permuted = _statistics(own, scores, settings.terms.read(own, snps), homes, orders)
    null, free = np.max(permuted, axis=1), np.ones(len(leads), bool)
    while (p := (1 + np.sum(null >= real.max())) / (1 + len(null))) <= LEVELS["significant"]:
        lead = snps[[real.argmax()]]
        near = positions.snp_chromosome[leads] == positions.snp_chromosome[lead]
        targets = np.flatnonzero(free & near)
        targets = targets[linkage(own, lead, leads[targets])[0] >= LOCUS_CORRELATION]
        if len(targets) >= LEAST_TARGETS:
            free[targets] = False
            yield Hotspot(int(lead[0]), targets, float(p))
        real[linkage(own, lead, snps)[0] >= LOCUS_SPAN] = 0.0


def _statistics(
    data: Data, scores: Floats, columns: Floats, homes: tuple[Ints, Ints], orders: Ints
) -> Floats:
    """Return each marker's statistic for the real samples, and then for each order of them."""
    n, plain = data.n_samples, Whitening.at(data.adjustment.independent(), 0.0)
    # Among relatives, all is whitened for the heritability of the median gene.
    whitening = Whitening.at(data.adjustment, 0.0)
    ratios = whitening.weigh(whitening.rotate(scores.T).T)[0]
    whitening = Whitening.at(data.adjustment, float(np.median(ratios)))
    blocks, ranks = plain.blocks(
        whitening.whiten(columns.reshape(-1, n).T).T.reshape(columns.shape)
    )
    floors = special.chdtri(np.maximum(ranks, 1), _FLOOR_P) / (2 * np.log(10))
    # Single precision halves the time, and is ample for a sum of LOD scores.
    single: Any = np.float32
    blocks, cuts = blocks.astype(single), share_of(floors, n).astype(single)
    basis, whitened = plain.adjustment.basis.astype(single), whitening.whiten(scores.T).T
    totals = np.zeros((1 + len(orders), len(ranks)))
    for start in range(0, len(scores), _GENES_AT_ONCE):
        genes = whitened[start : start + _GENES_AT_ONCE].astype(single)
        for total, order in zip(totals, [np.arange(n), *orders], strict=True):
            moved = genes.take(order, axis=1)
            shares = explained(blocks, unit(moved - moved @ basis @ basis.T))
            gene, snp = np.divmod(np.flatnonzero(shares > cuts), len(cuts))
            excess = lod_of(shares[gene, snp].astype(float), n) - floors[snp]
            distant = homes[0][start + gene] != homes[1][snp]
            total += np.bincount(snp, excess.clip(0, _CEILING) * distant, len(total))
    return totals
