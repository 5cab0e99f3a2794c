"""Windows, solving with no Gram matrix and streaming must all give the fit of the plain route."""

from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from addivlib.core.data import GenotypeMatrix
from addivlib.model.association import scan
from addivlib.model.first_stage import (
    GENE_BLOCK,
    FirstStage,
    fit_first_stage,
    region,
    stage,
    streaming,
)
from addivlib.model.methods import Method

METHODS = {
    "crossfit": Method.preset("crossfit", repeats=1),
    "paper": Method.preset("paper"),
    "ebic": Method.preset("linear", tuning="ebic"),
    "fixed": Method.preset("paper", first_stage_penalty=0.4),
}
each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


@dataclass
class Watched:
    values: np.ndarray
    reads: list = field(default_factory=list)

    @property
    def n_snps(self):
        return self.values.shape[1]

    def read(self, snps):
        self.reads.append(np.arange(self.n_snps)[snps].tolist())
        return self.values[:, snps]


@pytest.fixture
def stream(monkeypatch):
    def start():
        monkeypatch.setattr(stage, "BASIS_ENTRIES", 0)
        monkeypatch.setattr(streaming, "CHUNK_ENTRIES", 15_000)
        monkeypatch.setattr(scan, "CHUNK_ENTRIES", 15_000)
        monkeypatch.setattr(streaming, "KEPT_ENTRIES", 40_000)
        monkeypatch.setattr(streaming, "CANDIDATES", 3)

    return start


@each_method
def test_a_window_is_the_fit_on_its_snps_alone(cross, method):
    data = cross(q=100, p=6)
    windows = np.array([[0, 50], [0, 100], [20, 90], [30, 30], [99, 100], [5, 95]])
    watched = Watched(data.genotypes.values)
    first = fit_first_stage(replace(data, genotypes=watched, windows=windows), method, 0)
    scanned = [list(range(100))] * (method.instrument_fdr < 1)
    assert watched.reads == scanned + [list(range(a, b)) for a, b in windows if b > a]
    assert first.n_instruments.any()
    for gene, (a, b) in enumerate(windows):
        alone = replace(data, genotypes=GenotypeMatrix(watched.values[:, a:b]))
        expected = fit_first_stage(alone, method, 0)
        np.testing.assert_allclose(first.fitted[:, gene], expected.fitted[:, gene], atol=1e-8)
        assert first.scan_p[gene] == pytest.approx(expected.scan_p[gene])
        np.testing.assert_array_equal(
            first.instrument_snp[first.instrument_gene == gene],
            a + expected.instrument_snp[expected.instrument_gene == gene],
        )


@each_method
@pytest.mark.parametrize("room", [0, 3])
def test_solving_with_fewer_gram_matrices_changes_nothing(
    cross, monkeypatch, assert_identical, method, room
):
    data = cross(n=80, q=400, p=GENE_BLOCK + 6)
    expected = fit_first_stage(data, method, 0)
    monkeypatch.setattr(region, "GRAM_ENTRIES", room * 800**2)
    first = fit_first_stage(data, method, 0)
    np.testing.assert_allclose(first.fitted, expected.fitted, atol=1e-7)
    halves = [range(GENE_BLOCK), range(GENE_BLOCK, data.n_genes)]
    shards = [fit_first_stage(data, method, 0, genes) for genes in halves]
    assert_identical(FirstStage.concatenate(shards), first)


@each_method
@pytest.mark.parametrize("continuous", [False, True])
def test_streaming_gives_the_fit_on_all_snps(cross, stream, method, continuous):
    data = cross(q=400, p=6 if continuous else 18, recombination=0.1)
    Z = data.genotypes.values
    data.expression[:, 0], Z[:, 0], Z[:, 300:310] = 2.0, 1.0, 2 - Z[:, 10:20]
    if continuous:
        Z[:, 150] = np.random.default_rng(0).standard_normal(150)
        data.expression[:, 1] += 2 * Z[:, 150] ** 2
    expected = fit_first_stage(data, method, 0)
    stream()
    watched = Watched(Z)
    first = fit_first_stage(replace(data, genotypes=watched), method, 0)
    assert max(map(len, watched.reads)) < 400
    np.testing.assert_allclose(first.scan_p, expected.scan_p, rtol=1e-9)
    np.testing.assert_allclose(first.penalty, expected.penalty)
    np.testing.assert_array_equal(first.basis_size, expected.basis_size)
    np.testing.assert_allclose(first.fitted, expected.fitted, atol=0.02)


def test_streamed_shards_give_the_same_bytes(cross, stream, assert_identical):
    data, method = (
        cross(n=80, q=300, p=GENE_BLOCK + 6),
        Method.preset("crossfit", repeats=1, folds=2),
    )
    stream()
    halves = [range(GENE_BLOCK), range(GENE_BLOCK, data.n_genes)]
    shards = [fit_first_stage(data, method, 0, genes) for genes in halves]
    assert_identical(FirstStage.concatenate(shards), fit_first_stage(data, method, 0))
