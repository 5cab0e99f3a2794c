"""Kinship from the genotypes or from a given matrix, and the same without one chromosome."""

from collections.abc import Iterator

import numpy as np

from addivlib.core.data import Data, Floats, Ints
from addivlib.core.kinship import Kinship, KinshipSnps, Spectrum
from addivlib.core.projection import residualise_matrix
from addivlib.model.kinship.families import find_relatives
from addivlib.model.kinship.thresholds import KINSHIP_SNPS, LEAST_REMAINDER

_CHUNK_ENTRIES = 2**22  # Genotypes read at a time.


def compute_kinship(data: Data, chromosomes: Ints | None = None) -> Kinship:
    """Return the covariance of the centred genotypes (VanRaden's, and GEMMA's default).

    For founder probabilities that is the chance of sharing a founder, centred, as in R/qtl2. A
    missing call takes its marker's mean. With each marker's chromosome, as a code that is -1 where
    unknown, scans leave out the chromosome that they test.
    """
    chromosomes = checked_chromosomes(data, chromosomes)
    snps = thinned(np.arange(data.genotypes.n_snps), KINSHIP_SNPS)
    matrix, means = products(data, snps)
    weight = _normalise(matrix, "no SNP varies among the samples, so they have no kinship")
    mapped = len(np.unique(chromosomes[chromosomes >= 0])) > 1
    source = KinshipSnps(snps, means, chromosomes, weight) if mapped else KinshipSnps()
    return Kinship(matrix, find_relatives(matrix), source)


def given_kinship(matrix: Floats) -> Kinship:
    """Return the kinship of a checked matrix. Its scale and any constant in it do not matter.

    Samples that it lacks, whose rows are NaN, are taken as related to none.
    """
    n = len(matrix)
    if not (has := ~np.isnan(np.diagonal(matrix))).all():
        padded = np.eye(n)
        padded[np.ix_(has, has)] = given_kinship(matrix[np.ix_(has, has)]).matrix
        return Kinship(padded, find_relatives(padded))
    # Taking one entry off first leaves a constant matrix exactly 0.
    centred = residualise_matrix(matrix - matrix[0, 0], np.full((n, 1), n**-0.5))
    _normalise(centred, "the kinship matrix makes all samples identical")
    return Kinship(centred, find_relatives(centred))


def spectra(data: Data, wanted: Ints | None = None) -> Iterator[tuple[Ints, Spectrum | None]]:
    """Yield each chromosome's SNPs, with the spectrum of the kinship that leaves them out.

    A SNP that is part of the kinship competes with itself, and its test loses power. One matrix
    is held at a time. SNPs that cannot be left out come last, with the whole kinship. Chromosomes
    that have none of the `wanted` SNPs are passed over. Without kinship there is no spectrum.
    """
    adjustment, kinship = data.adjustment, data.adjustment.kinship
    source, every = kinship.source, np.arange(data.genotypes.n_snps)
    wanted = every if wanted is None else wanted
    codes = source.chromosomes if len(source.snps) else np.full(len(every), -1)
    whole = codes < 0
    for code in np.unique(codes[wanted][~whole[wanted]]):
        own = codes[source.snps] == code
        rest = products(data, source.snps[own], source.means[own])[0]
        rest *= -source.weight
        rest += kinship.matrix
        share = np.trace(rest) / np.trace(kinship.matrix)
        if share < LEAST_REMAINDER:
            whole |= codes == code
        else:
            rest /= share
            yield every[codes == code], Spectrum.of(rest, adjustment.basis)
    if whole[wanted].any():
        yield every[whole], adjustment.spectrum if kinship else None


def products(data: Data, snps: Ints, means: Floats | None = None) -> tuple[Floats, Floats]:
    """Return Z Z' for some SNPs less their means, and the means; by default, the samples' own."""
    total = np.zeros((data.n_samples, data.n_samples))
    shape = (len(snps), data.founders) if data.founders else (len(snps),)
    used = np.zeros(shape) if means is None else means
    for part in chunks(np.arange(len(snps)), data):
        genotypes = data.read_genotypes(snps[part])
        if means is None:
            used[part] = called_means(genotypes)
        centred = centre(genotypes, used[part]).reshape(data.n_samples, -1)
        total += centred @ centred.T
    return total, used


def chunks(snps: Ints, data: Data, entries: int = 0) -> Iterator[Ints]:
    """Divide SNPs into runs that are read at once, of about so many genotypes."""
    step = max((entries or _CHUNK_ENTRIES) // data.n_samples // max(data.founders, 1), 1)
    return (snps[start : start + step] for start in range(0, len(snps), step))


def called_means(genotypes: Floats) -> Floats:
    """Return each column's mean, or 0 for one with no call."""
    called = ~np.isnan(genotypes)
    return genotypes.sum(axis=0, where=called, dtype=float) / np.maximum(called.sum(axis=0), 1)


def centre(genotypes: Floats, means: Floats) -> Floats:
    """Return genotypes less their means, and 0 where missing."""
    centred = genotypes - means
    centred[np.isnan(centred)] = 0.0
    return centred


def thinned(items: Ints, most: int) -> Ints:
    """Return evenly spaced items."""
    return items if len(items) <= most else items[np.arange(most) * len(items) // most]


def checked_chromosomes(data: Data, chromosomes: Ints | None) -> Ints:
    n_snps = data.genotypes.n_snps
    if chromosomes is None:
        return np.full(n_snps, -1)
    if len(chromosomes) != n_snps:
        raise ValueError(f"{len(chromosomes)} chromosomes were given for {n_snps} SNPs")
    return np.asarray(chromosomes, np.int64)


def _normalise(centred: Floats, if_null: str) -> float:
    """Scale a matrix in place to a variance of 1 among the samples, and return the factor."""
    if not np.trace(centred) > 0:
        raise ValueError(if_null)
    weight = float((len(centred) - 1) / np.trace(centred))
    centred *= weight
    return weight
