import cvxpy as cp
import numpy as np
import pytest
from sklearn.linear_model import Lasso

from addivlib.solvers import ConvergenceWarning, group_lasso_path
from addivlib.solvers.group_lasso import paths as group_lasso

RATIOS = np.geomspace(1, 0.05, 12)


def problem(sizes, n=60, p=3, linkage=0.0, seed=0):
    """Orthonormal blocks, each correlated with the one before, and responses on a few of them."""
    rng = np.random.default_rng(seed)
    latent, blocks = rng.standard_normal((n, max(sizes))), []
    for size in sizes:
        latent = linkage * latent + np.sqrt(1 - linkage**2) * rng.standard_normal(latent.shape)
        blocks.append(np.linalg.qr((latent - latent.mean(axis=0))[:, :size])[0] * np.sqrt(n))
    U = np.hstack(blocks)
    effects = rng.standard_normal((U.shape[1], p)) * (rng.random((U.shape[1], p)) < 0.1)
    X = U @ effects + rng.standard_normal((n, p))
    return U, X - X.mean(axis=0)


def lengths(values, sizes):
    return np.sqrt(np.add.reduceat(values**2, np.cumsum(sizes) - sizes, axis=-1))


def largest_penalty(U, x, sizes):
    return lengths(U.T @ x / len(x), sizes).max()


def violation(U, x, sizes, ratios, path):
    """The worst breach of the optimality conditions, as a fraction of the penalty."""
    penalty = np.asarray(ratios)[:, None] * largest_penalty(U, x, sizes)
    g = path.toarray()
    gradient, norms = (x - g @ U.T) @ U / len(x), lengths(g, sizes)
    direction = g / np.repeat(np.where(norms > 0, norms, 1), sizes, axis=1)
    distance = lengths(gradient - penalty * direction, sizes)
    return (np.where(norms > 0, distance, distance - penalty) / penalty).max()


@pytest.mark.parametrize(
    ("sizes", "linkage"),
    [([2] * 12, 0.0), ([2, 1, 2] * 16, 0.99), ([1, 5, 3, 1, 7, 2] * 4, 0.6)],
    ids=["few", "linked and wide", "unequal"],
)
def test_objective_matches_a_convex_solver(sizes, linkage):
    U, X = problem(sizes, p=1, linkage=linkage)
    x, ratios = X[:, 0], [0.7, 0.3, 0.08]
    g, penalty = cp.Variable(U.shape[1]), cp.Parameter(nonneg=True)
    norms = [
        cp.norm(g[end - size : end]) for end, size in zip(np.cumsum(sizes), sizes, strict=True)
    ]
    objective = cp.sum_squares(x - U @ g) / (2 * len(x)) + penalty * sum(norms)
    oracle = cp.Problem(cp.Minimize(objective))
    for ratio, ours in zip(ratios, group_lasso_path(U, x, sizes, ratios)[0].toarray(), strict=True):
        penalty.value = ratio * largest_penalty(U, x, sizes)
        best = oracle.solve(cp.CLARABEL)
        g.value = ours
        assert objective.value == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
@pytest.mark.parametrize("seed", range(4))
def test_optimality_conditions_hold_to_the_tolerance(seed, tolerance):
    sizes = np.random.default_rng(seed).integers(1, 5, 150)
    U, X = problem(sizes, n=200, p=3, linkage=0.9, seed=seed)
    paths = group_lasso_path(U, X, sizes, RATIOS, tolerance=tolerance)
    assert max(path[[-1]].nnz for path in paths) > 128  # More than the solver's first room.
    for x, path in zip(X.T, paths, strict=True):
        assert violation(U, x, sizes, RATIOS, path) <= tolerance * 1.001


def test_nothing_is_chosen_at_or_above_the_largest_penalty():
    U, X = problem([3] * 10)
    for path in group_lasso_path(U, X, [3] * 10, [2, 1, 0.999]):
        assert np.diff(path.indptr).tolist() == [0, 0, 3]


def test_singleton_groups_give_the_lasso():
    U, X = problem([1] * 40, linkage=0.5, p=1)
    ours = group_lasso_path(U, X, [1] * 40, [0.2], tolerance=1e-9)[0].toarray()[0]
    alpha = 0.2 * largest_penalty(U, X[:, 0], [1] * 40)
    np.testing.assert_allclose(ours, Lasso(alpha, tol=1e-12).fit(U, X[:, 0]).coef_, atol=1e-8)


