import numpy as np
import pytest

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import fit_first_stage
from addivlib.model.methods import Method
from addivlib.model.outcomes import Outcome


@pytest.fixture(scope="session")
def stage():
    """Return a function from arrays to a method's data, first stage and exposures."""

    def run(x, y, z, covariates=None, name="crossfit", **settings):
        n = len(y)
        covariates = np.zeros((n, 0)) if covariates is None else covariates
        data = Data(GenotypeMatrix(z), x, Adjustment.of(covariates))
        method = Method.preset(name, **settings)
        first = fit_first_stage(data, method, 0)
        return data, first, build_exposures(data, first, Outcome.of(y, data.adjustment), method)

    return run


@pytest.fixture(scope="session")
def few_genes():
    """Three confounded genes on eight SNPs, with a covariate and unequal noise: x, y, z, c."""
    rng = np.random.default_rng(0)
    n = 500
    z = rng.binomial(2, 0.4, (n, 8)).astype(float)
    covariates = rng.standard_normal((n, 1))
    hidden = rng.standard_normal(n)
    weights = np.zeros((8, 3))
    weights[[0, 1, 2], 0] = 1.0, 0.8, -0.9
    weights[[2, 3], 1] = 0.5, 1.0
    weights[4, 2] = 1.2
    x = z @ weights + hidden[:, None] + 0.5 * covariates + rng.standard_normal((n, 3))
    noise = rng.standard_normal(n) * (0.5 + z[:, 0])
    return x, x @ [0.7, -0.5, 0.0] + hidden + covariates[:, 0] + noise, z, covariates
