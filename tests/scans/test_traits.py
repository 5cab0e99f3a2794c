from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.linalg import null_space

from addivlib.core.interactions import Interaction
from addivlib.model.association import scan
from addivlib.model.association.whitening import Whitening
from addivlib.model.kinship.matrix import compute_kinship
from addivlib.model.outcomes import Outcome
from addivlib.model.scans import lod, traits
from addivlib.model.scans.lod import LodCurve, lod_curves
from addivlib.model.scans.settings import ScanSettings
from addivlib.simulation import cross
from addivlib.simulation.families import draw_families

SETTINGS = ScanSettings(permutations=199)


def scan_all(f2, columns, by=(), data=None, settings=SETTINGS, seed=1):
    data = data or f2.data()
    outcomes = [Outcome.of(y, data.adjustment) for y in columns]
    return traits.scan_traits(data, outcomes, f2.chromosomes, by, settings, seed)


def coded(z):
    return np.column_stack([z, z == 1])


def test_peaks_are_the_loci_and_not_their_shoulders(f2):
    loci = [2, 28, 75]
    (found,) = scan_all(f2, [f2.z[:, loci] @ [1.5, 1.0, 0.9] + f2.noise()])
    peaks = found.peaks.query("level == 'significant'").sort_values("lead_snp")
    assert len(peaks) == 3
    assert ((peaks["first_snp"] - 1 <= loci) & (peaks["last_snp"] + 1 >= loci)).all()
    assert (peaks["last_snp"] - peaks["first_snp"] < 10).all()
    assert peaks["lod"].tolist() == found.curve["lod"][peaks["lead_snp"]].tolist()


def test_an_effect_in_one_sex_has_the_tests_and_estimates_of_least_squares(f2):
    y = f2.z[:, 40] * f2.sex * 1.5 + f2.noise()
    (found,) = scan_all(f2, [y], [Interaction("sex", 1.0 * f2.sex, ("F", "M"))])
    peak = found.peaks.query("interaction == 0").iloc[0]
    z, base = coded(f2.z[:, peak["lead_snp"]]), sm.add_constant(f2.sex)
    null, plain, full = (
        sm.OLS(y, np.hstack([base, *more])).fit() for more in ([], [z], [z, z * base[:, 1:]])
    )
    assert peak["lod"] == pytest.approx((full.llf - null.llf) / np.log(10))
    assert peak["interaction_lod"] == pytest.approx((full.llf - plain.llf) / np.log(10))
    assert peak["interaction_p"] == pytest.approx(full.compare_f_test(plain)[1], rel=1e-6)
    assert peak["variance_explained"] == pytest.approx(1 - full.ssr / null.ssr)
    assert peak["interaction_genome_p"] == peak["genome_p"] == 1 / 200
    point = found.curve.query("interaction == 0 and snp == @peak.lead_snp")
    assert point["p_value"].item() == pytest.approx(full.compare_f_test(null)[1], rel=1e-6)
    for sex in (0, 1):
        fit = sm.OLS(y[f2.sex == sex], sm.add_constant(z[f2.sex == sex])).fit()
        rows = found.effects.query("group == @sex and lead_snp == @peak.lead_snp")
        np.testing.assert_allclose(rows[["estimate", "se"]].T, [fit.params[1:], fit.bse[1:]])


def test_a_survival_scan_is_coxs_likelihood_ratio(f2, scanned):
    days = np.ceil(20 * f2.rng.exponential(np.exp(-0.7 * f2.z[:, 40])))
    died = 1.0 * (f2.rng.random(f2.n) < 0.7)

    def likelihood(*columns):
        model = sm.PHReg(days, np.column_stack([f2.sex, *columns]), died, ties="efron")
        return model.loglike(model.fit().params) / np.log(10)

    expected = [likelihood(coded(f2.z[:, snp])) - likelihood() for snp in (0, 40)]
    lod = scanned(f2.data(), days, "survival", died)["lod"][[0, 40]]
    np.testing.assert_allclose(lod, expected, atol=1e-4)


@pytest.mark.parametrize("kind", ["linear", "binary"])
def test_a_permutation_scores_what_the_permuted_trait_would(f2, kind):
    data, y = f2.data(), 1.0 * (f2.noise() + f2.sex > 0.8)
    orders = data.adjustment.orders(3, f2.rng)
    assert (f2.sex[orders] == f2.sex).all()
    outcomes = [Outcome.of(each, data.adjustment, kind) for each in (y, *y[orders])]
    (real,) = lod_curves(data, outcomes[:1], SETTINGS.terms, orders=orders)
    best = [each.full[0].lod.max() for each in lod_curves(data, outcomes[1:], SETTINGS.terms)]
    np.testing.assert_allclose(real.full[0].null, sorted(best), rtol=1e-6)


def test_a_threshold_is_where_the_p_value_reaches_its_level():
    none = np.zeros(0)
    curve = LodCurve(none, none, none, np.arange(1.0, 100))
    assert curve.threshold(0.05) == pytest.approx(95)
    assert curve.genome_p(np.array([95, 95.001, 500])).tolist() == [0.06, 0.05, 0.01]


