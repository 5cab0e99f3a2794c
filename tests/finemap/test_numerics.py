"""The parts of fine-mapping against independent answers."""

import numpy as np
import pytest
import statsmodels.api as sm
from linearmodels.iv import IV2SLS
from scipy import integrate, stats

from addivlib.model.association.blocks import squares, unit
from addivlib.model.components import hidden_factors
from addivlib.model.finemap.markers import log_bayes_factor
from addivlib.model.finemap.null import NormalMixture
from addivlib.model.outcomes import Outcome


def classes(cross, snp):
    return np.eye(3)[cross.z[:, snp].astype(int)][:, 1:]


def lod(trait, tested, *given):
    fits = [
        sm.OLS(trait, np.column_stack([np.ones(len(trait)), *given, *more])).fit()
        for more in ([], [tested])
    ]
    return (fits[1].llf - fits[0].llf) / np.log(10)


def test_the_bayes_factor_is_a_ratio_of_integrated_likelihoods():
    rng, g = np.random.default_rng(0), np.array([9.0, 2.0])
    columns = np.linalg.qr(rng.normal(size=(12, 2)))[0]
    trait = columns @ [4, -1] + rng.normal(size=12)

    def evidence(covariance):
        def density(log_noise):
            return stats.multivariate_normal.pdf(trait, cov=np.exp(log_noise) * covariance)

        return integrate.quad(density, -6, 8, epsabs=0)[0]

    expected = evidence(np.eye(12) + columns * g @ columns.T) / evidence(np.eye(12))
    shares = (trait @ columns) ** 2 / (trait @ trait)
    assert log_bayes_factor(shares, g, 12) == pytest.approx(np.log(expected))


def test_the_estimate_is_that_of_two_stage_least_squares(cross):
    trait = cross.x[:, 0] + 0.5 * cross.noise
    (result,) = cross.run(trait, max_signals=1)
    oracle = IV2SLS(trait, np.ones(300), cross.x[:, 0], classes(cross, 5))
    oracle = oracle.fit(cov_type="unadjusted", debiased=True)
    assert result.genes["estimate"][0] == pytest.approx(oracle.params["endog"])
    # Other markers show a little more than chance, by chance.
    assert 1 - 1e-9 <= result.genes["se"][0] / oracle.std_errors["endog"] < 1.25


def test_a_polygenic_background_widens_the_interval_beyond_its_noise(cross):
    background = (cross.z - 1) @ cross.rng.normal(0, 0.12, 190)
    traits = [2 * cross.x[:, 0] + each for each in (background, cross.rng.permutation(background))]
    inherited, shuffled = (each.genes["se"][0] for each in cross.run(*traits, max_signals=1))
    assert inherited > 2 * shuffled


def test_lod_scores_are_those_of_regression_on_the_lead_snps(cross):
    cross.gene_map.iloc[1] = cross.gene_map.iloc[9]
    trait = cross.x[:, 0] + cross.x[:, 1] + cross.noise
    (result,) = cross.run(trait)
    leads = result.signals["lead_snp"].tolist()
    assert sorted(leads) == [5, 15]
    for signal, other in zip(result.signals.itertuples(), leads[::-1], strict=True):
        expected = lod(trait, classes(cross, signal.lead_snp), classes(cross, other))
        assert signal.lod == pytest.approx(expected)
    given = lod(trait, classes(cross, 15), classes(cross, 5), cross.x[:, 1])
    assert result.mediators.set_index("gene")["lod_given"][1] == pytest.approx(given)


def test_a_score_is_that_of_generalised_least_squares(cross):
    outcome = Outcome.of(cross.x[:, 0] + cross.noise, cross.data().adjustment)
    signal = cross.mapper(max_signals=1).search(outcome).found()[0][1]
    row, fit = list(signal.genetic.genes).index(0), signal.nongenetic[0].fit
    rotation = fit.confounding.rotation
    covariance = rotation / fit.roots**2 @ rotation.T + 1
    fixed = np.column_stack([np.ones(300), classes(cross, 5), signal.region.flanks.T])
    without, beside = (
        sm.GLS(outcome.values, design, covariance).fit()
        for design in (fixed, np.column_stack([fixed, cross.x[:, 0]]))
    )
    expected = np.sqrt(beside.df_resid * np.log(without.ssr / beside.ssr))
    assert signal.score[row] == pytest.approx(expected, rel=0.01)
    # The random effect has found the hidden factor, and little else.
    variances, vectors = np.linalg.eigh(covariance - 1)
    assert abs(np.corrcoef(vectors[:, -1], cross.hidden)[0, 1]) > 0.95
    assert variances[-1] > 20 * variances[-2]
    # A sample's contribution is what the score loses without it.
    shares = fit.contributions(signal.nongenetic[0].rest[row])
    others = np.arange(300) != shares.argmax()
    rest = [
        sm.GLS(outcome.values[others], design[others], covariance[others][:, others]).fit().ssr
        for design in (fixed, np.column_stack([fixed, cross.x[:, 0]]))
    ]
    lost = expected - np.sqrt((beside.df_resid - 1) * np.log(rest[0] / rest[1]))
    assert shares.max() == pytest.approx(lost, abs=0.03)
    assert np.isnan(fit.scores(fit.fixed[-2:])).all()


def test_the_empirical_null_learns_its_tail():
    rng = np.random.default_rng(0)
    narrow = NormalMixture.fit(rng.normal(size=5000))
    wide = NormalMixture.fit(rng.normal(size=5000) * np.where(rng.random(5000) < 0.2, 5, 1))
    grid = np.array([0.0, 2.0, 8.0])
    expected = 0.8 * stats.norm.pdf(grid) + 0.2 * stats.norm.pdf(grid, scale=5)
    np.testing.assert_allclose(wide.density(grid), expected * np.sqrt(2 * np.pi), rtol=0.25)
    assert narrow.density(grid)[2] < expected[2] / 100


@pytest.mark.parametrize(("count", "genes"), [(0, 400), (3, 400), (2, 100)])
def test_the_factors_are_counted_and_found(count, genes):
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(count, 150))
    found = hidden_factors(
        rng.choice([-1, 1], (genes, count)) @ truth + rng.normal(size=(genes, 150)), 150
    )
    assert count <= len(found) <= count + 1  # the largest component of noise lies about the edge
    assert (squares(unit(truth) @ found.T) > 0.95).all()
