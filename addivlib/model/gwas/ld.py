"""The cohort's linkage disequilibrium, signed by the counted alleles."""

import numpy as np

from addivlib.core.data import Data, Floats, Ints
from addivlib.model.association.blocks import unit
from addivlib.model.kinship.matrix import called_means, centre


def unit_genotypes(data: Data, snps: Ints) -> Floats:
    """Return (SNPs, samples) rows whose products are correlations; a missing call is the mean."""
    genotypes = data.read_genotypes(snps)
    return unit(np.ascontiguousarray(centre(genotypes, called_means(genotypes)).T))
