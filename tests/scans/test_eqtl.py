from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from addivlib.core.positions import Positions
from addivlib.model.association.scan import Columns
from addivlib.model.genes import GENE_BLOCK
from addivlib.model.kinship.matrix import compute_kinship
from addivlib.model.scans.eqtl_map import map_eqtl
from addivlib.model.scans.genes import GeneScans, scan_genes
from addivlib.model.scans.inflation import inflations
from addivlib.model.scans.settings import ScanSettings
from addivlib.simulation import cross
from addivlib.simulation.families import draw_families

SETTINGS = ScanSettings()


def mapped(data, positions, settings=SETTINGS):
    return map_eqtl(data, scan_genes(data, positions, settings), positions, settings, 1)


@pytest.fixture
def three(f2):
    """Gene 0 has a local eQTL, one far along its chromosome, and one on another."""
    x = f2.noise(3)
    x[:, 0] += f2.z[:, [2, 28, 75]] @ [2.0, 1.4, 1.0]
    return x, f2.positions([2, 50, 100])


def test_each_independent_eqtl_has_one_row(f2, three):
    x, positions = three
    rows = mapped(f2.data(x), positions).eqtl.query("gene == 0")
    assert rows["local"].tolist() == [True, False, False]
    assert ((rows["first_snp"] - 1 <= [2, 28, 75]) & (rows["last_snp"] + 1 >= [2, 28, 75])).all()
    null = sm.OLS(x[:, 0], base := sm.add_constant(f2.sex)).fit()
    for row in rows.itertuples():
        fit = sm.OLS(x[:, 0], np.column_stack([base, z := f2.z[:, row.snp], z == 1])).fit()
        assert row.lod == pytest.approx((fit.llf - null.llf) / np.log(10))
        assert row.variance_explained == pytest.approx(1 - fit.ssr / null.ssr)


def test_the_local_window_can_be_set(f2, three):
    found = mapped(f2.data(three[0]), three[1], ScanSettings(local_window=10**9))
    assert found.eqtl.query("gene == 0")["local"].tolist() == [True, True, False]


def test_cis_windows_bound_the_search_and_the_intervals(f2, three):
    data = f2.data(three[0], windows=np.array([[2, 6], [50, 50], [90, 110]]))
    found = mapped(data, three[1])
    (row,) = found.eqtl.query("gene < 2").itertuples()
    assert row.local and 2 <= row.first_snp <= row.last_snp < 6 and np.isnan(found.reach)


def test_without_positions_the_eqtl_are_found_and_none_is_local(f2, three):
    found = mapped(f2.data(three[0]), Positions.of(None, None, 150, 3))
    assert found.eqtl.query("gene == 0")["local"].tolist() == [False] * 3


def test_an_outlier_makes_no_eqtl(f2):
    f2.z[:, 7] = np.arange(f2.n) < 3
    x = f2.noise(20)
    x[0] = 1000
    assert 7 not in mapped(f2.data(x), f2.positions([7] * 20)).eqtl["snp"].tolist()


def test_the_false_discovery_rate_holds_for_local_and_for_distant_eqtl(f2):
    x, causes = f2.noise(1500), np.arange(600) % 150
    x[:, :600] += 0.8 * f2.z[:, causes]
    homes = np.arange(1500) % 150
    homes[300:600] = (homes[300:600] + 60) % 150
    eqtl = mapped(f2.data(x), f2.positions(homes), ScanSettings(permutations=20)).eqtl
    true = (eqtl["gene"] < 600) & (eqtl["snp"] // 30 == eqtl["gene"] % 150 // 30)
    true &= ~eqtl.assign(true=true).duplicated(["gene", "true"])
    assert true.sum() > 570
    assert ((~true).groupby(eqtl["local"]).mean() < 0.05).tolist() == [True, True]


def test_a_hotspot_is_found_and_a_shared_factor_makes_none(f2):
    x, homes = f2.noise(120), np.arange(120)
    x[:, 60:] += 2 * f2.noise(1)
    assert mapped(f2.data(x), f2.positions(homes)).hotspots.empty
    x[:, :30] += f2.z[:, [135]]
    found = mapped(f2.data(x), f2.positions(homes))
    (spot,) = found.hotspots.itertuples()
    assert spot.first_snp <= 135 <= spot.last_snp and spot.n_targets >= 29
    assert found.eqtl.query("hotspot == 1")["gene"].max() < 30


def test_each_tissue_is_mapped_in_its_own_samples(f2, three):
    x, has = np.hstack([three[0]] * 2), np.arange(f2.n) < 150
    x[~has, 3:] = 50
    measured, positions = np.column_stack([has | True, has]), f2.positions([2, 50, 100] * 2)
    both = mapped(f2.data(x, tissues=np.arange(6) // 3, measured=measured), positions).eqtl
    alone = mapped(f2.data(three[0]).take(np.flatnonzero(has)), three[1]).eqtl
    second = both.query("gene >= 3").reset_index(drop=True)
    pd.testing.assert_frame_equal(second.assign(gene=second["gene"] - 3), alone)


@pytest.mark.parametrize("related", [False, True])
def test_shards_give_the_same_bytes(f2, related):
    data, positions = f2.data(f2.noise(70) + f2.z[:, :70]), f2.positions(np.arange(70))
    data = data.with_kinship(compute_kinship(data, f2.chromosomes)) if related else data
    runs = None, range(GENE_BLOCK), range(GENE_BLOCK, 70)
    whole, *shards = (scan_genes(data, positions, SETTINGS, genes) for genes in runs)
    joined = GeneScans.concatenate(shards)
    pd.testing.assert_frame_equal(whole.eqtl, joined.eqtl, check_exact=True)
    assert (whole.tested == joined.tested).all() and whole.eqtl["gene"].nunique() == 70


def test_inflation_is_what_kinship_leaves_and_spares_a_lone_chromosome(f2):
    f2.z, families = draw_families(f2.n, 380, 10, f2.rng)
    chromosomes, data = cross.marker_map(380).chromosome, f2.data()
    kinship = compute_kinship(data, chromosomes)
    blind = data.with_kinship(replace(kinship.whole(), matrix=np.eye(f2.n)))
    groups = [Columns(f2.noise(30).T), Columns((f2.noise(30) + f2.noise(30)[families]).T)]
    chance, shared = map(np.median, inflations(blind, groups, chromosomes, SETTINGS.terms))
    assert chance < 1.15 and shared > 3
    assert (np.hstack(inflations(blind, groups, 0 * chromosomes, SETTINGS.terms)) == 1).all()
