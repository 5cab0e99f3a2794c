"""The designs have the moments and the structure that addivlib/simulation/README.md states."""

import numpy as np
import pytest

from addivlib.simulation import simulate
from addivlib.simulation.cross import marker_map
from addivlib.simulation.designs import draw_noise


def regress(y, *columns):
    design = np.column_stack([np.ones(len(y)), *columns])
    coefficients = np.linalg.lstsq(design, y)[0]
    return coefficients[1:], y - design @ coefficients


@pytest.fixture(scope="module")
def cross():
    return simulate("f2", 6000, 300)


def test_f2_genotypes_segregate_and_recombine(cross):
    z, chromosome = cross.genotypes, marker_map(912).chromosome
    assert np.bincount(chromosome).tolist() == [0] + [48] * 19
    assert [np.mean(z == g) for g in range(3)] == pytest.approx([0.25, 0.5, 0.25], abs=0.005)
    # Neighbours correlate at 1 - 2r.
    recombination = (1 - 2 * np.mean((z[:, 1:] - 1) * (z[:, :-1] - 1), axis=0)) / 2
    linked = np.diff(chromosome) == 0
    assert np.mean(np.diff(z)[:, linked] ** 2) / 2 == pytest.approx(0.016, rel=0.02)
    assert recombination[~linked].mean() == pytest.approx(0.5, abs=0.006)


def test_more_markers_make_a_denser_map_of_the_same_genome():
    assert marker_map(9120).position.max() == pytest.approx(
        marker_map(912).position.max(), rel=0.01
    )


def test_f2_genes_have_their_stated_eqtl(cross):
    assert cross.expression.var(axis=0) == pytest.approx(1, abs=0.08)
    genes = np.flatnonzero(cross.instruments[:, 0] >= 0)
    assert len(genes) == 90
    share, dominance = np.zeros(300), []
    for gene in genes:
        x, z = cross.expression[:, gene], cross.genotypes[:, cross.instruments[gene, 0]]
        (additive, heterozygous), residual = regress(x, z, z == 1)
        share[gene] = 1 - residual.var() / x.var()
        dominance.append(heterozygous / additive)
    assert 0.03 < share[genes].min() < 0.1
    assert 0.55 < share.max() < 0.63
    assert np.std(dominance) == pytest.approx(0.7, abs=0.16)
    causal = cross.beta != 0
    assert causal.sum() == 5
    assert share[causal].min() > 0.27
    assert np.all((np.abs(cross.beta[causal]) > 0.5) & (np.abs(cross.beta[causal]) < 0.8))


def test_f2_trait_is_confounded_by_five_factors(cross):
    plain = cross.expression[:, cross.instruments[:, 0] < 0]
    eigenvalues, vectors = np.linalg.eigh(np.cov(plain.T))
    assert eigenvalues[-6] < 0.8 < 10 < eigenvalues[-5]
    assert eigenvalues[:-5].mean() == pytest.approx(0.5, abs=0.01)
    (sex,), rest = regress(cross.trait - cross.expression @ cross.beta, cross.covariates)
    assert sex == pytest.approx(0.5, abs=0.08)
    assert rest.var() == pytest.approx(5 * 0.4**2 + 0.45**2, rel=0.06)
    # Principal components recover the factors, but for a 2.4% share of noise.
    unexplained = regress(rest, plain @ vectors[:, -5:])[1]
    assert unexplained.var() == pytest.approx(0.45**2 + 0.8 * 0.024, rel=0.06)


def test_f2_runs_on_given_genotypes():
    rng = np.random.default_rng(0)
    z = rng.binomial(2, 0.2, (3000, 6)).astype(float)
    z[rng.random(z.shape) < 0.05] = np.nan
    z[:, 0], z[:, 1] = 1, np.nan
    cohort = simulate("f2", 3000, 40, genotypes=z)
    np.testing.assert_array_equal(cohort.genotypes, z)
    assert not np.isin(cohort.instruments, [0, 1]).any()
    assert cohort.expression.var(axis=0) == pytest.approx(1, abs=0.1)


