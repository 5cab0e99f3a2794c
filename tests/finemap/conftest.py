import numpy as np
import pandas as pd
import pytest

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.core.positions import Positions
from addivlib.model.finemap.settings import FineMapSettings
from addivlib.model.finemap.stage import FineMapper
from addivlib.model.outcomes import Outcome
from addivlib.model.scans.settings import ScanSettings
from addivlib.simulation.cross import draw_cross, marker_map


class Cross:
    """300 mice and 60 genes. The first ten have an eQTL, each on a chromosome of its own."""

    def __init__(self, seed=0):
        self.rng = rng = np.random.default_rng(seed)
        self.z, self.snp_map = draw_cross(300, 190, rng), marker_map(190).frame()
        self.homes = np.concatenate([np.arange(10) * 10 + 5, rng.integers(190, size=50)])
        self.hidden = rng.standard_normal(300)
        self.x = rng.standard_normal((300, 60)) + np.outer(self.hidden, rng.normal(0, 0.7, 60))
        self.x[:, :10] += self.z[:, self.homes[:10]]
        self.noise = self.hidden + 0.7 * rng.standard_normal(300)
        places = self.snp_map.iloc[self.homes]
        at = places["position"]
        self.gene_map = pd.DataFrame({"chromosome": places["chromosome"], "start": at, "end": at})

    def data(self, **changes):
        return Data(GenotypeMatrix(self.z), self.x, Adjustment.of(np.empty((300, 0))), **changes)

    def mapper(self, data=None, placed=True, interactions=(), **settings):
        data = data or self.data()
        maps = (self.snp_map, self.gene_map) if placed else (None, None, self.z.shape[1], 60)
        given = ScanSettings(), interactions, FineMapSettings(**settings), 0.95
        return FineMapper(data, Positions.of(*maps), None, *given)

    def run(self, *traits, **options):
        """Fine-map without a scan, which would add its chance peaks to the probable signals."""
        mapper = self.mapper(**options)
        return [mapper.map(Outcome.of(trait, mapper.data.adjustment)) for trait in traits]


@pytest.fixture
def cross():
    return Cross()
