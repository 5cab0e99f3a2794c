from dataclasses import replace

import numpy as np
import pytest

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.model.first_stage import FirstStage


@pytest.fixture(scope="session")
def small_world():
    """Return a function that draws data, a known first stage, and the genes' hidden confounder.

    Each gene has a SNP of its own, and there is one covariate.
    """

    def draw(rng, n, p):
        z = rng.binomial(2, 0.5, (n, p)).astype(float)
        hidden, covariate = rng.standard_normal(n), rng.standard_normal((n, 1))
        x = z + 0.7 * hidden[:, None] + 0.3 * covariate + 0.7 * rng.standard_normal((n, p))
        data = Data(GenotypeMatrix(z), x, Adjustment.of(covariate))
        genes, ones = np.arange(p), np.ones(p, np.int64)
        effects = np.tile([-1.0, 0, 1], (p, 1))
        first = FirstStage(
            genes, z, 0.0 * ones, ones, ones, 0.0 * ones, ones > 0, genes, genes, effects, z.std(0)
        )
        # A first stage shrinks its predictions.
        return data, replace(first, fitted=0.8 * z), hidden

    return draw
