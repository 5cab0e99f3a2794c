"""Founder probabilities take the path of SNPs, as blocks of k - 1 columns."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.model.association.coding import linkage
from addivlib.model.association.scores import normal_scores
from addivlib.model.first_stage import FirstStage, fit_first_stage, stage, streaming
from addivlib.model.methods import Method
from addivlib.simulation.families import draw_founders

UNPENALISED = Method.preset("paper", first_stage_penalty=0)
CROSSFIT = Method.preset("crossfit", repeats=1)


def with_founders(probabilities, expression):
    none = Adjustment.of(np.empty((len(expression), 0)))
    return Data(GenotypeMatrix(probabilities), expression, none, founders=probabilities.shape[2])


def fit_one(probabilities, x):
    first = fit_first_stage(with_founders(probabilities[:, None], x[:, None]), UNPENALISED, 0)
    return first.fitted[:, 0], first.instrument_effects


def projection(x, columns):
    known = np.column_stack([np.ones(len(x)), columns])
    return known @ np.linalg.lstsq(known, x)[0] - x.mean()


@pytest.fixture
def x():
    return np.random.default_rng(0).standard_normal(100)


@pytest.fixture
def marker():
    return np.random.default_rng(1).dirichlet(np.full(5, 0.3), 100)


@pytest.fixture(scope="module")
def outbred():
    rng = np.random.default_rng(2)
    probabilities = draw_founders(200, 57, 200, rng)[0]
    eqtl, effects = rng.integers(0, 57, 70), rng.normal(0, 2, (70, 8))
    genetic = np.einsum("ngk,gk->ng", probabilities[:, eqtl], effects)
    return with_founders(probabilities, genetic + rng.standard_normal(genetic.shape)), eqtl, effects


def test_founder_effects_are_least_squares(marker, x):
    fitted, (effects,) = fit_one(marker, x)
    np.testing.assert_allclose(fitted, projection(x, marker), atol=1e-10)
    np.testing.assert_allclose(effects, np.linalg.lstsq(marker, x)[0] - x.mean(), atol=1e-10)


def test_rounding_adds_no_column(marker, x):
    np.testing.assert_allclose(fit_one(marker.round(2), x)[0], projection(x, marker), atol=0.02)


def test_a_missing_marker_takes_the_mean(marker, x):
    filled = np.vstack([np.tile(marker[10:].mean(axis=0), (10, 1)), marker[10:]])
    marker[:9], marker[9, 2] = np.nan, np.nan
    np.testing.assert_allclose(fit_one(marker, x)[0], projection(x, filled), atol=1e-10)


@pytest.mark.parametrize("carriers", [0, 2])
@pytest.mark.parametrize("place", [0, 3])
def test_a_rare_founder_has_the_mean_effect(marker, x, carriers, place):
    rare = 0.5 * (np.arange(100) < carriers)
    others = marker * (1 - rare[:, None])
    fitted, (effects,) = fit_one(np.insert(others, place, rare, axis=1), x)
    pooled = others + np.outer(rare, others.sum(axis=0) / others.sum())
    np.testing.assert_allclose(fitted, projection(x, pooled), atol=1e-10)
    assert effects[place] == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("weight", [0.1, 10])
def test_founders_that_cannot_be_told_apart_share_an_effect(marker, x, weight):
    marker[:, 0] *= weight
    marker /= marker.sum(axis=1, keepdims=True)
    halves = marker[:, :1] / 2 + np.outer(np.sin(np.arange(100)), [1e-5, -1e-5])
    fitted, (effects,) = fit_one(np.hstack([halves, marker[:, 1:]]), x)
    np.testing.assert_allclose(fitted, projection(x, marker), atol=1e-3)
    expected = np.linalg.lstsq(marker, x)[0] - x.mean()
    np.testing.assert_allclose(effects, expected[[0, 0, 1, 2, 3, 4]], atol=1e-3)


@pytest.mark.parametrize("row", [np.full(3, 1 / 3), np.eye(3)[0], np.full(3, np.nan)])
def test_a_marker_that_does_not_vary_is_not_used(x, row):
    fitted, effects = fit_one(np.tile(row, (100, 1)), x)
    assert not fitted.any()
    assert effects.shape == (0, 3)


def test_two_founders_are_a_linear_snp(cross):
    snps = replace(cross(), adjustment=Adjustment.of(np.empty((150, 0))))
    z, method = snps.genotypes.values / 2, Method.preset("linear", tuning="bic")
    founders = with_founders(np.stack([1 - z, z], axis=2), snps.expression)
    ours, theirs = (fit_first_stage(data, method, 0) for data in (founders, snps))
    np.testing.assert_allclose(ours.fitted, theirs.fitted, atol=1e-7)
    np.testing.assert_allclose(ours.instrument_effects, theirs.instrument_effects[:, ::2], 0, 1e-7)
    np.testing.assert_allclose(linkage(founders, np.arange(9)), linkage(snps, np.arange(9)))


def test_the_scan_is_the_f_test_of_the_best_marker(outbred):
    data = replace(outbred[0], expression=outbred[0].expression[:, :1])
    x = normal_scores(data.expression.T, data.adjustment.basis)[0]
    left = min(np.sum((x - projection(x, p)) ** 2) for p in data.genotypes.values.swapaxes(0, 1))
    expected = 57 * stats.f.sf((x @ x / left - 1) * 192 / 7, 7, 192)
    assert fit_first_stage(data, CROSSFIT, 0).scan_p[0] == pytest.approx(expected, rel=1e-6, abs=0)


def test_the_eqtl_and_its_founder_effects_are_found(outbred):
    data, eqtl, effects = outbred
    first = fit_first_stage(data, CROSSFIT, 0)
    right = first.instrument_snp == eqtl[first.instrument_gene]
    found, true = first.instrument_effects[right], effects[first.instrument_gene[right]]
    assert right.sum() > 60
    assert np.median(stats.pearsonr(found, true, axis=1).statistic) > 0.9


def test_the_order_of_founders_does_not_matter(outbred):
    data, order = outbred[0], np.random.default_rng(0).permutation(8)
    other = with_founders(data.genotypes.values[:, :, order], data.expression)
    a, b = (fit_first_stage(each, CROSSFIT, 0) for each in (data, other))
    np.testing.assert_allclose(a.fitted, b.fitted, atol=1e-6)
    np.testing.assert_allclose(a.instrument_effects[:, order], b.instrument_effects, atol=1e-6)


def test_shards_windows_and_streaming_agree(outbred, monkeypatch, assert_identical):
    data = outbred[0]
    whole = fit_first_stage(data, CROSSFIT, 0)
    shards = [fit_first_stage(data, CROSSFIT, 0, run) for run in (range(64), range(64, 70))]
    assert_identical(FirstStage.concatenate(shards), whole)
    windows = replace(data, windows=np.tile([0, 57], (70, 1)))
    windowed = fit_first_stage(windows, CROSSFIT, 0, range(4))
    np.testing.assert_allclose(windowed.fitted, whole.fitted[:, :4], atol=1e-6)
    monkeypatch.setattr(stage, "BASIS_ENTRIES", 0)
    monkeypatch.setattr(streaming, "CHUNK_ENTRIES", 16_000)
    monkeypatch.setattr(streaming, "CANDIDATES", 3)
    streamed = fit_first_stage(data, CROSSFIT, 0, range(12))
    np.testing.assert_allclose(streamed.fitted, whole.fitted[:, :12], atol=0.01)