def test_no_penalty_gives_least_squares():
    U, X = problem([2, 3, 1], linkage=0.5)
    ours = [path.toarray()[0] for path in group_lasso_path(U, X, [2, 3, 1], [0])]
    np.testing.assert_allclose(np.transpose(ours), np.linalg.lstsq(U, X)[0], atol=1e-6)


def test_rows_follow_the_order_of_the_ratios():
    U, X = problem([2] * 20)
    shuffled = group_lasso_path(U, X, [2] * 20, [0.3, 0.9, 0.1, 0.3])[0].toarray()
    falling = group_lasso_path(U, X, [2] * 20, [0.9, 0.3, 0.1])[0].toarray()
    np.testing.assert_array_equal(shuffled, falling[[1, 0, 2, 1]])


def test_duplicate_blocks_and_a_zero_response():
    U, X = problem([2] * 10)
    U, X[:, 0] = np.hstack([U, -U]), 0
    paths = group_lasso_path(U, X, [2] * 20, RATIOS)
    assert paths[0].nnz == 0
    assert violation(U, X[:, 1], [2] * 20, RATIOS, paths[1]) < 3e-4


def test_a_gram_matrix_too_large_to_keep_gives_the_same_paths(monkeypatch):
    sizes = [1, 2, 3] * 150
    U, X = problem(sizes, n=40, p=30, linkage=0.8)
    whole = group_lasso_path(U, X, sizes, RATIOS[:6], tolerance=1e-9)
    monkeypatch.setattr(group_lasso, "_GRAM_ENTRIES", 1000)
    in_parts = group_lasso_path(U, X, sizes, RATIOS[:6], tolerance=1e-9)
    for one, other in zip(whole, in_parts, strict=True):
        np.testing.assert_allclose(one.toarray(), other.toarray(), atol=1e-6)


@pytest.mark.parametrize("noise", [1, 1e-5])
def test_rounded_columns_hide_no_violation(monkeypatch, noise):
    sizes, ratios = [1, 2, 3] * 100, np.geomspace(1, noise / 10, 15)
    U, X = problem(sizes, n=150, p=1, linkage=0.9)
    x = U[:, [3, 200]].sum(axis=1) + noise * X[:, 0] / X.std()
    monkeypatch.setattr(group_lasso, "_GRAM_ENTRIES", 0)
    (path,) = group_lasso_path(U, x, sizes, ratios, tolerance=1e-7)
    assert violation(U, x, sizes, ratios, path) < 1e-5


def test_a_tolerance_that_is_not_met_is_reported():
    U, X = problem([2] * 8, linkage=0.9)
    with pytest.warns(ConvergenceWarning, match="3 of 3"):
        group_lasso_path(U, X, [2] * 8, [0.1], tolerance=1e-300)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("gap", [1e-6, 1e-8])
def test_nearly_identical_blocks_converge(gap):
    U, X = problem([2] * 12, p=30, linkage=1 - gap)
    paths = group_lasso_path(U, X, [2] * 12, RATIOS, tolerance=1e-5)
    for x, path in zip(X.T, paths, strict=True):
        assert violation(U, x, [2] * 12, RATIOS, path) <= 1e-5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda a: a.update(U=2 * a["U"]), "not orthonormal"),
        (lambda a: a.update(X=a["X"][1:]), "must be"),
        (lambda a: a.update(X=a["X"] * np.nan), "finite"),
        (lambda a: a.update(group_sizes=[2, 3]), "add up to 5"),
        (lambda a: a.update(group_sizes=[4, 0]), "positive whole"),
        (lambda a: a.update(ratios=[-0.1]), "negative"),
        (lambda a: a.update(tolerance=0), "tolerance"),
    ],
)
def test_bad_arguments_are_refused(change, message):
    U, X = problem([2, 2])
    arguments = {"U": U, "X": X, "group_sizes": [2, 2], "ratios": [0.5]}
    change(arguments)
    with pytest.raises(ValueError, match=message):
        group_lasso_path(**arguments)
