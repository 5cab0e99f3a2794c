from dataclasses import replace

import numpy as np
import pytest

from addivlib.model.first_stage import FirstStage, estimate_factors, fit_first_stage, stage
from addivlib.model.kinship.matrix import compute_kinship
from addivlib.model.methods import Method

CROSSFIT = Method.preset("crossfit", repeats=1, folds=2)
N, FIRST, P = 120, 70, 140
HAVE = np.arange(N) % 3 > 0


@pytest.fixture
def data(cross):
    """Two tissues with a factor each. A third of the samples lack the second."""
    data, rng = cross(n=N, q=40, p=P), np.random.default_rng(1)
    tissues = (np.arange(P) >= FIRST).astype(np.int64)
    expression = data.expression + rng.standard_normal((N, 2))[:, tissues] * rng.normal(0, 0.8, P)
    expression[~HAVE, FIRST:] = expression[HAVE, FIRST:].mean(axis=0)
    measured = np.column_stack([np.ones(N, bool), HAVE])
    return replace(data, expression=expression, tissues=tissues, measured=measured)


@pytest.fixture(params=["plain", "kinship", "windows", "streamed"])
def variant(request, data, monkeypatch):
    if request.param == "kinship":
        return data.with_kinship(compute_kinship(data, np.arange(40) // 20))
    if request.param == "windows":
        return replace(data, windows=(np.arange(P)[:, None] % 4 == 0) * [0, 40])
    if request.param == "streamed":
        monkeypatch.setattr(stage, "BASIS_ENTRIES", 0)
    return data


def test_a_tissue_is_fitted_as_a_cohort_of_its_own_samples(data):
    alone = replace(data, expression=data.expression[:, FIRST:], tissues=None, measured=None)
    expected = fit_first_stage(alone.take(np.flatnonzero(HAVE)), CROSSFIT, 0)
    first = fit_first_stage(data, CROSSFIT, 0)
    assert first.factor_tissue.tolist() == [0, 1]
    assert not first.factors[~HAVE, 1].any()
    np.testing.assert_allclose(first.fitted[HAVE, FIRST:], expected.fitted, atol=1e-7)
    np.testing.assert_allclose(first.scan_p[FIRST:], expected.scan_p, rtol=1e-7)


@pytest.mark.parametrize("name", ["crossfit", "paper"])
def test_unmeasured_samples_get_the_fit_to_the_measured_ones(data, name):
    z = data.genotypes.values[:, 0]
    data = replace(data, windows=np.tile([0, 1], (P, 1)))
    method = Method.preset(name, first_stage_penalty=0, instrument_fdr=1, hidden_factors=0)
    fitted = fit_first_stage(data, method, 0, range(128, P)).fitted
    known = data.covariates if name == "crossfit" else np.zeros((N, 0))
    design = np.column_stack([z, z == 1, np.ones(N), known])
    genetic = design[:, :2] @ np.linalg.lstsq(design[HAVE], data.expression[HAVE, 128:])[0][:2]
    np.testing.assert_allclose(fitted[~HAVE], genetic[~HAVE] - genetic[HAVE].mean(0), atol=1e-8)


def test_shards_give_the_same_bytes_and_fillers_do_not_matter(variant, assert_identical):
    whole, hidden = fit_first_stage(variant, CROSSFIT, 0), estimate_factors(variant, CROSSFIT, 0)
    runs = range(64), range(64, 128), range(128, P)
    shards = [fit_first_stage(variant, CROSSFIT, 0, run, factors=hidden) for run in runs]
    assert_identical(FirstStage.concatenate(shards), whole)
    assert whole.fitted[~HAVE, FIRST:].any(axis=0).sum() >= 10

    variant.expression[~HAVE, FIRST:] += np.random.default_rng(2).normal(0, 9, (N // 3, 1))
    np.testing.assert_allclose(
        fit_first_stage(variant, CROSSFIT, 0).fitted, whole.fitted, atol=1e-7
    )


@pytest.mark.parametrize("count", [0, 1, 3])
def test_a_tissue_with_next_to_no_samples_predicts_nothing(data, count):
    data.measured[:, 1] = np.arange(N) < count
    first = fit_first_stage(data, CROSSFIT, 0)
    assert first.fitted[:, :FIRST].any()
    assert not first.fitted[:, FIRST:].any()
