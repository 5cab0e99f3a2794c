"""CLIME against HiGHS, in formulations other than those of the solver's own fallback."""

import importlib

import numpy as np
import pytest
from scipy.linalg import orth
from scipy.optimize import linprog

from addivlib.simulation import simulate
from addivlib.solvers.clime.rows import ClimeWarning, clime, clime_adaptive

solver = importlib.import_module("addivlib.solvers.clime.rows")
simplex = importlib.import_module("addivlib.solvers.clime._simplex")
highs = importlib.import_module("addivlib.solvers.clime._highs")


def least_norm(S, row, tolerance):
    p = len(S)
    result = linprog(
        np.repeat([1, 0], [2 * p, p]),
        A_eq=np.hstack([S, -S, np.eye(p)]),
        b_eq=np.eye(p)[row],
        bounds=[(0, None)] * (2 * p) + [(-tolerance, tolerance)] * p,
    )
    assert result.status in (0, 2)
    return result.fun if result.status == 0 else np.nan


def threshold(S, row):
    """By duality, the largest v[row] over null vectors v of unit L1 norm."""
    p, e = len(S), np.eye(len(S))[row]
    # The HiGHS of older scipy gives up on equations that repeat one another.
    cost, rows = np.concatenate([-e, e]), orth(S, rcond=1e-12).T
    return -linprog(cost, np.ones((1, 2 * p)), [1], np.hstack([rows, -rows]), 0 * rows[:, 0]).fun