def test_null_traits_have_uniform_p_values_though_the_sexes_vary_unequally(f2):
    columns = f2.rng.exponential(size=(80, f2.n)) * (1 + 3 * f2.sex)
    found = scan_all(f2, columns, [Interaction("sex", 1.0 * f2.sex)], settings=SETTINGS)
    for _, rows in pd.concat(each.thresholds for each in found).groupby("interaction"):
        assert stats.kstest(rows["best_genome_p"], "uniform").pvalue > 0.001


def test_among_families_permutations_keep_a_heritable_trait_s_covariance(f2):
    f2.z, families = draw_families(f2.n, 150, 10, f2.rng)
    f2.chromosomes = cross.marker_map(150).chromosome
    shared = f2.z @ f2.rng.normal(0, 0.1, (150, 40)) + f2.rng.normal(size=(10, 40))[families]
    plain, columns = f2.data(), (shared + f2.noise(40)).T
    related = plain.with_kinship(compute_kinship(plain, f2.chromosomes))
    found = scan_all(f2, columns, data=related, settings=ScanSettings(permutations=39))
    assert sum(each.thresholds["best_genome_p"].item() <= 0.05 for each in found) <= 7
    found = scan_all(f2, columns[:10], data=plain)
    assert all(each.thresholds["best_genome_p"].item() <= 0.05 for each in found)


def test_the_evidence_on_a_covariance_is_that_of_its_matrices(f2):
    f2.z, families = draw_families(f2.n, 150, 10, f2.rng)
    y = f2.z @ f2.rng.normal(0, 0.1, 150) + f2.rng.normal(size=10)[families] + f2.noise()
    data = f2.data().with_kinship(compute_kinship(f2.data(), None))
    fit, kinship = Whitening.of(y, data.adjustment), data.adjustment.kinship
    terms = kinship.matrix, kinship.relatives.families[:, None] == kinship.relatives.families
    covariance = np.eye(f2.n) + fit.ratios[0] * terms[0] + fit.ratios[1] * terms[1]
    free = null_space(data.adjustment.basis.T)
    solved = free @ np.linalg.solve(free.T @ covariance @ free, free.T @ y)
    expected = [solved @ term @ solved / (y @ solved) for term in terms]
    assert fit.ratios[:2].all()
    np.testing.assert_allclose(fit.evidence(y[:, None]), [[*expected, 0]], rtol=1e-8)


def test_a_threshold_is_that_of_permutations_as_heritable_as_the_trait(f2):
    evidence = np.column_stack([f2.rng.normal(1, 1, 5000), np.zeros(5000)])
    null = lod._given_evidence(np.exp(f2.rng.normal(2 + evidence[:, 0], 0.2)), evidence)
    assert (np.log(null).mean(), np.log(null).std()) == pytest.approx((2, 0.2), abs=0.02)


def test_the_detectable_effect_is_found_four_times_in_five(f2, scanned):
    (found,) = scan_all(f2, [f2.noise()])
    limits, data = found.thresholds.iloc[0], f2.data()
    z = data.adjustment.remove(f2.z[:, 40])
    effect = z / z.std() * np.sqrt(limits["detectable"] / (1 - limits["detectable"]))
    outcomes = [Outcome.of(effect + e, data.adjustment) for e in f2.noise(500).T]
    curves = lod_curves(data, outcomes, SETTINGS.terms, wanted=np.array([40]))
    power = np.mean([each.full[0].lod[40] > limits["significant"] for each in curves])
    assert power == pytest.approx(0.8, abs=0.06)


def test_neither_other_traits_nor_chunks_change_a_result(f2, monkeypatch):
    y, other = f2.z[:, 40] + f2.noise(), np.where(f2.noise() > 1, np.nan, f2.noise())
    (alone,), together = scan_all(f2, [y]), scan_all(f2, [other, f2.noise(), y])
    monkeypatch.setattr(scan, "CHUNK_ENTRIES", 7 * f2.n)
    (chunked,) = scan_all(f2, [y])
    for name, table in vars(alone).items():
        pd.testing.assert_frame_equal(table, getattr(together[2], name), check_exact=True)
        pd.testing.assert_frame_equal(table, getattr(chunked, name))
    assert together[0].thresholds["n"].item() == np.isfinite(other).sum()


def test_a_thinned_curve_keeps_its_peaks_whole(f2, monkeypatch):
    (whole,) = scan_all(f2, [y := f2.z[:, 40] + f2.noise()])
    monkeypatch.setattr(traits, "_KEPT_SNPS", 20)
    (thinned,) = scan_all(f2, [y])
    assert set(whole.curve.query("lod > 2")["snp"]) < set(thinned.curve["snp"])
    assert len(thinned.curve) < len(whole.curve)
    pd.testing.assert_frame_equal(whole.peaks, thinned.peaks)


def test_markers_that_cannot_be_tested_give_no_curve_and_no_peak(f2):
    data = f2.data()
    data = replace(data, genotypes=replace(data.genotypes, values=0 * f2.z + f2.sex[:, None]))
    (found,) = scan_all(f2, [f2.noise()], data=data)
    assert found.curve.empty and found.peaks.empty and found.thresholds["best_snp"].item() == -1
