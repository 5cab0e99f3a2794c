from dataclasses import fields

import numpy as np
import pytest

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix


def _as_data(genotypes, expression, covariates=None, windows=None):
    n = len(expression)
    covariates = np.empty((n, 0)) if covariates is None else covariates
    genotypes = GenotypeMatrix(np.asarray(genotypes, float))
    return Data(genotypes, expression, Adjustment.of(covariates), windows)


def _cross(n=150, q=60, p=12, seed=0, recombination=0.03):
    """Linked hard calls, two covariates, and expression with an eQTL in two genes out of three."""
    rng = np.random.default_rng(seed)
    crossovers = rng.random((2, n, q)) < np.where(np.arange(q) % 20, recombination, 0.5)
    genotypes = (crossovers.cumsum(axis=2) % 2).sum(axis=0).astype(float)
    covariates = np.column_stack([rng.integers(0, 2, n), rng.standard_normal(n)])
    eqtl = genotypes[:, rng.integers(0, q, p)]
    strength = rng.uniform(0.5, 1.5, p) * (np.arange(p) % 3 > 0)
    expression = strength * (eqtl + 0.7 * (eqtl == 1)) + rng.standard_normal((n, p))
    return _as_data(genotypes, 5 + expression + covariates @ rng.normal(0, 0.5, (2, p)), covariates)


def _assert_identical(one, other):
    for field in fields(one):
        a, b = getattr(one, field.name), getattr(other, field.name)
        assert (a.dtype, a.shape) == (b.dtype, b.shape), field.name
        assert a.tobytes() == b.tobytes(), field.name


@pytest.fixture
def as_data():
    return _as_data


@pytest.fixture
def cross():
    return _cross


@pytest.fixture
def assert_identical():
    return _assert_identical
