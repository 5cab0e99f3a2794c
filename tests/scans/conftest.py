import numpy as np
import pandas as pd
import pytest

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.core.positions import Positions


class Cross:
    """An intercross of 200, with sex as a covariate: 5 chromosomes of 30 markers, 4 Mb apart."""

    n, each = 200, 30

    def __init__(self):
        self.rng = np.random.default_rng(0)
        turns = np.where(np.arange(150) % self.each, 0.04, 0.5)
        self.z = 1.0 * np.sum((self.rng.random((2, self.n, 150)) < turns).cumsum(axis=2) % 2, 0)
        self.sex, self.chromosomes = np.arange(self.n) % 2, np.arange(150) // self.each
        self.map = pd.DataFrame(
            {"chromosome": self.chromosomes, "position": 4e6 * (1 + np.arange(150) % self.each)}
        )

    def noise(self, *shape):
        return self.rng.standard_normal((self.n, *shape))

    def data(self, expression=None, **more):
        expression = self.z[:, :0] if expression is None else expression
        adjustment = Adjustment.of(1.0 * self.sex[:, None], self.sex)
        return Data(GenotypeMatrix(self.z), expression, adjustment, **more)

    def positions(self, homes):
        genes = self.map.iloc[homes].rename(columns={"position": "start"})
        return Positions.of(self.map, genes.assign(end=genes["start"]))


@pytest.fixture
def f2():
    return Cross()
