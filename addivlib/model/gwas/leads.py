"""Where a GWAS's independent signals lie, by forward selection among its significant SNPs."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from addivlib.core.data import Bools, Floats, Ints
from addivlib.model.finemap.thresholds import SAME_VARIANT
from addivlib.model.gwas.scan import CLUMP_DISTANCE, SIGNIFICANT_P, beyond_chance
from addivlib.model.gwas.scores import Scores
from addivlib.model.thresholds import LINKED

# The cohort's correlations are not believed at a larger mismatch, nor if a SNP with so large a z
# score has the sign that its neighbours contradict.
MOST_MISMATCH, _CONTRADICTED_Z = 0.3, 4.0
# The GWAS's people are no random draw from the cohort's population, so a further signal must stand
# out from twice the error that the cohort's size alone would give.
_MARGIN = 2
_SIGNIFICANT = float(special.ndtri(SIGNIFICANT_P / 2) ** 2)


@dataclass
class Site:
    """A signal's best SNP, the `mismatch` around it, and whether the cohort can be `trusted`."""

    snp: int
    mismatch: float
    trusted: bool

    @classmethod
    def at(cls, scores: Scores, snp: int) -> "Site":
        check = scores.check(snp)
        contradicted = np.any(check.switched & (np.abs(check.z) > _CONTRADICTED_Z))
        return cls(snp, check.mismatch, check.mismatch <= MOST_MISMATCH and not contradicted)


def neighbours(scores: Scores, snps: Ints, r: Floats, leads: Ints) -> Bools:
    """Mark the (snps, leads) whose correlations `r` count. Those of the others are chance."""
    chromosomes, at = scores.known.positions.snp_chromosome, scores.known.positions.snp_position
    # A SNP of unknown place may be near any other.
    near = ~(np.abs(at[snps, None] - at[leads]) > CLUMP_DISTANCE)
    linked = r**2 >= beyond_chance(scores.cohort_dof)
    return np.asarray((near | linked) & (chromosomes[snps, None] == chromosomes[leads]))


def find_sites(scores: Scores, most: int) -> list[Site]:
    """Return the signals, of which `most` can be one another's neighbours."""
    snps = scores.typed[scores.gwas.log_p[scores.typed] >= -np.log10(SIGNIFICANT_P)]
    chromosomes = scores.known.positions.snp_chromosome[snps]
    parts = (_select(scores, snps[chromosomes == each], most) for each in np.unique(chromosomes))
    return [site for part in parts for site in part]


def _select(scores: Scores, snps: Ints, most: int) -> list[Site]:
    tags, sites = scores.at(snps), dict[int, Site]()
    # Each SNP's squared z score given its neighbours among the signals, and its noise there.
    square, near = np.maximum(tags.z**2, _SIGNIFICANT), np.zeros((len(snps), 0), bool)
    noise, free = np.ones(len(snps)), np.asarray(tags.units.any(axis=1))
    # The GWAS's people may link a SNP to the chromosome's strongest signal from any distance, as
    # much as the cohort cannot rule out. The scores around it then rise together.
    most_echo, echo = scores.noise(_MARGIN * square.max()), np.zeros(len(snps))
    while (strength := square / np.maximum(noise, echo) * free).max() >= _SIGNIFICANT:
        best = int(strength.argmax())
        rows, r = np.array([*sites], int)[near[best]], tags.units @ tags.units[best]
        around = neighbours(scores, snps, r[:, None], snps[[best]])[:, 0]
        if sites and not echo[best]:
            found = scores.inflation(snps[best], tags[np.append(rows, best)], CLUMP_DISTANCE / 2)
            echo[around & (np.abs(r) > LINKED)] = echo[best] = np.clip(found, 1, max(most_echo, 1))
            continue
        site, held = Site.at(scores, int(snps[best])), [sites[row] for row in rows]
        if held and not site.trusted:
            # It may be no signal but the disagreement itself, which then taints those beside it.
            for each in held:
                each.trusted, each.mismatch = False, max(each.mismatch, site.mismatch)
            free &= ~near[:, near[best]].any(axis=1)
            continue
        sites[best], near = site, np.column_stack([near, around])
        free &= ~(around & ((np.abs(r) > SAME_VARIANT) | (not site.trusted)))
        free[best] = False
        free &= near.sum(axis=1) < most
        for pattern in np.unique(near[around & free], axis=0):
            rows = np.flatnonzero(free & (near == pattern).all(axis=1))
            others = tags[np.array([*sites])[pattern]]
            square[rows] = tags[rows].given(others).z ** 2
            noise[rows] = max(scores.noise(_MARGIN * others.explained), 1)

    # The first SNP may have stood between two variants, and be needless once both are in.
    for column, row in enumerate(order := np.array([*sites], int)):
        beside = near[row] & np.isin(order, [*sites]) & (np.arange(len(order)) != column)
        others = tags[order[beside]]
        left = tags[np.array([row])].given(others).z[0] ** 2 / scores.noise(others.explained)
        if beside.any() and sites[row].trusted and left < _SIGNIFICANT / 2:
            del sites[row]
    return [*sites.values()]
