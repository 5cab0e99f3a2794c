from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed
from scipy.optimize import minimize

from addivlib.core.data import GenotypeMatrix
from addivlib.model.association.whitening import Whitening
from addivlib.model.kinship import matrix
from addivlib.model.kinship.heritability import heritability
from addivlib.model.kinship.matrix import compute_kinship, given_kinship, spectra
from addivlib.simulation import cross
from addivlib.simulation.families import draw_families


@pytest.fixture(scope="module")
def recorded(peers, as_data):
    bed, traits = open_bed(peers / "cohort.bed"), pd.read_csv(peers / "traits.csv")
    data = as_data(bed.read(dtype="float64"), covariates=traits[["sex"]].to_numpy())
    return data, traits["trait"].to_numpy(), bed.chromosome.astype(int)


def test_tests_and_heritability_are_gemmas(peers, recorded, scanned):
    data, trait, _ = recorded
    data = data.with_kinship(compute_kinship(data))
    ours = scanned(data, trait, dominance=False)["p_value"].set_axis(
        open_bed(peers / "cohort.bed").sid
    )
    theirs = pd.read_csv(peers / "scans.csv", index_col=0)["p_held"]
    gaps = np.log(ours / theirs).dropna()
    assert len(gaps) > 170 and gaps.abs().max() < 5e-3
    pve, se = pd.read_csv(peers / "heritability.csv", header=None)[1]
    share = heritability(trait, data.adjustment)
    # GEMMA divides kinship's trace by n.
    assert share.estimate == pytest.approx(pve, abs=0.003)
    assert share.se == pytest.approx(se, rel=0.01)


def test_lod_scores_without_the_tested_chromosome_are_qtl2s(peers, recorded, scanned):
    data, trait, chromosomes = recorded
    ours = scanned(data.with_kinship(compute_kinship(data, chromosomes)), trait, dominance=False)
    theirs = pd.read_csv(peers / "scans.csv", index_col=0)["lod"]
    gaps = (ours["lod"].set_axis(open_bed(peers / "cohort.bed").sid) - theirs).dropna()
    assert len(gaps) > 170 and gaps.abs().max() < 2e-3


def test_leaving_out_a_chromosome_is_computing_without_it(colony, monkeypatch):
    monkeypatch.setattr(matrix, "_CHUNK_ENTRIES", 500)
    drawn, data = colony
    z = np.where(np.random.default_rng(0).random(drawn.genotypes.shape) < 0.05, np.nan, 1)
    z *= drawn.genotypes
    data, chromosomes = replace(data, genotypes=GenotypeMatrix(z)), cross.marker_map(95).chromosome
    chromosomes[-7:] = -1
    rows = np.arange(0, 120, 2)
    half = data.with_kinship(compute_kinship(data, chromosomes)).take(rows)
    centred = np.nan_to_num(z - np.nanmean(z, axis=0))[rows]
    found = list(spectra(half))
    np.testing.assert_array_equal(np.concatenate([snps for snps, _ in found]), np.arange(95))
    for snps, spectrum in found:
        others = half.adjustment.remove(np.delete(centred, snps[chromosomes[snps] >= 0], axis=1))
        ours = spectrum.vectors * spectrum.values @ spectrum.vectors.T
        expected = others @ others.T
        np.testing.assert_allclose(ours / ours.trace(), expected / expected.trace(), atol=1e-12)


def test_the_traits_covariance_maximises_the_restricted_likelihood(as_data, gls):
    rng = np.random.default_rng(0)
    genotypes, _ = draw_families(40, 380, 8, rng)
    genotypes, covariates = np.repeat(genotypes, 2, axis=0), rng.standard_normal((80, 1))
    data = as_data(genotypes, covariates=covariates)
    kinship = compute_kinship(data)
    families, genomes = kinship.relatives.families, kinship.relatives.genomes
    terms = np.array([kinship.matrix, families[:, None] == families, genomes[:, None] == genomes])
    design = np.column_stack([np.ones(80), covariates])

    def covariance(ratios):
        return np.eye(80) + np.tensordot(ratios, terms, 1)

    def deviance(ratios):
        v = covariance(ratios)
        logs = np.linalg.slogdet(v)[1] + np.linalg.slogdet(design.T @ np.linalg.solve(v, design))[1]
        return logs + 78 * np.log(gls(y, design, v)[1])

    y = np.linalg.cholesky(covariance([1, 2, 1])) @ rng.standard_normal(80) + design @ [3, 1]
    fit = Whitening.of(y, data.adjustment.with_kinship(kinship))
    assert deviance(fit.ratios) < minimize(deviance, np.ones(3), bounds=[(0, 99)] * 3).fun + 1e-4
    white = fit.whiten(fit.whiten(covariance(fit.ratios)).T)
    np.testing.assert_allclose(
        white / white.trace() * 78, data.adjustment.remove(np.eye(80)), 0, 1e-9
    )


def test_samples_without_the_trait_are_left_out(colony, scanned):
    drawn, data = colony
    trait, rows = drawn.trait.copy(), np.arange(30, 120)
    trait[:30] = np.nan
    alone = data.take(rows)
    np.testing.assert_allclose(scanned(data, trait).lod, scanned(alone, trait[rows]).lod)
    own = alone.adjustment.with_kinship(given_kinship(7 * alone.adjustment.kinship.matrix + 2))
    shares = heritability(trait, data.adjustment), heritability(trait[rows], own)
    assert shares[0].estimate == pytest.approx(shares[1].estimate, abs=1e-6)


def test_what_cannot_be_estimated_is_nan(colony, scanned):
    drawn, data = colony
    unrelated = data.adjustment.with_kinship(given_kinship(np.eye(120)))
    assert np.isnan(heritability(drawn.trait, unrelated).estimate)
    assert np.isnan(heritability(drawn.covariates[:, 0], data.adjustment).estimate)
    z = np.column_stack([np.ones(120), drawn.covariates, np.full(120, np.nan), drawn.trait > 0])
    data = replace(data, genotypes=GenotypeMatrix(z), adjustment=unrelated)
    assert np.isnan(scanned(data, drawn.trait).p_value).tolist() == [True, True, True, False]
