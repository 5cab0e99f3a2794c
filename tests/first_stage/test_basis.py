from dataclasses import replace

import numpy as np
import pytest

from addivlib.model.first_stage import fit_first_stage
from addivlib.model.methods import Method

UNPENALISED = Method.preset("paper", first_stage_penalty=0)


def projection(x, *columns):
    known = np.column_stack([np.ones(len(x)), *columns])
    return known @ np.linalg.lstsq(known, x)[0] - x.mean()


@pytest.fixture
def fit(as_data):
    def fit(z, x, method=UNPENALISED):
        return fit_first_stage(as_data(z[:, None], x[:, None]), method, 0).fitted[:, 0]

    return fit


@pytest.fixture
def x():
    return np.random.default_rng(0).standard_normal(100)


@pytest.mark.parametrize("codes", [(0, 1, 2), (-1, 0, 1), (0, 1, 10)])
def test_hard_calls_get_a_mean_for_each_genotype(fit, x, codes):
    z = np.repeat(codes, [60, 37, 3])
    np.testing.assert_allclose(fit(z, x), projection(x, z == codes[1], z == codes[2]), atol=1e-12)


@pytest.mark.parametrize("counts", [(60, 38, 2), (49, 1, 50), (50, 0, 50)])
def test_a_rare_genotype_gets_no_effect_of_its_own(fit, x, counts):
    z = np.repeat([0, 1, 2], counts)
    np.testing.assert_allclose(fit(z, x), projection(x, z), atol=1e-12)


@pytest.mark.parametrize("counts", [(98, 2, 0), (1, 1, 98), (100, 0, 0)])
def test_a_snp_with_two_carriers_is_not_used(fit, x, counts):
    assert not fit(np.repeat([0, 1, 2], counts), x).any()


def test_missing_genotypes_get_the_mean_of_the_basis(fit, x):
    z = np.repeat([0, 1, 2, np.nan], [30, 40, 20, 10])
    columns = [np.where(np.isnan(z), share, z == k) for k, share in ((1, 4 / 9), (2, 2 / 9))]
    np.testing.assert_allclose(fit(z, x), projection(x, *columns), atol=1e-12)
    assert not fit(z * np.nan, x).any()


def test_dosages_get_a_quadratic(fit, x):
    z = np.clip(
        np.repeat([0, 1, 2], [30, 40, 30]) + np.random.default_rng(1).normal(0, 0.1, 100), 0, 2
    )
    np.testing.assert_allclose(fit(z, x), projection(x, z, z**2), atol=1e-12)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 8])
@pytest.mark.parametrize("draw", ["standard_normal", "random"])
def test_splines_span_the_truncated_powers(fit, x, size, draw):
    z = getattr(np.random.default_rng(2), draw)(100)
    knots = np.linspace(*np.sort(z)[[2, -3]], max(size - 1, 2))[1:-1]
    columns = [z**k for k in (1, 2, 3)[:size]] + [np.maximum(z - knot, 0) ** 3 for knot in knots]
    method = UNPENALISED.model_copy(update={"basis_sizes": (size,)})
    np.testing.assert_allclose(fit(z, x, method), projection(x, *columns), atol=1e-8)


def test_a_spline_on_few_values_drops_its_null_directions(fit, x):
    z = np.repeat([0, 3, 4, 5, 9], 20)
    method = UNPENALISED.model_copy(update={"basis_sizes": (12,)})
    np.testing.assert_allclose(
        fit(z, x, method), projection(x, z[:, None] == [3, 4, 5, 9]), atol=1e-8
    )


def test_snps_and_continuous_instruments_mix(as_data, x):
    rng = np.random.default_rng(3)
    snp, z = rng.integers(0, 3, 100), rng.standard_normal(100)
    data = as_data(np.column_stack([snp, z]), x[:, None])
    for size, columns in ((1, [z]), (3, [z, z**2, z**3])):
        first = fit_first_stage(data, UNPENALISED.model_copy(update={"basis_sizes": (size,)}), 0)
        expected = projection(x, snp, snp**2, *columns)
        np.testing.assert_allclose(first.fitted[:, 0], expected, atol=1e-10)


@pytest.mark.parametrize("size", [3, 7, 20])
def test_held_out_values_in_a_heavy_tail_do_not_blow_up(as_data, size):
    rng = np.random.default_rng(4)
    Z = rng.standard_t(3, (200, 20))
    Z[np.arange(20), np.arange(20)] = 30
    X = 2 * np.tanh(Z) + rng.standard_normal(Z.shape)
    method = Method.preset("crossfit", repeats=1, basis_sizes=(size,))
    fitted = fit_first_stage(as_data(Z, X), method, 0).fitted
    assert fitted.any(axis=0).all()
    assert np.abs(fitted).max() < np.sqrt(200) * X.std()


def test_declared_dosages_get_no_splines_however_poorly_imputed(as_data):
    rng = np.random.default_rng(0)
    dosages = 1 + 0.5 * np.tanh(rng.standard_normal((300, 4)))
    expression = np.sin(12 * dosages[:, :1]) + 4 * dosages[:, :1]
    data, method = as_data(dosages, expression), Method.preset("paper", tuning="bic")
    errors = {
        coding: np.std(fit_first_stage(replace(data, coding=coding), method, 0).fitted - expression)
        for coding in ("alleles", "continuous")
    }
    quadratic = np.polyval(np.polyfit(dosages[:, 0], expression[:, 0], 2), dosages[:, 0])
    assert errors["alleles"] == pytest.approx(np.std(quadratic - expression[:, 0]), rel=0.02)
    assert errors["continuous"] < errors["alleles"] / 2
