from dataclasses import replace

import numpy as np
import pytest

from addivlib.core.data import GenotypeMatrix
from addivlib.model.first_stage import GENE_BLOCK, FirstStage, fit_first_stage
from addivlib.model.methods import Method

METHODS = {
    "crossfit": Method.preset("crossfit", repeats=2),
    "ebic": Method.preset("crossfit", repeats=1, tuning="ebic"),
    "paper": Method.preset("paper"),
    "linear": Method.preset("linear"),
}
each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


@pytest.fixture(params=["calls", "missing", "continuous"])
def data(request, cross):
    """Tight linkage, so that many SNPs are duplicates in a fold but not in the whole sample."""
    data, rng = cross(recombination=0.004), np.random.default_rng(1)
    genotypes = data.genotypes.values
    if request.param == "missing":
        genotypes[rng.random(genotypes.shape) < 0.002] = np.nan
    if request.param == "continuous":
        genotypes[:, ::10] += rng.normal(0, 0.3, (150, 6))
    return data


def assert_same_fit(one, other):
    assert one.fitted.any()
    np.testing.assert_allclose(one.fitted, other.fitted, atol=1e-7)
    np.testing.assert_allclose(one.scan_p, other.scan_p, rtol=1e-7)
    np.testing.assert_array_equal(one.n_instruments, other.n_instruments)


@each_method
def test_swapping_alleles(data, method):
    swapped = data.genotypes.values.copy()
    swapped[:, ::2] = 2 - swapped[:, ::2]
    before = fit_first_stage(data, method, 0)
    after = fit_first_stage(replace(data, genotypes=GenotypeMatrix(swapped)), method, 0)
    assert_same_fit(before, after)
    np.testing.assert_array_equal(before.instrument_snp, after.instrument_snp)
    effects = after.instrument_effects
    mirrored = np.where(after.instrument_snp[:, None] % 2, effects, effects[:, ::-1])
    np.testing.assert_allclose(before.instrument_effects, mirrored, atol=1e-7)


@each_method
def test_adding_constant_duplicate_and_mirrored_snps(data, method):
    Z = data.genotypes.values
    more = GenotypeMatrix(np.hstack([np.ones((150, 1)), 2 - Z[:, ::-3], Z, Z[:, :5]]))
    after = fit_first_stage(replace(data, genotypes=more), method, 0)
    assert_same_fit(fit_first_stage(data, method, 0), after)


@each_method
def test_changing_units(data, method):
    scale = np.geomspace(1e-6, 1e6, data.n_genes) * (-1) ** np.arange(data.n_genes)
    data = replace(data, expression=data.expression.round(1))  # Ties, as in real files.
    after = fit_first_stage(replace(data, expression=(data.expression + 40) * scale), method, 0)
    assert_same_fit(fit_first_stage(data, method, 0), replace(after, fitted=after.fitted / scale))


def test_covariates_are_adjusted_out_of_crossfit_and_ignored_by_paper(data, assert_identical):
    shifted = replace(data, expression=data.expression + data.covariates @ [[30.0], [-8.0]])
    assert_same_fit(*(fit_first_stage(d, METHODS["crossfit"], 0) for d in (data, shifted)))
    without = replace(data, adjustment=data.adjustment.centring())
    assert_identical(*(fit_first_stage(d, METHODS["paper"], 0) for d in (data, without)))


def test_skipping_the_list_of_instruments_keeps_the_predictions(data):
    full, quick = (
        fit_first_stage(data, METHODS["crossfit"], 0, instruments=wanted)
        for wanted in (True, False)
    )
    np.testing.assert_array_equal(full.fitted, quick.fitted)


@pytest.mark.parametrize("name", ["crossfit", "paper"])
def test_shards_give_the_same_bytes(cross, assert_identical, name):
    data = cross(n=80, q=40, p=2 * GENE_BLOCK + 1)
    cuts = [0, GENE_BLOCK, GENE_BLOCK, 2 * GENE_BLOCK, data.n_genes]
    shards = [
        fit_first_stage(data, METHODS[name], 0, genes) for genes in map(range, cuts, cuts[1:])
    ]
    assert_identical(FirstStage.concatenate(shards), fit_first_stage(data, METHODS[name], 0))


@each_method
@pytest.mark.parametrize("n", [2, 4, 9, 150])
def test_degenerate_cohorts_give_empty_fits(cross, method, n):
    data = cross(n=n, p=3)
    data.expression[:, 0] = 0.1
    data.covariates[:, 1] = np.arange(n) == 0  # Vanishes in one fold.
    first = fit_first_stage(data, method, 0)
    assert np.isfinite(first.fitted).all()
    assert not first.fitted[:, 0].any()
    for genotypes in (np.ones((n, 3)), np.empty((n, 0))):
        first = fit_first_stage(replace(data, genotypes=GenotypeMatrix(genotypes)), method, 0)
        assert not first.fitted.any()
