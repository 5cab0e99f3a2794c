"""What fine-mapping says of cohorts whose truth is built by hand."""

import numpy as np
import pandas as pd
import pytest

from addivlib.core.data import Data, GenotypeMatrix
from addivlib.model.finemap import search, transcriptome
from addivlib.model.finemap.verdicts import REASONS
from addivlib.simulation import simulate
from addivlib.simulation.cross import marker_map
from addivlib.simulation.naming import fine_map_cohort, score_naming


def named(result):
    return np.flatnonzero(result.genes["pip"] > 0.8).tolist()


@pytest.mark.parametrize("placed", [True, False])
def test_a_causal_gene_is_named_and_a_direct_effect_is_not_given_to_one(cross, placed):
    (result,) = cross.run(0.8 * cross.x[:, 0] + cross.z[:, 155] + cross.noise, placed=placed)
    assert named(result) == [0]
    signals = result.signals.set_index("verdict")
    assert signals["lead_snp"].to_dict() == {"gene": 5, "direct": 155}
    assert result.genes["ci_low"][0] < 0.8 < result.genes["ci_high"][0]
    assert result.genes["estimate"].count() == 1
    np.testing.assert_allclose(
        result.candidates.groupby("signal")["probability"].sum(), 1, atol=0.01
    )
    if placed:
        assert (
            signals["start"]["direct"] < cross.snp_map["position"][155] < signals["end"]["direct"]
        )


def test_a_bystander_at_the_causal_variant_is_flagged(cross):
    (result,) = cross.run(cross.z[:, 5] + cross.noise)
    assert result.signals["verdict"].tolist() == ["direct"]
    assert np.flatnonzero(result.genes["explained_by_direct"]).tolist() == [0]
    bystander = result.candidates.set_index("gene").loc[0]
    assert bystander["genetic_probability"] > 0.5 > 0.2 > bystander["probability"]


def test_non_genetic_evidence_chooses_between_genes_of_one_eqtl(cross):
    cross.x[:, 1] = 0.6 * cross.x[:, 0] + 0.4 * cross.z[:, 5] + 0.8 * cross.rng.normal(size=300)
    cross.gene_map.iloc[1] = cross.gene_map.iloc[0]
    (result,) = cross.run(cross.x[:, 0] + cross.noise)
    assert named(result) == [0]
    assert result.candidates["genetic_probability"].max() < 0.8


def test_a_gene_that_copies_the_genotype_is_unresolved(cross):
    cross.x[:, 0] = cross.z[:, 5] + 0.1 * cross.rng.normal(size=300)
    (result,) = cross.run(cross.z[:, 5] + cross.noise)
    (signal,) = result.signals.itertuples()
    assert (signal.verdict, signal.reason) == ("unresolved", "copy_of_genotype")
    assert signal.reason in REASONS
    assert np.isnan(signal.samples_needed) and signal.power < 0.3
    assert set(result.candidates["gene"][result.candidates["in_set"]]) == {0, -1}


def test_a_local_target_of_an_unmeasured_regulator_is_seldom_named(cross):
    """It also has an eQTL of its own at the variant, which alone gives it up to 0.75."""
    chances = []
    for cohort in map(type(cross), range(20)):
        regulator = cohort.z[:, 5] + 0.7 * cohort.rng.normal(size=300)
        cohort.x[:, [0, *range(40, 60)]] += regulator[:, None]
        chances.append(cohort.run(regulator + cohort.noise, max_signals=1)[0].genes["pip"][0])
    assert chances[0] <= 0.8 and np.mean(np.array(chances) > 0.8) <= 0.05
    assert np.median(chances) < 0.6


def test_shuffled_genotypes_give_nothing(cross):
    trait = cross.x[:, 0] + cross.z[:, 155] + cross.noise
    results = [cross.run(trait, data=cross.data().shuffled(cross.rng))[0] for _ in range(10)]
    assert sum(len(result.signals) for result in results) <= 1
    assert not any(named(result) for result in results)


