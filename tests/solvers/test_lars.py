import numpy as np
import pytest
from sklearn.linear_model import lars_path

from addivlib.solvers.lars import lars


def correlated(rng, n, k):
    design = rng.standard_normal((n, k)) + 2 * rng.standard_normal((n, 3))[:, np.arange(k) % 3]
    return design, design[:, :2] @ [1.0, -1.0] + rng.standard_normal(n)


def violation(design, response, knots, coefficients):
    """Return how far the knots are from the lasso's optimality conditions, at worst."""
    gradient = design.T @ (response[:, None] - design @ coefficients) / len(design)
    miss = np.abs(gradient - knots * np.sign(coefficients))
    return np.where(np.abs(coefficients) > 1e-12, miss, np.abs(gradient) - knots).max() / knots[0]


@pytest.mark.parametrize(("n", "k"), [(60, 25), (30, 80)])
@pytest.mark.parametrize(("steps", "smallest"), [(7, 0.0), (500, 0.003)])
def test_the_path_is_scikit_learn_s(n, k, steps, smallest):
    design, response = correlated(np.random.default_rng(0), n, k)
    knots, coefficients = lars(design, response, steps, smallest)
    theirs = lars_path(design, response, method="lasso", max_iter=steps, alpha_min=smallest)
    np.testing.assert_allclose(knots, theirs[0], atol=1e-10)
    np.testing.assert_allclose(coefficients, theirs[2], atol=1e-8)
    left = (coefficients[:, :-1] != 0) & (coefficients[:, 1:] == 0)
    assert left.any() or steps == 7


@pytest.mark.parametrize("kind", ["low rank", "one SNP for many", "ties", "zeros", "near twins"])
def test_degenerate_designs_are_solved_to_the_end(kind):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        design, response = correlated(rng, 24, 40)
        if kind == "low rank":
            design = design[:, :5] @ rng.standard_normal((5, 40))
        elif kind == "one SNP for many":
            genotypes = rng.integers(3, size=(24, 4))
            design = np.column_stack([rng.normal(size=3)[genotypes[:, j % 4]] for j in range(40)])
        elif kind == "ties":
            design, response = np.sign(design), np.rint(response)
        elif kind == "zeros":
            design[:, ::2] = 0
        else:
            design[:, 20:] = design[:, :20] + 1e-7 * design[:, 20:]
        knots, coefficients = lars(design, response, 2000, 1e-5)
        assert knots[-1] == 1e-5 and (np.diff(knots) <= 0).all()
        assert violation(design, response, knots, coefficients) < 1e-6


def test_a_penalty_that_selects_nothing_gives_one_knot():
    design, response = correlated(np.random.default_rng(0), 20, 5)
    knots, coefficients = lars(design, response, 10, 1e3)
    assert knots == pytest.approx([np.abs(response @ design).max() / 20])
    assert coefficients.tolist() == [[0]] * 5