def matrix(kind, rng):
    n, p = rng.integers(4, 30, 2)
    X = rng.standard_normal((n, p))
    if kind == "equicorrelated":
        rho = rng.choice([0, 0.5, 1, -1 / (p - 1)])
        return (1 - rho) * np.eye(p) + rho
    if kind == "blocks":
        return np.kron(np.ones((2, 2)) + rng.integers(2) * np.eye(2), 1 + np.eye(p // 2))
    if kind == "twins":
        X = X[:, rng.integers(p, size=p)] * rng.choice([-1, 1], p)
    elif kind == "near twins":
        X = X[:, rng.integers(p // 2, size=p)] + 0.05 * rng.standard_normal((n, p))
    elif kind == "integers":
        X = rng.integers(-1, 2, (n, p))
    elif kind == "unequal units":
        X = X * 10 ** rng.uniform(-1, 1, p)
    elif kind == "zero columns":
        X[:, ::3] = 0
    return X.T @ X / n


KINDS = [
    "general",
    "twins",
    "near twins",
    "integers",
    "equicorrelated",
    "blocks",
    "unequal units",
    "zero columns",
]


def check(S, theta, rows, tolerance):
    for row, solution in zip(rows, theta, strict=True):
        expected = least_norm(S, row, tolerance)
        if np.isnan(expected):
            assert np.isnan(solution).all()
        else:
            assert np.abs(solution).sum() == pytest.approx(expected, rel=1e-6)
            assert np.abs(S @ solution - np.eye(len(S))[row]).max() <= tolerance + 1e-8


@pytest.fixture
def no_fallback(monkeypatch):
    monkeypatch.setattr(solver, "_by_highs", lambda *_: pytest.fail("the simplex gave up"))


@pytest.fixture(scope="module")
def linked():
    """Correlations of predictions from a few linked markers each, more of them than samples."""
    rng = np.random.default_rng(3)
    genotypes = simulate("f2", 70, 5).genotypes
    fitted = sum(genotypes[:, rng.integers(912, size=120)] * rng.normal(size=120) for _ in range(3))
    return np.corrcoef(np.hstack([fitted, fitted[:, -10:]]).T)


@pytest.mark.parametrize("kind", KINDS)
def test_rows_match_highs(kind, no_fallback):
    rng = np.random.default_rng(KINDS.index(kind))
    feasible = []
    for tolerance in (0, 0.02, 0.1, 0.25, 1 / 3, 0.5, 0.8):
        S = matrix(kind, rng)
        theta = clime(S, tolerance)
        check(S, theta[:3], range(3), tolerance)
        feasible += np.isfinite(theta[:3, 0]).tolist()
    assert any(feasible)


@pytest.mark.parametrize("kind", KINDS)
def test_adaptive_rows_sit_above_their_threshold(kind, no_fallback):
    rng = np.random.default_rng(100 + KINDS.index(kind))
    for _ in range(3):
        S = matrix(kind, rng)
        result = clime_adaptive(S, range(3), floor=0.05, limit=0.55)
        for row, (theta, tolerance) in enumerate(zip(result.theta, result.tolerance, strict=True)):
            assert tolerance == pytest.approx(max(0.05, 1.2 * threshold(S, row)), abs=1e-6)
            if tolerance >= 0.55:
                assert np.isnan(theta).all()
            else:
                check(S, [theta], [row], tolerance)


@pytest.mark.parametrize(("watched", "run"), [(40, 20), (2, 1)])
def test_working_sets_change_nothing(linked, watched, run, no_fallback, monkeypatch):
    # So few in view, and for so few pivots, that a row takes many runs.
    monkeypatch.setattr(simplex, "_WATCHED", watched)
    monkeypatch.setattr(simplex, "_RUN", run)
    result = clime_adaptive(linked, [0, 1], floor=0.01)
    assert np.count_nonzero(result.theta, axis=1).min() > 25
    for row in range(2):
        check(linked, result.theta[[row]], [row], result.tolerance[row])


def test_a_twin_is_feasible_from_one_half(no_fallback):
    S = np.array([[1, 1, 0], [1, 1, 0], [0, 0, 1.0]])
    assert np.isnan(clime(S, 0.499)[:2]).all()
    assert clime(S, 0.5).sum(axis=1) == pytest.approx([0.5, 0.5, 0.5])
    result = clime_adaptive(S, None, floor=0.1)
    assert result.tolerance == pytest.approx([0.6, 0.6, 0.1])
    assert np.isnan(result.theta[:2]).all()
    assert result.theta[2] == pytest.approx([0, 0, 0.9])


def test_limiting_tolerances(no_fallback):
    S = np.cov(np.random.default_rng(0).standard_normal((90, 300)))
    assert clime(S, 0, [0, 89]) == pytest.approx(np.linalg.inv(S)[[0, 89]], abs=1e-9)
    assert not clime(S, 1).any()
    assert not clime(S, 3).any()
    assert clime(S, 0.1, []).shape == (0, 90)
    assert clime(np.zeros((0, 0)), 0.1).shape == (0, 0)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_rescaling_the_matrix_rescales_the_rows(linked, unit, no_fallback):
    expected = clime(linked, 0.3, range(4))
    assert np.isfinite(expected).any()
    np.testing.assert_allclose(clime(unit * linked, 0.3, range(4)) * unit, expected, atol=1e-7)


def test_a_row_does_not_depend_on_the_others(linked):
    together = clime_adaptive(linked, [5, 129, 2, 7], floor=0.1).theta
    np.testing.assert_array_equal(together[[3, 1]], clime_adaptive(linked, [7, 129], 0.1).theta)


def test_an_indefinite_matrix_is_still_solved():
    half = np.random.default_rng(0).integers(-1, 2, (12, 12))
    check(half + half.T, clime(half + half.T, 0.1), range(12), 0.1)


@pytest.mark.parametrize("fault", ["steps", "pivots", "basis", "ray"])
def test_a_failed_row_is_caught_and_solved_again(linked, fault, monkeypatch):
    expected = clime_adaptive(linked, [0], floor=0.01)
    walk, p = solver.walk, len(linked)
    faults = {
        "steps": ("_STEPS_PER_COLUMN", 0),
        "pivots": ("_PIVOTS_PER_COLUMN", 0),
        # Feasible, but optimal for other costs.
        "basis": ("walk", lambda S, scale, _, *rest: walk(S, scale, np.linspace(1, 2, p), *rest)),
        "ray": ("descend", lambda *_: (np.zeros(p), np.eye(p)[0], np.zeros(p))),
    }
    monkeypatch.setattr(solver, *faults[fault])
    found = clime_adaptive(linked, [0], floor=0.01)
    assert found.tolerance == pytest.approx(expected.tolerance, rel=1e-5)
    assert np.abs(found.theta).sum() == pytest.approx(np.abs(expected.theta).sum(), rel=1e-4)


def test_a_ray_alone_proves_a_row_infeasible(linked, no_fallback, monkeypatch):
    descend, least = solver.descend, threshold(linked, 0)
    monkeypatch.setattr(solver, "descend", lambda *a: (np.zeros(len(linked)), *descend(*a)[1:]))
    assert np.isnan(clime(linked, 0.9 * least, [0])).all()
    found = clime_adaptive(linked, [0], floor=0.01, limit=1.1 * least)
    assert np.isnan(found.theta).all()
    assert 1.1 * least <= found.tolerance[0] <= 1.2 * least + 1e-9


def test_a_ray_that_rounding_hid_is_recovered(linked, no_fallback, monkeypatch):
    descend = solver.descend

    def overshoot(*arguments):
        theta, ray, start = descend(*arguments)
        return theta + 1e7 * ray / np.abs(ray).sum(), np.zeros_like(ray), start

    monkeypatch.setattr(solver, "descend", overshoot)
    found = clime_adaptive(linked, [0], floor=0.01)
    assert found.tolerance[0] == pytest.approx(1.2 * threshold(linked, 0), rel=1e-3)
    check(linked, found.theta, [0], found.tolerance[0])


@pytest.mark.parametrize("kind", KINDS)
def test_the_fallback_matches_the_plain_programs(kind, monkeypatch):
    monkeypatch.setattr(solver, "_by_simplex", lambda *_: None)
    rng = np.random.default_rng(KINDS.index(kind))
    for S in (matrix(kind, rng) for _ in range(6)):
        check(S, clime(S, 0.43, [0, 1]), [0, 1], 0.43)
        assert highs.find_threshold(S, 1) == pytest.approx(threshold(S, 1), abs=1e-7)


def test_the_fallback_s_programs_are_small_where_the_rank_is_low(monkeypatch):
    rng, sizes = np.random.default_rng(0), []
    S = np.corrcoef(rng.standard_normal((300, 11)))

    def counted(*arguments, **options):
        matrices = (options[name] for name in ("A_ub", "A_eq") if name in options)
        sizes.append(sum(int((each != 0).sum()) for each in matrices))
        return linprog(*arguments, **options)

    monkeypatch.setattr(solver, "_by_simplex", lambda *_: None)
    monkeypatch.setattr(highs, "linprog", counted)
    found = clime_adaptive(S, [0], floor=0.01, limit=1)
    assert len(sizes) == 2 and max(sizes) < 5 * 300 * 10
    assert found.tolerance[0] == pytest.approx(1.2 * threshold(S, 0), rel=1e-6)
    check(S, found.theta, [0], found.tolerance[0])


def test_a_row_that_nothing_solves_is_reported(monkeypatch):
    monkeypatch.setattr(solver, "walk", lambda *_: None)
    monkeypatch.setattr(highs, "solve_row", lambda *_: None)
    with pytest.warns(ClimeWarning, match=r"rows \[1\]"):
        assert np.isnan(clime(np.eye(2), 0.1, [1])).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones((2, 3)), 0.1), "square"),
        (([[1, 0.5], [0, 1]], 0.1), "symmetric"),
        (([[np.nan]], 0.1), "missing"),
        ((np.eye(2), -0.1), "tolerance"),
        ((np.eye(2), np.nan), "tolerance"),
        ((np.eye(2), 0.1, [2]), "rows"),
        ((np.eye(2), 0.1, [-1]), "rows"),
        ((np.eye(2), 0.1, [0.5]), "rows"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        clime(*arguments)
