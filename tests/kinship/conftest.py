from pathlib import Path

import numpy as np
import pytest

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.model.kinship.matrix import compute_kinship
from addivlib.simulation import cross
from addivlib.simulation.families import draw_families, simulate_related


@pytest.fixture(scope="session")
def peers():
    """What GEMMA, R/qtl2 and PLINK 2 wrote for benchmarks/validation/kinship_peers.py."""
    return Path(__file__).parent / "peers"


@pytest.fixture(scope="session")
def as_data():
    def make(genotypes, expression=None, covariates=None, strata=None):
        none = np.zeros((len(genotypes), 0))
        adjustment = Adjustment.of(none if covariates is None else covariates, strata)
        expression = none if expression is None else expression
        return Data(GenotypeMatrix(genotypes), expression, adjustment)

    return make


@pytest.fixture(scope="session")
def colony(as_data):
    """A small cohort of families: its truth, and its data with kinship."""
    genotypes, families = draw_families(120, 95, 10, np.random.default_rng(0))
    drawn = simulate_related(genotypes, families, 70, 0)
    data = as_data(genotypes, drawn.expression, drawn.covariates)
    return drawn, data.with_kinship(compute_kinship(data, cross.marker_map(95).chromosome))


@pytest.fixture(scope="session")
def gls():
    """Return a function for coefficients and the residual sum of squares, by dense algebra."""

    def fit(y, design, covariance):
        root = np.linalg.cholesky(covariance)
        y, design = np.linalg.solve(root, y), np.linalg.solve(root, design)
        coefficients = np.linalg.lstsq(design, y, rcond=None)[0]
        return coefficients, np.sum((y - design @ coefficients) ** 2)

    return fit
