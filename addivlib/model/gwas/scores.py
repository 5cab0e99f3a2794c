"""A GWAS's z score at any of the cohort's SNPs, and given other SNPs.

The cohort's correlations are off by about 1 / sqrt(B), for B samples. Beside signals whose squared
z scores add up to Q, that is noise of variance Q / B in every score. So however large the GWAS, a
locus says no more than a trait of the cohort's own could.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.core.gwas import Gwas
from addivlib.model.association.blocks import squares, unit
from addivlib.model.finemap.transcriptome import Transcriptome
from addivlib.model.gwas.ld_check import LdCheck, check_ld

# A SNP with less of the usual sample size is taken as absent, as its z is on another scale.
_LEAST_N = 2 / 3
# An absent SNP is predicted from the most correlated of the SNPs on either side, by a ridge.
_SIDE, _PREDICTORS, _LEAST_R2, _RIDGE = 200, 12, 0.1, 0.05
# So many SNPs on either side are checked against the cohort.
_CHECKED = 75
# What is left of a SNP beside others is mostly the error of their correlations, below this share.
_LEAST_LEFT = 0.01
# Enough SNPs for a median; and that of a squared z score, by chance.
_SAMPLED, _MEDIAN_SQUARE = 400, 0.455


@dataclass(frozen=True)
class Tags:
    """The (q, n) `units` along which the GWAS sees some SNPs, and its (q,) `z` along each.

    A SNP that the GWAS lacks has its best predictor's, or zeros if there is none.
    """

    units: Floats
    z: Floats

    def __getitem__(self, some: Ints) -> "Tags":
        return Tags(self.units[some], self.z[some])

    def given(self, held: "Tags") -> "Tags":
        """Return what is left beside other SNPs, again of length one."""
        if not len(held.z):
            return self
        slopes = self.units @ held.units.T @ held.inverse
        units = self.units - slopes @ held.units
        left = squares(units)
        scale = np.sqrt(np.where(left > _LEAST_LEFT, left, np.inf))
        return Tags(units / scale[:, None], (self.z - slopes @ held.z) / scale)

    @cached_property
    def inverse(self) -> Floats:
        return np.asarray(np.linalg.pinv(self.units @ self.units.T, 1e-6, hermitian=True), float)

    @property
    def explained(self) -> float:
        """The squared z score of all of them together."""
        return float(self.z @ self.inverse @ self.z) if len(self.z) else 0.0


@dataclass(frozen=True)
class Scores:
    """A GWAS beside a cohort, whose `known` eQTL are additive as the GWAS's tests are."""

    known: Transcriptome
    gwas: Gwas

    @cached_property
    def n(self) -> float:
        return self.gwas.usual_n

    @cached_property
    def z(self) -> Floats:
        """Each correlation with the trait times sqrt(n - 1), which is linear in the genotypes."""
        z, n = self.gwas.z, self.gwas.n
        return np.where(n >= _LEAST_N * self.n, z * np.sqrt((self.n - 1) / (z**2 + n - 2)), np.nan)

    @cached_property
    def typed(self) -> Ints:
        return np.flatnonzero(~np.isnan(self.z))

    @property
    def cohort_dof(self) -> int:
        return self.known.data.adjustment.dof

    @cached_property
    def unit_effect(self) -> float:
        """The change in the trait, for an SD of any genotype, that gives a z score of 1.

        It is in the file's units, or in SDs of a linear trait if the file has no effects.
        """
        snps = self.typed[self.gwas.se[self.typed] > 0]
        if not len(snps := snps[:: 1 + len(snps) // _SAMPLED]):
            return np.nan if self.gwas.binary else float(self.n**-0.5)
        spread = np.nanstd(self.known.data.read_genotypes(snps), axis=0)
        return float(np.median(self.gwas.se[snps] * spread))

    def noise(self, explained: float) -> float:
        """Return the variance of a score, beside signals of this squared z score."""
        return max(1 - explained / self.n, 0) + explained / self.cohort_dof

    def inflation(self, snp: int, held: Tags, reach: float) -> float:
        """Return the usual squared z score around a SNP, given some others: 1 by chance."""
        places, typed = self.known.positions, self.typed
        near = ~(np.abs(places.snp_position[typed] - places.snp_position[snp]) > reach)
        snps = typed[near & (places.snp_chromosome[typed] == places.snp_chromosome[snp])]
        z = self.at(snps[:: 1 + len(snps) // _SAMPLED]).given(held).z
        return float(np.median(z[z != 0] ** 2)) / _MEDIAN_SQUARE if z.any() else 1.0

    def genotypes(self, snps: Ints) -> Floats:
        """Return (q, n) additive terms, less the covariates."""
        return self.known.data.adjustment.remove(self.known.states(snps)[:, 0].T).T

    def at(self, snps: Ints) -> Tags:
        if not len(snps):
            return Tags(np.zeros((0, self.known.data.n_samples)), np.zeros(0))
        units, z = unit(self.genotypes(snps)), self.z[snps]
        absent = np.flatnonzero(np.isnan(z))
        chromosomes = self.known.positions.snp_chromosome[snps[absent]]
        blocks = np.column_stack([chromosomes, self.typed.searchsorted(snps[absent]) // _SIDE])
        for block in np.unique(blocks, axis=0):
            rows, start = absent[(blocks == block).all(axis=1)], block[1] * _SIDE
            near = self._typed(block[0], start - _SIDE, start + 2 * _SIDE)
            units[rows], z[rows] = _predict(units[rows], self.at(near))
        return Tags(units, z)

    def check(self, snp: int) -> LdCheck:
        """Judge the scores around a SNP, allowing for the cohort's size."""
        middle = int(self.typed.searchsorted(snp))
        chromosome = self.known.positions.snp_chromosome[snp]
        tags = self.at(self._typed(chromosome, middle - _CHECKED, middle + _CHECKED + 1))
        # The scores are linear already, and would be so only in a study without end.
        return check_ld(tags.z / np.sqrt(self.noise(np.max(tags.z**2))), 1e15, tags.units)

    def _typed(self, chromosome: int, start: int, end: int) -> Ints:
        snps = self.typed[max(start, 0) : end]
        return snps[self.known.positions.snp_chromosome[snps] == chromosome]


def _predict(units: Floats, typed: Tags) -> tuple[Floats, Floats]:
    """Return the best predictors of (q, n) SNPs, of length one, and their z scores."""
    if not len(typed.z):
        return 0 * units, np.zeros(len(units))
    r = units @ typed.units.T
    best = np.argsort(-np.abs(r), axis=1, kind="stable")[:, :_PREDICTORS]
    r = np.take_along_axis(r, best, axis=1)
    used = r**2 > _LEAST_R2
    columns = typed.units[best] * used[..., None]
    gram = columns @ columns.swapaxes(1, 2) + _RIDGE * np.eye(best.shape[1])
    weights = np.linalg.solve(gram, (r * used)[..., None])[..., 0]
    fitted = np.einsum("qk,qkn->qn", weights, columns)
    lengths = np.sqrt(np.where(used.any(axis=1), squares(fitted), np.inf))
    return fitted / lengths[:, None], np.sum(weights * typed.z[best], axis=1) / lengths
