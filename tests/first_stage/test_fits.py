"""The fits against plain dense computations that share no code with the package's."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from sklearn.linear_model import lasso_path

from addivlib.core.projection import covariate_basis
from addivlib.model.first_stage import fit_first_stage
from addivlib.model.first_stage.samples import Training
from addivlib.model.methods import Method
from addivlib.simulation import simulate
from addivlib.solvers import group_lasso_path
from addivlib.solvers.group_lasso import cross_validation, tuning

GRID = 0.05 ** (np.arange(60) / 49)


def indicators(z):
    raw = np.column_stack([z == 1, z == 2]).astype(float)
    return raw - raw.mean(axis=0)


def orthonormal(raw):
    return np.linalg.qr(raw - raw.mean(axis=0))[0] * np.sqrt(len(raw))


def everyone(data, seed):
    return Training.everyone(covariate_basis(data.covariates), seed)


def test_cross_fitting_matches_a_convex_solver_in_each_fold(cross):
    data = cross(n=90, q=8, p=2, recombination=0.3)
    method = Method.preset(
        "crossfit", repeats=1, first_stage_penalty=0.3, instrument_fdr=1, folds=3
    )
    ours = fit_first_stage(data, method, 4).fitted[:, 1]
    raws = [indicators(z) for z in data.genotypes.values.T]
    for fold in everyone(data, 4).split(3, "repeat 0"):
        known = np.column_stack([np.ones(fold.n), data.covariates[fold.rows]])
        adjust = np.eye(fold.n) - known @ np.linalg.pinv(known)
        x, blocks = adjust @ data.expression[fold.rows, 1], [adjust @ r[fold.rows] for r in raws]
        largest = max(np.linalg.norm(b @ np.linalg.lstsq(b, x)[0]) for b in blocks)
        g = cp.Variable((8, 2))
        parts = [block @ g[j] for j, block in enumerate(blocks)]
        loss = cp.sum_squares(x - sum(parts)) / 2 + 0.3 * largest * sum(map(cp.norm, parts))
        cp.Problem(cp.Minimize(loss)).solve(cp.CLARABEL)
        expected = np.hstack(raws)[fold.held] @ g.value.ravel()
        np.testing.assert_allclose(ours[fold.held], expected, atol=1e-3)


@pytest.mark.parametrize("rule", ["bic", "ebic"])
def test_the_criterion_picks_the_best_point_of_the_path(cross, rule):
    data = cross(n=200, q=20, recombination=0.2)
    first = fit_first_stage(data, Method.preset("paper", tuning=rule), 0)
    U = np.hstack([orthonormal(indicators(z)) for z in data.genotypes.values.T])
    X = data.expression - data.expression.mean(axis=0)
    log_factorial = np.append(0, np.cumsum(np.log(np.arange(1, 21))))
    for gene, path in enumerate(group_lasso_path(U, X, [2] * 20, GRID, tolerance=1e-8)):
        g, x = path.toarray(), X[:, gene]
        norms = np.linalg.norm(g.reshape(-1, 20, 2), axis=2)
        penalties = GRID * np.linalg.norm((U.T @ x / 200).reshape(20, 2), axis=1).max()
        k = (norms > 0).sum(axis=1)
        df = k + (norms / (norms + penalties[:, None])).sum(axis=1)
        criterion = 200 * np.log(((x - g @ U.T) ** 2).mean(axis=1)) + df * np.log(200)
        if rule == "ebic":
            criterion += log_factorial[20] - log_factorial[k] - log_factorial[20 - k]
        best = criterion.argmin()
        assert first.penalty[gene] == pytest.approx(GRID[best])
        assert first.n_instruments[gene] == k[best]
        np.testing.assert_allclose(first.fitted[:, gene], U @ g[best], atol=2e-3)
    assert (first.n_instruments > 0).sum() >= 7


def test_cross_validation_matches_scikit_learns_lasso(cross):
    data = cross(n=120, q=15, p=6, recombination=0.3)
    first = fit_first_stage(data, Method.preset("linear"), 2)
    Z, grid = data.genotypes.values, GRID[::2]
    for gene, x in enumerate(data.expression.T):
        largest = np.abs(((Z - Z.mean(axis=0)) / Z.std(axis=0)).T @ x / 120).max()
        error = np.zeros(len(grid))
        for fold in everyone(data, 2).cv_split(5):
            S, y = (
                (Z - Z[fold.rows].mean(axis=0)) / Z[fold.rows].std(axis=0),
                x - x[fold.rows].mean(),
            )
            g = lasso_path(S[fold.rows], y[fold.rows], alphas=grid * largest, tol=1e-10)[1]
            error += ((y[fold.held, None] - S[fold.held] @ g) ** 2).sum(axis=0)
        assert first.penalty[gene] == pytest.approx(grid[error.argmin()])


@pytest.mark.parametrize(("rule", "p"), [("bic", 400), ("cv", 200)])
def test_stopping_early_makes_the_full_paths_choice(cross, monkeypatch, rule, p):
    data, method = cross(n=100, q=80, p=p), Method.preset("paper", tuning=rule)
    early = fit_first_stage(data, method, 0)
    monkeypatch.setattr(tuning, "BIC_MARGIN", np.inf)
    monkeypatch.setattr(cross_validation, "CV_MARGIN", 40.0)
    assert np.mean(early.penalty == fit_first_stage(data, method, 0).penalty) >= 0.99


def test_no_penalty_is_least_squares_even_with_collinear_instruments(as_data):
    rng = np.random.default_rng(1)
    Z, X = rng.standard_normal((50, 6)), rng.standard_normal((50, 3))
    Z[:, 5] = Z[:, 0] + Z[:, 1]
    first = fit_first_stage(as_data(Z, X), Method.preset("linear", first_stage_penalty=0), 0)
    Z -= Z.mean(axis=0)
    np.testing.assert_allclose(first.fitted, Z @ np.linalg.lstsq(Z, X)[0], atol=1e-12)


def test_the_largest_penalty_chooses_nothing(cross):
    first = fit_first_stage(cross(), Method.preset("paper", first_stage_penalty=1), 0)
    assert not first.fitted.any()
    assert not first.n_instruments.any()


def test_naive_returns_centred_expression(cross):
    data = cross()
    first = fit_first_stage(data, Method.preset("naive"), 0)
    np.testing.assert_allclose(first.fitted, data.expression - data.expression.mean(axis=0))


def test_listed_effects_add_up_to_the_fit(cross):
    data = cross()
    first = fit_first_stage(data, Method.preset("paper"), 0)
    calls = data.genotypes.values[:, first.instrument_snp].astype(int)
    parts = first.instrument_effects[np.arange(calls.shape[1]), calls]
    owners = first.instrument_gene[:, None] == np.arange(data.n_genes)
    np.testing.assert_allclose(parts @ owners, first.fitted, atol=1e-12)
    np.testing.assert_allclose(parts.std(axis=0), first.instrument_strength)
    assert first.converged.all()


def test_a_missed_tolerance_is_recorded_for_its_gene(cross, monkeypatch):
    data = cross(p=3)
    data.expression[:, 0] = 1.0
    monkeypatch.setattr(cross_validation, "ROUGH_TOLERANCE", 0.0)
    monkeypatch.setattr(cross_validation, "CV_MARGIN", 0.0)
    first = fit_first_stage(data, Method.preset("paper"), 0)
    assert first.converged.tolist() == [True, False, False]


@pytest.mark.parametrize("rule", ["bic", "cv"])
def test_a_sample_never_informs_its_own_prediction(cross, rule):
    data, method = cross(), Method.preset("crossfit", instrument_fdr=1, tuning=rule, repeats=2)
    changed = data.expression.copy()
    changed[7] += 3
    before = fit_first_stage(data, method, 0).fitted
    after = fit_first_stage(replace(data, expression=changed), method, 0).fitted
    np.testing.assert_array_equal(before[7], after[7])
    assert (before != after).any(axis=1).sum() > 100


def test_repeats_average_different_splits(cross):
    data, method = cross(), Method.preset("crossfit", repeats=1)
    means = {
        repeats: [
            fit_first_stage(data, method.model_copy(update={"repeats": repeats}), seed).fitted
            for seed in (1, 2)
        ]
        for repeats in (1, 4)
    }
    spread = {repeats: np.var(one - other) for repeats, (one, other) in means.items()}
    assert 0.1 < spread[4] / spread[1] < 0.5
    assert np.std(means[4]) == pytest.approx(np.std(means[1]), rel=0.05)


def test_bic_does_not_run_to_saturation(as_data):
    rng = np.random.default_rng(3)
    data = as_data(rng.standard_normal((40, 200)), rng.standard_normal((40, 20)))
    first = fit_first_stage(data, Method.preset("paper", tuning="bic"), 0)
    assert first.n_instruments.mean() < 1


@pytest.mark.parametrize(
    ("design", "size", "error"), [("linear", 1, 1.2), ("nonlinear", 7, 1.45), ("hard", 7, 12)]
)
def test_the_papers_designs_are_predicted_out_of_fold(as_data, design, size, error):
    """The noise has variance 1; expression has about 5, 7 and ten million."""
    study = simulate(design, 800, 30, 30, 0)
    X = study.expression - study.expression.mean(axis=0)
    first = fit_first_stage(as_data(study.genotypes, X), Method.preset("crossfit", repeats=1), 0)
    assert np.median(first.basis_size) == size
    assert np.median(((X - first.fitted) ** 2).mean(axis=0)) < error


@pytest.mark.parametrize("tuning", ["cv", "bic"])
@pytest.mark.parametrize("decimals", [4, 5, 6])
def test_instruments_that_sum_to_one_but_for_rounding_converge(as_data, tuning, decimals):
    rng = np.random.default_rng(decimals)
    exact = rng.dirichlet(np.full(8, 0.3), 190)
    expression = exact @ rng.standard_normal((8, 20)) + 0.3 * rng.standard_normal((190, 20))
    method = Method.preset("linear", tuning=tuning)
    rounded, expected = (
        fit_first_stage(as_data(values, expression), method, 0)
        for values in (exact.round(decimals), exact)
    )
    assert rounded.converged.all()
    np.testing.assert_allclose(rounded.fitted, expected.fitted, atol=5e-3)
