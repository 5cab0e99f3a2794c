"""A GWAS as a genome scan: its curve, and its peaks, clumped by the cohort's genotypes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from addivlib.core.data import Data, Floats, Ints
from addivlib.core.gwas import Gwas
from addivlib.core.positions import Positions
from addivlib.model.gwas.ld import unit_genotypes
from addivlib.model.scans.settings import LEVELS
from addivlib.model.scans.traits import TraitScan, thinned

# The convention, which allows for a million independent tests.
SIGNIFICANT_P = 5e-8
# A SNP joins the clump of a stronger one that is so near, and so correlated with it.
CLUMP_DISTANCE, CLUMP_R2 = 10**6, 0.1
_TESTS = LEVELS["significant"] / SIGNIFICANT_P
# Curves are kept whole below this p-value.
_WHOLE_P = 1e-4


def scan_gwas(data: Data, gwas: Gwas, positions: Positions) -> TraitScan:
    """The LOD score is that of a regression with this t statistic, as for a measured trait."""
    shares, p = gwas.z**2 / (gwas.z**2 + gwas.n - 2), 10**-gwas.log_p
    lod, genome_p = _lod(gwas.z, gwas.n), np.minimum(p * _TESTS, 1)
    plain, n = {"interaction": -1}, gwas.usual_n

    def lod_at(p: float) -> float:
        return float(_lod(special.stdtrit(n - 2, p / 2), n))

    snps = thinned(lod, gwas.snps, lod_at(_WHOLE_P))
    peaks, effects = list[dict[str, Any]](), list[dict[str, Any]]()
    for lead, members in sorted(clumps(data, gwas, positions), key=lambda c: -gwas.log_p[c[0]]):
        peaks.append(
            plain
            | {"lead_snp": lead, "first_snp": members.min(), "last_snp": members.max()}
            | {"lod": lod[lead], "genome_p": genome_p[lead], "level": "significant"}
            | {"variance_explained": shares[lead]}
            | dict.fromkeys(("interaction_lod", "interaction_p", "interaction_genome_p"), np.nan)
        )
        effects.append(
            plain
            | {"lead_snp": lead, "group": -1, "n": round(gwas.n[lead]), "term": 0}
            | {"estimate": gwas.effect[lead], "se": gwas.se[lead]}
        )
    best = int(np.nanargmax(gwas.log_p))
    limits = {"significant": lod_at(SIGNIFICANT_P), "suggestive": np.nan, "detectable": np.nan}
    limits |= {"best_snp": best, "best_lod": lod[best], "best_genome_p": genome_p[best]}
    curve = plain | {"snp": snps, "lod": lod[snps], "p_value": p[snps]}
    return TraitScan.of(
        [curve], peaks, effects, [plain | limits | {"n": round(n), "permutations": 0}]
    )


def _lod(z: Floats, n: Floats | float) -> Floats:
    return n / 2 * np.log1p(z**2 / (n - 2)) / np.log(10)


def beyond_chance(dof: int) -> float:
    """Return the squared correlation at which two SNPs are linked, however far apart."""
    return max(CLUMP_R2, float(special.betainccinv(0.5, (dof - 1) / 2, SIGNIFICANT_P)))


def clumps(data: Data, gwas: Gwas, positions: Positions) -> Iterator[tuple[int, Ints]]:
    """Yield each lead SNP with the significant SNPs of its clump, the strongest lead first.

    Linkage can reach further than in people, so a clump also takes any SNP of its chromosome
    whose correlation with the lead is itself significant genome-wide.
    """
    significant = np.flatnonzero(gwas.log_p >= -np.log10(SIGNIFICANT_P))
    chromosomes = positions.snp_chromosome[significant]
    far = beyond_chance(data.n_samples - 1)
    for chromosome in np.unique(chromosomes):
        snps = significant[chromosomes == chromosome]
        snps = snps[np.argsort(-gwas.log_p[snps], kind="stable")]
        genotypes, free = unit_genotypes(data, snps), np.ones(len(snps), bool)
        places: Floats = positions.snp_position[snps]
        while free.any():
            lead = int(free.argmax())
            near = np.abs(places - places[lead]) <= CLUMP_DISTANCE
            squares = (genotypes @ genotypes[lead]) ** 2
            members = free & (squares >= np.where(near, CLUMP_R2, far))
            members[lead] = True
            free &= ~members
            yield int(snps[lead]), snps[members]
