"""Genes of a tissue that some samples lack."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit

from addivlib.model.exposures import build_exposures
from addivlib.model.iv.given import Given
from addivlib.model.kinship.auto import choose_kinship
from addivlib.model.methods import Method
from addivlib.model.outcomes import Outcome

METHOD = Method.preset("crossfit")


def lacking(data, has):
    """The first gene's tissue is in the samples `has`, and the other genes' in all."""
    x = data.expression.copy()
    x[~has, 0] = x[has, 0].mean() if has.any() else 0
    measured = np.column_stack([has, np.ones_like(has)])
    return replace(data, expression=x, tissues=np.sign(np.arange(x.shape[1])), measured=measured)


def test_strength_is_that_in_the_measured_samples_and_the_trait_counts_in_all(small_world):
    rng = np.random.default_rng(0)
    whole, first, hidden = small_world(rng, 300, 2)
    has, y = rng.random(300) < 0.4, whole.expression[:, 0] + hidden
    outcome = Outcome.of(y, whole.adjustment)
    exposures = build_exposures(lacking(whole, has), first, outcome, METHOD)
    design = sm.add_constant(np.column_stack([first.fitted[:, 0], whole.covariates]))
    on_gene, on_trait = sm.OLS(whole.expression[has, 0], design[has]).fit(), sm.OLS(y, design).fit()
    assert exposures.f[0] == pytest.approx(on_gene.tvalues[1] ** 2)
    assert exposures.f[1] == build_exposures(whole, first, outcome, METHOD).f[1]
    fit = Given(exposures, []).fit([0])
    ratio = on_trait.params[1] / on_gene.params[1]
    assert fit.estimate[0] / exposures.scale[0] == pytest.approx(ratio)
    assert fit.conditional_f[0] == pytest.approx(exposures.f[0], rel=0.25)


@pytest.mark.parametrize("kind", ["linear", "binary"])
def test_errors_count_the_calibration(kind, small_world):
    rng, found = np.random.default_rng(1), []
    for _ in range(200):
        whole, first, _ = small_world(rng, 600, 2)
        # The trait follows the genetic part alone, so that every sample has the same effect.
        y = 1.5 * (whole.read_genotypes(slice(None))[:, 0] - 1)
        y = y + rng.standard_normal(600) if kind == "linear" else rng.random(600) < expit(y)
        data = lacking(whole, np.arange(600) < 150)
        exposures = build_exposures(data, first, Outcome.of(y, data.adjustment, kind), METHOD)
        fit = Given(exposures, [1]).about(0).fit([0])
        found.append(np.concatenate([fit.estimate, fit.se]) / exposures.scale[0])
    estimate, se = np.transpose(found)
    assert np.median(estimate) == pytest.approx(1.5, abs=0.06)
    assert 0.91 <= np.mean(np.abs(estimate - 1.5) < 1.96 * se) <= 0.99


def test_kinship_leaves_the_effect_in_its_units(small_world):
    whole, first, hidden = small_world(np.random.default_rng(2), 400, 2)
    family = np.arange(400) // 10
    y = whole.expression[:, 0] - hidden + np.sin(family)
    kinship, _ = choose_kinship(whole, (np.eye(400) + (family == family[:, None])) / 2)
    data = lacking(whole, np.arange(400) % 2 == 0).with_kinship(kinship)
    exposures = build_exposures(data, first, Outcome.of(y, data.adjustment), METHOD).reweighted([0])
    fit = Given(exposures, []).fit([0])
    assert abs(fit.estimate[0] - exposures.scale[0]) < 3 * fit.se[0] < 0.5 * exposures.scale[0]


@pytest.mark.parametrize("measured", [0, 5])
def test_a_gene_with_too_few_measured_samples_has_no_instrument(measured, small_world):
    whole, first, hidden = small_world(np.random.default_rng(3), 100, 2)
    data = lacking(whole, np.arange(100) < measured)
    exposures = build_exposures(data, first, Outcome.of(hidden, data.adjustment), METHOD)
    assert exposures.has_instrument.tolist() == [False, True] and exposures.f[0] == 0
