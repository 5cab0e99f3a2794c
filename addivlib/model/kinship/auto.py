"""Whether the genotypes call for kinship.

In an intercross, or among unrelated people, chromosomes are inherited independently, and two SNPs
on different ones have a mean r^2 of 1 / dof. Families, replicates and ancestry all raise it. The
ratio of the two is the factor by which a SNP's test statistic is inflated, for a trait that is
made by the other chromosomes. How closely any pair of samples is related would not do: the mice
of an intercross share anything from a third to two thirds of their genomes by chance.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from addivlib.core.data import Data, Floats, Ints
from addivlib.core.kinship import Kinship
from addivlib.core.projection import residualise_matrix
from addivlib.core.relatives import Relatives
from addivlib.core.seeds import generator
from addivlib.model.kinship import thresholds
from addivlib.model.kinship.matrix import (
    checked_chromosomes,
    compute_kinship,
    given_kinship,
    products,
    thinned,
)
from addivlib.model.kinship.misfit import misfit


@dataclass(frozen=True)
class KinshipFinding:
    """What was found and done.

    Attributes
    ----------
    inflation
        The mean r^2 of unlinked SNPs, given the covariates, over that in independent samples.
        NaN where it was not measured.
    doubt
        The part of the sentence that speaks against a given matrix, if any does.
    absent
        The samples that a given matrix lacks.
    """

    used: bool
    sentence: str
    inflation: float = np.nan
    doubt: str = ""
    absent: tuple[int, ...] = ()


def choose_kinship(
    data: Data,
    choice: Literal["auto", "genotypes", "none"] | Floats = "auto",
    chromosomes: Ints | None = None,
) -> tuple[Kinship, KinshipFinding]:
    """Return the kinship to give `Data.with_kinship`, which may be empty, and the reason for it.

    Parameters
    ----------
    choice
        "genotypes" computes it whatever they show. A matrix must have passed `check_kinship`.
    chromosomes : (q,)
        A code for each SNP, and -1 where unknown.
    """
    if not isinstance(choice, str):
        kinship = given_kinship(choice)
        doubt, absent = misfit(data, kinship.matrix), np.flatnonzero(np.isnan(np.diagonal(choice)))
        sentence = f"Kinship is as given. {_groups(kinship.relatives)} {doubt}".rstrip()
        return kinship, KinshipFinding(True, sentence, doubt=doubt, absent=tuple(absent.tolist()))
    if choice == "none":
        return Kinship(), KinshipFinding(False, "Samples are taken as independent, as was asked.")
    if choice not in ("auto", "genotypes"):
        raise ValueError(f"kinship must be 'auto', 'genotypes', 'none' or a matrix, not {choice!r}")
    finding = survey(data, chromosomes) if choice == "auto" else KinshipFinding(True, "")
    if not finding.used:
        return Kinship(), finding
    kinship = compute_kinship(data, chromosomes)
    done = f"Kinship is computed from the genotypes. {_groups(kinship.relatives)}"
    return kinship, replace(finding, sentence=f"{finding.sentence} {done}".lstrip())


def survey(data: Data, chromosomes: Ints | None = None) -> KinshipFinding:
    """Say whether kinship should be used, without computing it."""
    independent = "so samples are taken as independent."
    if data.coding == "continuous":
        return KinshipFinding(False, f"The instruments are not genotypes, {independent}")
    inflation, sd = measure_inflation(data, chromosomes)
    if np.isnan(inflation):
        cause = "The genotypes cover too little of the genome to show kinship"
        return KinshipFinding(False, f"{cause}, {independent}")
    found = f"Unlinked SNPs are {inflation:.2f} times as correlated as in independent samples"
    if inflation <= max(thresholds.TOLERATED_INFLATION, 1 + thresholds.INFLATION_SCORE * sd):
        return KinshipFinding(False, f"{found}, which is no sign of kinship.", inflation)
    if data.n_samples > thresholds.MOST_AUTO_SAMPLES:
        advice = "Leave out close relatives, and give ancestry as covariates."
        cause = f"but {data.n_samples:,} samples are too many for a mixed model"
        return KinshipFinding(False, f"{found}, {cause}. {advice}", inflation)
    return KinshipFinding(True, f"{found}, so the samples are related.", inflation)


def measure_inflation(data: Data, chromosomes: Ints | None = None) -> tuple[float, float]:
    """Return the inflation and its standard deviation in independent samples, or NaN for both.

    With K_a the kinship of chromosome a, the mean r^2 is sum tr(K_a K_b) / sum tr(K_a) tr(K_b)
    over a != b, in which SNPs count by their variance.
    """
    groups = _unlinked(checked_chromosomes(data, chromosomes))
    if sum(map(len, groups)) - max(map(len, groups)) < thresholds.LEAST_SNPS:
        return np.nan, np.nan
    full_dof = data.adjustment.dof
    data = replace(data, expression=data.expression[:, :0]).with_kinship(Kinship())
    if data.n_samples > thresholds.SURVEY_SAMPLES:
        order = generator(0, "kinship survey").permutation(data.n_samples)
        data = data.take(np.sort(order[: thresholds.SURVEY_SAMPLES]))
    dof = data.adjustment.dof
    total = np.zeros((data.n_samples, data.n_samples))
    traces, squares = np.zeros((2, len(groups)))
    for number, snps in enumerate(groups):
        raw = products(data, snps)[0]
        matrix = residualise_matrix(raw, data.adjustment.basis)
        if np.trace(matrix) > thresholds.NULL_SHARE * np.trace(raw):
            traces[number], squares[number] = np.trace(matrix), np.vdot(matrix, matrix)
            total += matrix
    if np.count_nonzero(traces) < 2 or dof < 2:
        return np.nan, np.nan
    expected = _between(traces) / dof
    excess = (np.vdot(total, total) - squares.sum()) / expected - 1
    # The variance of each tr(K_a K_b) when one of the two is turned at random.
    variance = 4 * _between(squares - traces**2 / dof) / ((dof - 1) * (dof + 2))
    # A sample meets its relatives in proportion to the share of the cohort that was looked at.
    growth = full_dof / dof
    return float(1 + growth * excess), float(growth * np.sqrt(max(variance, 0)) / expected)


def _unlinked(chromosomes: Ints) -> list[Ints]:
    """Return sets of SNPs that are inherited independently of each other."""
    if (chromosomes >= 0).any():
        snps = thinned(np.flatnonzero(chromosomes >= 0), thresholds.SURVEY_SNPS)
        return [snps[chromosomes[snps] == code] for code in np.unique(chromosomes[snps])]
    snps = thinned(np.arange(len(chromosomes)), thresholds.SURVEY_SNPS)
    end = int(len(snps) * (1 - thresholds.UNMAPPED_GAP) / 2)
    return [snps[:end], snps[len(snps) - end :]]


def _between(values: Floats) -> float:
    """Return the sum of products over ordered pairs of different entries."""
    return float(values.sum() ** 2 - values @ values)


def _groups(relatives: Relatives) -> str:
    n, n_genomes = len(relatives.genomes), relatives.genomes.max() + 1
    replicates = f"The {n:,} samples hold {n_genomes:,} distinct genomes. " if n_genomes < n else ""
    first = np.unique(relatives.genomes, return_index=True)[1]
    sizes = np.bincount(relatives.families)[np.bincount(relatives.families[first]) > 1]
    if not len(sizes):
        return f"{replicates}No two genomes are closely related."
    families = "1 family" if len(sizes) == 1 else f"{len(sizes):,} families"
    return f"{replicates}{sizes.sum():,} samples form {families}, the largest of {sizes.max():,}."
