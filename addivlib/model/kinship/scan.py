"""Each SNP's association with a trait, in a mixed model."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc, stdtr

from addivlib.core.data import Data, Floats
from addivlib.core.kinship import Spectrum
from addivlib.model.kinship.blocks import explained, orthonormal_blocks
from addivlib.model.kinship.matrix import called_means, centre, chunks, spectra
from addivlib.model.kinship.reml import Profile
from addivlib.model.kinship.thresholds import NULL_SHARE


@dataclass(frozen=True)
class AssociationScan:
    """One entry for each SNP; NaN for one that does not vary, given the covariates.

    Attributes
    ----------
    estimate, se, p_value
        The effect of one allele and its Wald test. The variances are fitted anew with each SNP,
        as by GEMMA. Founders have no one effect, and their p-value is the F test behind `lod`.
    lod
        With the variances of the model that has no SNP, as by R/qtl2.
    """

    estimate: Floats
    se: Floats
    p_value: Floats
    lod: Floats


def scan_trait(data: Data, values: Floats) -> AssociationScan:
    """Test every SNP against an (n,) trait, which is NaN where missing. `data` needs kinship."""
    if not data.adjustment.kinship:
        raise ValueError("a mixed model needs kinship")
    samples = np.flatnonzero(~np.isnan(values))
    data = replace(data, expression=data.expression[:, :0]).take(samples)
    n, dof = data.n_samples, data.adjustment.dof - 1
    estimate, se, p_value, lod = np.full((4, data.genotypes.n_snps), np.nan)
    adjusted = data.adjustment.remove(values[samples])
    if dof < 1 or np.linalg.norm(adjusted) <= NULL_SHARE**2 * np.linalg.norm(values[samples]):
        return AssociationScan(estimate, se, p_value, lod)
    for chromosome, spectrum in spectra(data):
        profile, trait = Profile(spectrum.values), spectrum.rotate(adjusted)
        null_weights = profile.weights(profile.fit(trait[:, None]))
        for snps in chunks(chromosome, data):
            genotypes = data.read_genotypes(snps)
            if data.founders:
                left, p_value[snps] = _test_founders(trait, genotypes, spectrum, null_weights)
                lod[snps] = -n / 2 * np.log10(left)
                continue
            centred = centre(genotypes, called_means(genotypes))
            x = spectrum.rotate(centred)
            varies = np.sum(x**2, axis=0) > NULL_SHARE * np.sum(centred**2, axis=0)
            x, snps = x[:, varies], snps[varies]
            lod[snps] = -n / 2 * np.log10(_regress(trait, x, null_weights)[2])
            weights = profile.weights(profile.fit_given(trait, x))
            estimate[snps], spread, left = _regress(trait, x, weights)
            se[snps] = np.sqrt(spread * left / dof)
            p_value[snps] = 2 * stdtr(dof, -np.abs(estimate[snps] / se[snps]))
    return AssociationScan(estimate, se, p_value, lod)


def _test_founders(
    y: Floats, probabilities: Floats, spectrum: Spectrum, weights: Floats
) -> tuple[Floats, Floats]:
    """Return the share of y'Wy that each marker's founders leave, and the p-value of that."""
    # Rounded probabilities miss a sum of one, which would pass for a further column.
    exact = probabilities / probabilities.sum(axis=2, keepdims=True)
    centred = centre(exact, called_means(exact)).transpose(0, 2, 1)
    varies = np.sum(centred**2, axis=0) > NULL_SHARE
    columns = orthonormal_blocks(centred.reshape(len(centred), -1), varies, spectrum)
    rank = columns.any(axis=2).sum(axis=0)
    rank = np.where((rank > 0) & (rank < len(y)), rank, np.nan)
    left = np.maximum(1 - explained(columns, y[:, None], weights)[:, 0], np.finfo(float).eps)
    left[np.isnan(rank)] = np.nan
    return left, fdtrc(rank, len(y) - rank, (1 / left - 1) * (len(y) - rank) / rank)


def _regress(y: Floats, x: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each column's weighted slope, y'Wy / x'Wx, and the share of y'Wy that it leaves."""
    weighted = weights * x
    own = np.einsum("ij,ij->j", weighted, x)
    slope, spread = y @ weighted / own, y**2 @ weights / own
    return slope, spread, np.maximum(1 - slope**2 / spread, np.finfo(float).eps)
