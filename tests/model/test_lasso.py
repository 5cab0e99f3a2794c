import cvxpy as cp
import numpy as np
import pytest
from sklearn.linear_model import LassoCV, lasso_path
from sklearn.model_selection import PredefinedSplit

from addivlib.core.seeds import assign_folds, generator
from addivlib.model.selection.lasso import CV_RATIOS, cross_validate, fit_lasso, largest_penalty


def problem(n, k, noise, seed=0):
    rng = np.random.default_rng(seed)
    design = rng.standard_normal((n, k)) + rng.standard_normal((n, 1))
    design = (design - design.mean(axis=0)) / design.std(axis=0)
    response = design[:, :3] @ [1.0, -1.0, 0.5] + noise * rng.standard_normal(n)
    return design, response - response.mean()


@pytest.mark.parametrize("ratio", [0.9, 0.3, 0.02])
def test_objective_matches_cvxpy_with_twins_and_dependent_columns(ratio):
    design, response = problem(40, 60, 1.0)
    design[:, 10] = -design[:, 0]
    design[:, 11] = (design[:, 1] + design[:, 2]) / np.std(design[:, 1] + design[:, 2])
    penalty = ratio * largest_penalty(design, response)
    b = cp.Variable(60)
    objective = cp.sum_squares(response - design @ b) / 80 + penalty * cp.norm1(b)
    best = cp.Problem(cp.Minimize(objective)).solve(solver=cp.CLARABEL)
    b.value = fit_lasso(design, response, penalty)[0]
    assert objective.value == pytest.approx(best, rel=1e-6)


def test_the_largest_penalty_selects_nothing():
    for seed in range(50):
        design, response = problem(40, 60, 1.0, seed)
        lasso, complete = fit_lasso(design, response, largest_penalty(design, response))
        assert complete and not lasso.any()


def test_twins_share_their_coefficient():
    design, response = problem(80, 10, 0.5)
    alone = fit_lasso(design, response, 0.05)[0]
    shared = fit_lasso(np.column_stack([design, -design[:, 0]]), response, 0.05)[0]
    assert alone[0] > 0.5
    assert shared[[0, 10]] == pytest.approx([alone[0] / 2, -alone[0] / 2])


@pytest.mark.parametrize("noise", [1.0, 1e-3])
def test_cross_validation_matches_scikit_learn(noise):
    design, response = problem(150, 50, noise)
    folds = assign_folds(150, 5, generator(3, "second stage"))
    penalties = CV_RATIOS * largest_penalty(design, response)
    oracle = LassoCV(alphas=penalties, cv=PredefinedSplit(folds), tol=1e-10, max_iter=10**5)
    errors = oracle.fit(design, response).mse_path_
    mean = errors.mean(axis=1)
    limit = mean.min() + errors[mean.argmin()].std(ddof=1) / np.sqrt(5)
    assert cross_validate(design, response, 3)[0] == pytest.approx(oracle.alpha_)
    sparser = cross_validate(design, response, 3, one_standard_error=True)[0]
    assert sparser == pytest.approx(penalties[mean <= limit][0])


def test_rescaled_cross_validation_matches_a_loop_over_scikit_learn():
    design, response = problem(150, 50, 1.0)
    slopes = np.random.default_rng(1).uniform(1.1, 1.5, 50)
    folds = assign_folds(150, 5, generator(3, "second stage"))
    penalties = CV_RATIOS[:100] * largest_penalty(design, response)
    errors = np.zeros(100)
    for train, test in PredefinedSplit(folds).split():
        centred, target = design - design[train].mean(axis=0), response - response[train].mean()
        path = lasso_path(centred[train], target[train], alphas=penalties, tol=1e-9, max_iter=10**5)
        errors += np.mean((target[test, None] - centred[test] * slopes @ path[1]) ** 2, axis=0)
    chosen = cross_validate(design, response, 3, slopes=slopes)[0]
    assert chosen == pytest.approx(penalties[errors.argmin()])
    assert chosen > cross_validate(design, response, 3)[0]
