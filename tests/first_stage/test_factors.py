from dataclasses import replace

import numpy as np
import pytest
from linearmodels.iv import IV2SLS
from scipy import linalg, stats

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.model.components import noise_edge
from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import FirstStage, HiddenFactors, estimate_factors, fit_first_stage
from addivlib.model.iv.given import Given
from addivlib.model.kinship.matrix import compute_kinship
from addivlib.model.methods import Method
from addivlib.model.outcomes import Outcome
from addivlib.model.shared_noise import heritability_p
from addivlib.simulation.families import draw_families, draw_founders
from addivlib.workflow.cache import store

CROSSFIT = Method.preset("crossfit", repeats=1)
N, Q, P, WITH_EQTL = 200, 40, 150, 30


def draw(genotypes=None, seed=0):
    """Return data with three factors and an eQTL for each of the first genes, and the factors."""
    rng = np.random.default_rng(seed)
    genotypes = rng.binomial(2, 0.5, (N, Q)).astype(float) if genotypes is None else genotypes
    founders = genotypes.shape[2] if genotypes.ndim == 3 else 0
    alleles = 2 * genotypes[:, :, ::2].sum(axis=2) if founders else genotypes
    factors, sex = rng.standard_normal((N, 3)), rng.integers(0, 2, (N, 1))
    expression = 4 + sex + factors @ rng.standard_normal((3, P)) + rng.standard_normal((N, P))
    expression[:, :WITH_EQTL] += np.linspace(3, 0.7, WITH_EQTL) * alleles[:, :WITH_EQTL]
    adjustment = Adjustment.of(sex.astype(float))
    return Data(GenotypeMatrix(genotypes), expression, adjustment, founders=founders), factors


def widest_angle(scores, data, factors):
    return np.degrees(linalg.subspace_angles(scores, data.adjustment.remove(factors)).max())


@pytest.fixture(scope="module")
def cohort():
    data, factors = draw()
    return data, factors, fit_first_stage(data, CROSSFIT, 0)