def test_windows_and_a_screened_panel_find_the_same_causes(cross, monkeypatch):
    for module in (search, transcriptome):
        monkeypatch.setattr(module, "PANEL_SNPS", 20)
    windows = np.clip(cross.homes[:, None] + [-3, 4], 0, 190)
    windows[1] = 0
    trait = 0.8 * cross.x[:, 0] + cross.z[:, 15] + cross.noise
    (result,) = cross.run(trait, data=cross.data(windows=windows))
    assert result.signals.set_index("verdict")["lead_snp"].to_dict() == {"gene": 5, "direct": 15}
    assert 1 not in result.candidates["gene"].tolist()


def test_founder_probabilities_that_sum_to_one_serve_as_instruments(cross):
    cross.z = np.eye(8)[cross.rng.integers(8, size=(2, 300))].mean(axis=0)
    cross.x[:, 20] += cross.z @ [0, 4, 0, 0, -2, 0, 1, 0]
    data = cross.data(coding="continuous")
    assert named(cross.run(cross.x[:, 20] + cross.noise, data=data, placed=False)[0]) == [20]


def test_a_trait_is_the_same_alone_and_in_a_batch(cross):
    first, second = cross.x[:, 0] + cross.noise, cross.x[:, 3] + cross.z[:, 155] + cross.noise
    second[::4] = np.nan
    (alone,), (_, together) = cross.run(second), cross.run(first, second)
    assert named(alone) == [3]
    for table in ("genes", "signals", "candidates", "association", "mediators"):
        pd.testing.assert_frame_equal(
            getattr(alone, table), getattr(together, table), check_exact=True
        )


def test_settings_bound_the_signals_and_the_sets(cross):
    cross.x[:, 1], cross.gene_map.iloc[1] = cross.x[:, 0], cross.gene_map.iloc[0]
    trait = cross.x[:, 0] + 0.7 * cross.z[:, 155] + cross.noise
    assert len(cross.run(trait, max_signals=1)[0].signals) == 1
    for coverage, size in ((0.95, 2), (0.3, 1)):
        signal = cross.run(trait, coverage=coverage)[0].signals.set_index("lead_snp").loc[5]
        assert (signal["verdict"], signal["n_candidates"]) == ("unresolved", size)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("samples", [12, 25, 300])
@pytest.mark.parametrize("exact", ["gene", "snp", "neither"])
def test_degenerate_input_gives_probabilities(cross, samples, exact):
    cross.x[:, 7], cross.x[:, 8], cross.z[:, 3], cross.z[:, 4] = 1, cross.z[:, 5], np.nan, 2
    cross.gene_map.iloc[7:9] = cross.gene_map.iloc[[0, 0]]
    trait = {"gene": cross.x[:, 0], "snp": cross.z[:, 5], "neither": cross.noise}[exact].copy()
    trait[samples:] = np.nan
    (result,) = cross.run(trait)
    assert result.genes["pip"].between(0, 1).all()
    assert result.candidates["probability"].between(0, 1).all()
    assert result.genes["pip"][7] == 0
    if samples == 300 and exact != "neither":
        assert result.signals["lead_snp"][0] == 5


def test_one_gene_and_one_snp(cross):
    data = Data(GenotypeMatrix(cross.z[:, [5]]), cross.x[:, :1], cross.data().adjustment)
    cross.snp_map, cross.gene_map = cross.snp_map.iloc[[5]], cross.gene_map.iloc[:1]
    (result,) = cross.run(cross.x[:, 0] + 0.5 * cross.rng.normal(size=300), data=data)
    assert named(result) == [0]


def test_error_and_power_hold_in_the_hard_worlds():
    variants, scores = marker_map(228).frame(), []
    for world in ("direct", "reactive", "network", "neighbours", "hotspot"):
        for seed in (1, 2):
            cohort = simulate(world, 253, 200, 228, seed)
            scores.append(score_naming(fine_map_cohort(cohort, variants, seed), cohort, variants))
    total = pd.DataFrame(scores).sum()
    assert total["named_nonzero"] >= 0.7 * 50
    assert total["named_null"] <= 0.1 * total["named_nonzero"]
    assert total["sets_holding_truth"] >= 0.9 * total["signals"]
