"""The parts of fine-mapping against independent answers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from addivlib.model.association.blocks import squares, unit
from addivlib.model.components import hidden_factors
from addivlib.model.finemap import factors, markers
from addivlib.model.finemap.genetic import _log_bayes_factor
from addivlib.model.finemap.null import NormalMixture
from addivlib.model.finemap.single_effects import fit_single_effects
from addivlib.simulation import simulate


def test_the_sum_of_single_effects_agrees_with_susier():
    cohort = simulate("direct", 200, 20, 76)
    columns, trait = np.hstack([cohort.expression, cohort.genotypes]).T, cohort.trait
    columns, trait = unit(columns - columns.mean(axis=1)[:, None]), trait - trait.mean()
    fit = fit_single_effects(
        columns,
        trait,
        np.full(96, -np.log(96)),
        5,
        0.1 * trait @ trait,
        prune=False,
        tolerance=1e-6,
        sweeps=2000,
    )
    expected = pd.read_csv(Path(__file__).with_name("susie_pip.csv"))["pip"]
    assert expected.between(0.05, 0.95).any()
    np.testing.assert_allclose(1 - np.prod(1 - fit.probabilities, axis=0), expected, atol=1e-4)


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
    assert _log_bayes_factor(shares, g, 12) == pytest.approx(np.log(expected))


def test_estimate_error_and_lod_are_those_of_least_squares(cross):
    cross.x[:, 1:] = cross.rng.normal(size=(300, 59))
    x, z = cross.x[:, 0], cross.z[:, 5]
    trait = x + 0.5 * cross.noise
    (result,) = cross.run(trait, max_signals=1)
    predicted = pd.Series(x).groupby(z).transform("mean").to_numpy() - x.mean()
    slope = predicted @ trait / (predicted @ predicted)
    error = np.std(trait - slope * x, ddof=2) / np.linalg.norm(predicted)
    assert result.genes.loc[0, ["estimate", "se"]].tolist() == pytest.approx([slope, error])
    within = trait - pd.Series(trait).groupby(z).transform("mean").to_numpy()
    assert result.signals["lod"][0] == pytest.approx(299 / 2 * np.log10(trait.var() / within.var()))


def test_the_empirical_null_learns_its_tail():
    rng = np.random.default_rng(0)
    narrow = NormalMixture.fit(rng.normal(size=5000))
    wide = NormalMixture.fit(rng.normal(size=5000) * np.where(rng.random(5000) < 0.2, 5, 1))
    grid = np.array([0.0, 2.0, 8.0])
    expected = 0.8 * stats.norm.pdf(grid) + 0.2 * stats.norm.pdf(grid, scale=5)
    np.testing.assert_allclose(wide.density(grid), expected, rtol=0.25)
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


def test_an_echo_of_the_trait_is_dropped_and_a_confounder_is_kept():
    rng = np.random.default_rng(0)
    leads, confounder = (
        unit(rng.normal(size=(4, 1000))),
        unit(rng.normal(size=1000)),
    )
    trait = leads.sum(axis=0) + confounder + unit(rng.normal(size=1000))
    assert len(factors.without_echo(confounder[None], trait, leads)) == 1
    both = markers.extend(confounder[None], trait[None])
    (kept,) = factors.without_echo(both, trait, leads)
    assert abs(kept @ confounder) > 0.98