@pytest.mark.parametrize("kind", ["snps", "windows", "founders", "kinship"])
def test_the_factors_are_found_and_give_more_instruments(kind):
    rng = np.random.default_rng(1)
    genomes = {
        "founders": draw_founders(N, Q, N, rng)[0],
        "kinship": draw_families(N, Q, 20, rng)[0],
    }
    data, factors = draw(genomes.get(kind))
    if kind == "windows":
        data = replace(data, windows=np.arange(P)[:, None] % (Q - 3) + [0, 3])
    if kind == "kinship":
        data = data.with_kinship(compute_kinship(data, np.arange(Q) // 2))
    hidden = estimate_factors(data, CROSSFIT, 0)
    assert hidden.scores.shape[1] + hidden.dropped.sum() == 3
    assert widest_angle(hidden.scores, data, factors) < 10
    outcome = Outcome.of(rng.standard_normal(N), data.adjustment)
    plain, joint = (
        build_exposures(data, fit_first_stage(data, method, 0), outcome, method).genes
        for method in (CROSSFIT.with_factors(0), CROSSFIT)
    )
    assert np.sum(joint < WITH_EQTL) > np.sum(plain < WITH_EQTL)
    assert np.sum(joint >= WITH_EQTL) <= 2


def test_the_edge_of_noise_is_that_of_simulated_genes():
    assert noise_edge(np.ones(400), 100) == pytest.approx(9, rel=1e-3)  # Marchenko and Pastur
    rng = np.random.default_rng(0)
    genes = rng.standard_normal((900, 300)) * rng.uniform(0.1, 1, (900, 1))
    edge = noise_edge(np.sum(genes**2, axis=1), 300)
    assert np.linalg.norm(genes, 2) ** 2 == pytest.approx(edge, rel=0.04)


def test_noise_has_no_factors_and_changes_no_byte(cohort, assert_identical):
    data, rng = cohort[0], np.random.default_rng(2)
    expression = rng.standard_normal((N, P))
    expression[:, :Q] += data.genotypes.values
    data = replace(data, expression=expression)
    assert_identical(*(fit_first_stage(data, m, 0) for m in (CROSSFIT, CROSSFIT.with_factors(0))))


def test_the_scan_holds_its_level_for_mostly_zero_genes_beside_real_factors():
    rng = np.random.default_rng(6)
    shared = rng.standard_t(3, (N, 3)) @ rng.standard_normal((3, 100))
    expression = np.hstack([shared + rng.standard_normal((N, 100)), rng.random((N, 1000)) < 0.03])
    genotypes = rng.binomial(2, rng.uniform(0.01, 0.2, 100), (N, 100)).astype(float)
    data = Data(GenotypeMatrix(genotypes), expression, Adjustment.of(np.zeros((N, 0))))
    first = fit_first_stage(data, Method.preset("crossfit", instrument_fdr=1e-300), 0)
    assert first.factors.shape[1] >= 1
    assert np.mean(first.scan_p[100:] < 0.05) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 1000)


def test_a_number_gives_the_principal_components_of_the_genes_without_an_eqtl(cohort):
    data = replace(cohort[0], windows=np.zeros((P, 2), int))  # No gene has a SNP.
    ranks = stats.rankdata(data.adjustment.remove(data.expression), axis=0)
    adjusted = data.adjustment.remove(stats.norm.ppf((ranks - 0.5) / N))
    expected = np.linalg.eigh(stats.zscore(adjusted) @ stats.zscore(adjusted).T)[1][:, -2:]
    scores = estimate_factors(data, CROSSFIT.with_factors(2), 0).scores
    assert scores.shape == (N, 2)
    assert widest_angle(scores, data, expected) < 1
    assert estimate_factors(data, CROSSFIT.with_factors(10**6), 0).scores.shape[1] <= N // 2


@pytest.mark.parametrize("windows", [None, np.tile([0, 5], (P, 1))], ids=["genome", "cis"])
def test_a_hotspot_stays_in_expression(cohort, windows):
    data, rng = replace(cohort[0], windows=windows), np.random.default_rng(3)
    regulator = stats.zscore(data.genotypes.values[:, -1]) + rng.standard_normal(N)
    expression = data.expression.copy()
    expression[:, -60:] += np.outer(regulator, rng.uniform(0.3, 1, 60))
    data = replace(data, expression=expression)
    plain, joint = (fit_first_stage(data, m, 0) for m in (CROSSFIT.with_factors(0), CROSSFIT))
    assert joint.factors_dropped.sum() >= 1
    assert np.sum(joint.instrument_snp == Q - 1) >= 0.9 * np.sum(plain.instrument_snp == Q - 1)
    outcome = Outcome.of(regulator, data.adjustment)
    assert build_exposures(data, joint, outcome, CROSSFIT).outcome is outcome


def test_a_sample_does_not_inform_its_own_instrument(cohort):
    data, _, before = cohort
    changed = data.expression.copy()
    changed[7, :5] += 1
    after = fit_first_stage(replace(data, expression=changed), CROSSFIT, 0)
    np.testing.assert_array_equal(before.fitted[7], after.fitted[7])
    assert (before.fitted != after.fitted).any(axis=1).sum() > N / 2


def test_a_gene_that_shapes_the_factors_is_not_predicted_by_its_own_noise(cohort):
    data, factors, _ = cohort
    forced = Method.preset("crossfit", repeats=1, instrument_fdr=1, first_stage_penalty=0.3)
    fitted = fit_first_stage(data, forced, 0).fitted[:, WITH_EQTL:]
    known = Adjustment.of(np.hstack([data.covariates, factors]))
    r = stats.pearsonr(fitted, known.remove(data.expression[:, WITH_EQTL:])).statistic
    assert abs(r.mean()) < 3 * stats.sem(r)


def test_shards_with_stored_factors_give_the_same_bytes(cohort, assert_identical, tmp_path):
    data, _, whole = cohort
    store.save({store.SHARED: estimate_factors(data, CROSSFIT, 0)}, tmp_path / "factors.npz")
    hidden = store.load(HiddenFactors, tmp_path / "factors.npz")
    shards = [
        fit_first_stage(data, CROSSFIT, 0, range(64), factors=hidden),
        fit_first_stage(data, CROSSFIT, 0, range(64, P)),
    ]
    assert_identical(FirstStage.concatenate(shards), whole)


def test_sparing_the_undiscovered_genes_leaves_the_exposures(cohort):
    data, factors, whole = cohort
    outcome = Outcome.of(factors[:, 0], data.adjustment)
    quick = fit_first_stage(data, CROSSFIT, 0, discovered_only=True)
    a, b = (build_exposures(data, first, outcome, CROSSFIT) for first in (whole, quick))
    assert np.count_nonzero(quick.basis_size) < np.count_nonzero(whole.basis_size)
    np.testing.assert_allclose(a.instruments, b.instruments, atol=1e-8)


def test_strength_is_the_partial_f_given_the_factors(cohort):
    data, factors, first = cohort
    outcome = Outcome.of(factors[:, 0] > 0, data.adjustment, "binary")
    exposures = build_exposures(data, first, outcome, CROSSFIT)
    assert exposures.outcome is outcome
    known = np.column_stack([np.ones(N), data.covariates, first.factors, first.fitted[:, 3]])
    t = IV2SLS(data.expression[:, 3], known, None, None).fit(cov_type="unadjusted", debiased=True)
    assert exposures.f[3] == pytest.approx(t.tstats.iloc[-1] ** 2)


def test_effects_keep_their_units_and_gain_precision():
    """The causal gene and the trait both load on the factors."""
    errors, adjusted = [], 0
    for seed in range(12):
        data, factors = draw(seed=seed)
        noise = np.random.default_rng(seed).normal(0, 0.5, N)
        trait = 0.5 * data.expression[:, 0] + factors.sum(axis=1) + noise
        outcome = Outcome.of(trait, data.adjustment)
        first = fit_first_stage(data, CROSSFIT, 0, range(64))
        first = FirstStage.concatenate([first, fit_first_stage(data, CROSSFIT, 0, range(64, P))])
        exposures = build_exposures(data, first, outcome, CROSSFIT)
        fit, scale = Given(exposures, []).fit([0]), exposures.scale[0]
        known = np.column_stack([np.ones(N), exposures.outcome.adjustment.covariates])
        oracle = IV2SLS(trait, known, data.expression[:, 0], first.fitted[:, 0]).fit()
        assert fit.estimate[0] / scale == pytest.approx(oracle.params.iloc[-1])
        errors.append((fit.estimate[0] - 0.5 * scale) / fit.se[0])
        adjusted += fit.se[0] / scale < 0.03  # About 0.06 with the factors left in.
    assert abs(np.mean(errors)) < 3 / np.sqrt(12)
    assert adjusted >= 6


def test_a_trait_that_is_itself_a_factor_is_left_alone(cohort):
    data, _, first = cohort
    rng = np.random.default_rng(4)
    trait = stats.zscore(data.genotypes.values[:, :10].sum(axis=1)) + rng.standard_normal(N)
    echo = data.adjustment.remove(trait + rng.normal(0, 0.3, N))[:, None]
    first = replace(
        first,
        factors=echo / np.linalg.norm(echo),
        factor_tissue=np.zeros(1, int),
        factors_dropped=np.zeros(1, int),
    )
    outcome = Outcome.of(trait, data.adjustment)
    assert build_exposures(data, first, outcome, CROSSFIT).outcome is outcome


def test_the_tests_of_heritability_hold_their_level():
    rng = np.random.default_rng(5)
    instruments = rng.standard_normal((80, 10)).repeat(3, axis=1) + rng.normal(0, 0.5, (80, 30))
    draws = (np.linalg.qr(rng.standard_normal((80, 4)))[0] for _ in range(1000))
    p = np.array([heritability_p(each, rng.standard_normal(80), instruments, 80) for each in draws])
    largest, *sums = np.mean(p < 0.1, axis=0)
    assert 0.04 < largest < 0.13
    np.testing.assert_allclose(sums, 0.1, atol=0.03)


def test_only_crossfit_has_factors():
    assert Method.preset("crossfit").hidden_factors == "auto"
    assert Method.preset("paper").with_factors(3).hidden_factors == 0
    with pytest.raises(ValueError, match="no hidden factors"):
        Method.preset("paper", hidden_factors=3)
    with pytest.raises(ValueError, match="hidden_factors"):
        CROSSFIT.with_factors(-1)


def test_in_a_small_cohort_the_factors_do_not_depend_on_the_seed(cohort):
    rng = np.random.default_rng(0)
    many = cohort[1] @ rng.standard_normal((3, 2500)) + rng.standard_normal((N, 2500))
    data = replace(cohort[0], expression=many)
    one, other = (estimate_factors(data, CROSSFIT, seed).scores for seed in (1, 2))
    assert one.shape[1] >= 2
    np.testing.assert_array_equal(one, other)