def test_a_few_genes_still_give_five_causal_ones():
    for seed in range(20):
        cohort = simulate("f2", 20, 8, 19, seed)
        assert np.count_nonzero(cohort.beta[cohort.instruments[:, 0] >= 0]) == 5


def test_paper_noise_has_the_stated_covariance():
    epsilon, eta = draw_noise(100_000, 20, np.random.default_rng(0))
    lags = np.abs(np.subtract.outer(range(20), range(20)))
    assert np.cov(epsilon.T) == pytest.approx(0.2**lags, abs=0.02)
    covariance = eta @ epsilon / len(eta)
    confounded = covariance > 0.15
    assert covariance == pytest.approx(0.3 * confounded, abs=0.015)
    assert confounded[:5].all()
    assert confounded.sum() == 10
    assert eta.var() == pytest.approx(1, abs=0.015)


def test_paper_noise_covariance_is_positive_definite_at_its_worst():
    # Adjacent entries help, so the worst place for the five free ones is apart.
    c = np.isin(range(30), [0, 1, 2, 3, 4, 8, 12, 16, 20, 24]) * 0.3
    treatments = 0.2 ** np.abs(np.subtract.outer(range(30), range(30)))
    assert c @ np.linalg.solve(treatments, c) == pytest.approx(0.821, abs=0.001)
    for seed in range(50):
        assert np.isfinite(draw_noise(2, 12, np.random.default_rng(seed))[1]).all()


TERMS = {
    "linear": lambda *z: z,
    "nonlinear": lambda a, b, c, d, e: (a**2, b, c**2, np.sin(np.pi * d), e**2),
    "hard": lambda a, b, c, d, e: (
        -8 * a**2,
        np.sin(np.pi * b),
        2 * np.log(c**2),
        (10 * d) ** 3,
        e**2,
    ),
}


@pytest.mark.parametrize("design", TERMS)
def test_paper_treatments_follow_their_equation(design):
    cohort = simulate(design, 20_000, 12, 30)
    z = cohort.genotypes
    assert np.cov(z.T)[3, 3:7] == pytest.approx(0.2 ** np.arange(4), abs=0.03)
    assert len({frozenset(columns) for columns in cohort.instruments.tolist()}) == 12
    for x, columns in zip(cohort.expression.T, cohort.instruments, strict=True):
        gamma, residual = regress(x, *TERMS[design](*z[:, columns].T))
        assert gamma == pytest.approx(0.875, abs=0.125 + 0.035)
        assert residual.var() == pytest.approx(1, abs=0.04)
    assert np.abs(cohort.beta[:5]) == pytest.approx(0.875, abs=0.125)
    assert not cohort.beta[5:].any()
    eta = cohort.trait - cohort.expression @ cohort.beta
    assert eta.var() == pytest.approx(1, abs=0.04)
    assert np.abs(eta @ z / len(z)).max() < 0.03


@pytest.mark.parametrize("design", ["f2", "hard"])
def test_the_seed_decides_and_the_null_has_no_effect(design):
    first, again, other = (simulate(design, 30, 20, 20, seed) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first.trait, again.trait)
    assert not np.array_equal(first.genotypes, other.genotypes)
    assert not simulate(design, 30, 20, 20, n_causal=0).beta.any()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"design": "f3"}, "unknown design"),
        ({"n": 0}, "n of at least"),
        ({"p": 3}, "n_causal"),
        ({"design": "linear", "q": 4}, "q of at least 5"),
        ({"design": "linear", "genotypes": np.eye(20)}, "only design f2"),
        ({"genotypes": np.eye(19)}, "do not fit"),
        ({"genotypes": np.ones((20, 3))}, "no SNP varies"),
    ],
)
def test_impossible_requests_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        simulate(**{"design": "f2", "n": 20, "p": 10} | changes)
