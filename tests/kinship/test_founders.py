from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from addivlib.model.association.coding import Terms
from addivlib.model.association.scan import Columns, best_markers
from addivlib.model.association.scores import normal_scores
from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import fit_first_stage
from addivlib.model.inference import summarise
from addivlib.model.kinship.auto import choose_kinship
from addivlib.model.kinship.matrix import compute_kinship, given_kinship, spectra
from addivlib.model.kinship.reml import Profile
from addivlib.model.methods import Method
from addivlib.model.outcomes import Outcome
from addivlib.model.permutations import run_control
from addivlib.model.selection.second_stage import estimate_effects
from addivlib.model.selection.stability import select_in_subsamples
from addivlib.simulation import cross
from addivlib.simulation.families import draw_founders

CHROMOSOMES = cross.marker_map(57).chromosome
CROSSFIT = Method.preset("crossfit", repeats=1, subsamples=2)


@pytest.fixture(scope="module")
def outbred(as_data):
    """Families in which the first of 12 genes, with two eQTL, causes the trait."""
    rng = np.random.default_rng(0)
    probabilities, families = draw_founders(200, 57, 20, rng)
    x = np.einsum("ngk,gk->ng", probabilities[:, ::5], rng.normal(0, 3, (12, 8)))
    x[:, 0] += probabilities[:, 32] @ rng.normal(0, 3, 8)
    x += rng.standard_normal(x.shape)
    trait = x[:, 0] + rng.standard_normal(200) + rng.standard_normal(20)[families]
    return replace(as_data(probabilities, x), founders=8), families, trait


def test_kinship_is_the_chance_of_sharing_a_founder(outbred):
    data = outbred[0]
    related = data.with_kinship(compute_kinship(data, CHROMOSOMES))
    for snps, spectrum in [([], related.adjustment.spectrum), *spectra(related)]:
        others = np.delete(data.genotypes.values, snps, axis=1)
        expected = given_kinship(np.einsum("imk,jmk->ij", others, others)).matrix
        ours = spectrum.vectors * spectrum.values @ spectrum.vectors.T
        np.testing.assert_allclose(ours, expected, atol=1e-10)


def test_auto_finds_the_families_and_no_others(outbred, as_data):
    data, families, _ = outbred
    kinship, _ = choose_kinship(data, "auto", CHROMOSOMES)
    np.testing.assert_array_equal(kinship.relatives.families, families)
    unrelated = as_data(draw_founders(200, 57, 200, np.random.default_rng(1))[0])
    _, finding = choose_kinship(replace(unrelated, founders=8), "auto", CHROMOSOMES)
    assert not finding.used
    assert finding.inflation == pytest.approx(1, abs=0.05)


def f_tests(gls, y, probabilities, covariance):
    """Return each marker's p-value, and the share of the variance that it leaves."""
    null = gls(y, np.ones((200, 1)), covariance)[1]
    blocks = probabilities.swapaxes(0, 1)
    left = np.array([gls(y, block, covariance)[1] for block in blocks]) / null
    rank = np.linalg.matrix_rank(blocks) - 1
    return stats.f.sf((1 / left - 1) * (199 - rank) / rank, rank, 199 - rank), left


def test_both_scans_are_the_mixed_models_f_test(outbred, gls, scanned):
    data, _, trait = outbred
    data = data.with_kinship(compute_kinship(data))
    matrix, spectrum = data.adjustment.kinship.matrix, data.adjustment.spectrum
    (ratio,) = Profile(spectrum.values).fit(spectrum.rotate(trait[:, None]))
    p, left = f_tests(gls, trait, data.genotypes.values, ratio * matrix + np.eye(200))
    scan = scanned(data, trait)
    np.testing.assert_allclose(scan.p_value, p, rtol=1e-6)
    np.testing.assert_allclose(scan.lod, -100 * np.log10(left), atol=1e-8)

    (x,) = normal_scores(data.expression.T[[1]], data.adjustment.basis)
    best = best_markers(data, [Columns(x[None])], Terms())
    (smallest,), (ratio,) = best.p_value, best.ratio
    p, _ = f_tests(gls, x, data.genotypes.values, ratio * matrix + np.eye(200))
    assert smallest == pytest.approx(p.min(), rel=1e-6, abs=0)


@pytest.mark.parametrize("choice", ["auto", "none"])
def test_crossfit_finds_the_gene_and_its_two_eqtl(outbred, choice):
    data, _, trait = outbred
    data = data.with_kinship(choose_kinship(data, choice, CHROMOSOMES)[0])
    first, outcome = fit_first_stage(data, CROSSFIT, 1), Outcome.of(trait, data.adjustment)
    second = estimate_effects(build_exposures(data, first, outcome, CROSSFIT), CROSSFIT, 1)
    (halves,) = select_in_subsamples(data, first, [outcome], CROSSFIT, 1, range(2))
    slopes = outcome.associations(data.expression)
    found = summarise(data, first, outcome, slopes, CROSSFIT, 1, second, None, halves, 0.95, 0.1)
    assert found.effects["estimate"][0] == pytest.approx(1, abs=0.2)
    assert found.loci["lead_gene"][0] == 0
    assert found.loci["lead_snp"][0] in (0, 32)
    assert (found.leave_one_out["gene"] == 0).sum() == 2
    if choice == "auto":
        assert run_control(data, [outcome], CROSSFIT, 1, 0, 0.1)[0]["n_significant_loci"] == 0
