"""Each hypothesis on a cohort in which it is the truth, and what the tables then say."""

import numpy as np
import pandas as pd
import pytest

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.core.interactions import Interaction
from addivlib.core.positions import Positions
from addivlib.model.finemap.labels import label
from addivlib.model.outcomes import Outcome
from addivlib.model.scans.settings import ScanSettings
from addivlib.model.scans.traits import scan_traits

SEX = np.arange(300) % 2


def only(result):
    (signal,) = result.signals.itertuples()
    return signal


def test_a_gene_that_responds_to_the_trait_is_not_named(cross):
    trait, cross.gene_map.iloc[20] = (
        cross.z[:, 155] + cross.noise,
        (16, *[cross.snp_map["position"][155]] * 2),
    )
    cross.x[:, 20] += trait
    (result,) = cross.run(trait)
    gene = result.candidates.set_index("gene").loc[20]
    assert gene["nongenetic_z"] > 5
    assert gene["probability"] < 0.5 < gene["reverse_probability"]


def test_a_distant_mediator_is_named_and_rules_out_a_direct_effect(cross):
    cross.gene_map.iloc[0] = cross.gene_map.iloc[9]
    (result,) = cross.run(cross.x[:, 0] + cross.noise)
    signal, mediator = only(result), result.mediators.iloc[0]
    assert (signal.verdict, signal.reason) == ("unresolved", "distant_mediator")
    assert mediator["gene"] == 0 and mediator["probability"] > 0.8 < result.genes["pip"][0]
    assert abs(mediator["estimate"] - 1) < 2 * mediator["se"]


def test_a_local_gene_and_the_distant_one_that_it_drives_are_both_named(cross):
    cross.gene_map.iloc[20] = cross.gene_map.iloc[9]
    cross.x[:, 20] += 1.5 * cross.x[:, 0]
    (result,) = cross.run(0.6 * cross.x[:, 20] + 1.5 * cross.rng.normal(size=300))
    assert (only(result).verdict, only(result).lead_gene) == ("gene", 0)
    assert result.mediators["gene"][0] == 20 and result.mediators["probability"][0] > 0.8


@pytest.mark.parametrize("damage", ["noise", "shuffled"])
def test_expression_that_shows_nothing_gives_no_direct_effect(cross, damage):
    trait = cross.x[:, 0] + 0.5 * cross.noise
    worse = {"noise": cross.x + 20 * cross.rng.normal(size=(300, 60)), "shuffled": cross.x[::-1]}
    cross.x = worse[damage]
    (result,) = cross.run(trait)
    assert (only(result).verdict, only(result).reason) == ("unresolved", "unjudged")
    assert result.candidates.set_index("gene")["in_set"][0]


def test_one_wild_sample_does_not_hide_the_gene(cross):
    trait = cross.x[:, 0] + cross.noise
    cross.x[0] = 2 ** (cross.x[0] + 10)
    assert only(cross.run(trait)[0]).lead_gene == 0


def test_probes_of_one_gene_are_one_candidate(cross):
    trait, true = cross.x[:, 0] + cross.noise, cross.x[:, [0]].copy()
    cross.x[:, :2] = true + 0.3 * cross.rng.normal(size=(300, 2))
    cross.gene_map.iloc[1] = cross.gene_map.iloc[0]
    cross.gene_map["symbol"] = ["Abc", "Abc", *[""] * 58]
    (result,) = cross.run(trait)
    (gene,) = result.candidates[result.candidates["gene"].isin([0, 1])].itertuples()
    assert only(result).verdict == "gene" and gene.probability > 0.9
    assert sorted(column for column, _ in gene.measurements) == [0, 1]


@pytest.mark.parametrize("chain", [True, False])
def test_a_transcript_is_cleared_only_if_it_does_not_drive_the_protein(cross, chain):
    driver = cross.x[:, 0] if chain else cross.z[:, 5] + cross.rng.normal(size=300)
    cross.x[:, 30], cross.gene_map.iloc[30] = (
        driver + 0.7 * cross.rng.normal(size=300),
        cross.gene_map.iloc[0],
    )
    cross.gene_map["gene"] = [f"g{i % 30}" if i in (0, 30) else f"g{i}" for i in range(60)]
    data = cross.data(tissues=np.arange(60) // 30, measured=np.ones((300, 2), bool))
    (result,) = cross.run(cross.x[:, 30] + 1.5 * cross.noise, data=data)
    assert only(result).lead_gene == 30 and result.genes["pip"][30] > 0.8
    assert result.genes["pip"][0] > 0.8 if chain else result.genes["pip"][0] < 0.2
    genes = cross.gene_map.assign(tissue=np.repeat(["liver", "protein"], 30))
    said = label(result, "y", genes, cross.snp_map).candidates["measurements"][0]
    assert said.startswith("g0 in protein 1.00; g0 in liver")


def test_genes_of_one_symbol_are_one_only_where_they_lie_together():
    places = {"chromosome": [1, 1, 1, 2, 1, 1], "start": [1e6, 1.1e6, 9e7, 1e6, 1e6, 1e6]}
    genes = pd.DataFrame(places | {"end": 1e8, "symbol": ["U6"] * 4 + ["-", "-"]})
    assert Positions.of(None, genes, 1).gene_number.tolist() == [0, 0, 2, 3, 4, 5]


@pytest.mark.parametrize("follows", [True, False])
def test_a_further_eqtl_counts_for_a_gene_if_the_trait_follows_it(cross, follows):
    cause = cross.x[:, 0].copy()
    before = cross.run(cause + cross.noise, max_signals=1)[0].candidates.set_index("gene")
    cross.x[:, 0] += 0.7 * cross.z[:, 175]
    (result,) = cross.run(cause + 0.7 * cross.z[:, 175] * follows + cross.noise, max_signals=1)
    gain = result.candidates.set_index("gene")["genetic_probability"][0] - 0.75
    assert before["genetic_probability"][0] <= 0.75
    assert gain > 0.05 if follows else gain < -0.2


@pytest.mark.parametrize("effects", [(1, -1), (0, 1.5)])
def test_a_gene_can_act_in_one_group_or_oppositely_in_two(cross, effects):
    by = [Interaction("sex", 1.0 * SEX, ("F", "M"))]
    data = Data(GenotypeMatrix(cross.z), cross.x, Adjustment.of(1.0 * SEX[:, None], SEX))
    trait = np.array(effects)[SEX] * cross.x[:, 0] + cross.noise
    (result,) = cross.run(trait, data=data, interactions=by, max_signals=1)
    assert (only(result).verdict, only(result).lead_gene) == ("gene", 0)
    for _, group, _, low, high in result.candidates["group_effects"][0]:
        assert low < effects[int(group)] < high
    tables = label(result, "y", pd.DataFrame({"gene": range(60)}), cross.snp_map, (), by)
    assert tables.signals["interaction"][0] == "sex" or sum(effects)
    assert tables.candidates["group_effects"][0].startswith("F ")


def test_an_effect_that_is_the_same_in_both_groups_is_a_plain_signal(cross):
    data = Data(GenotypeMatrix(cross.z), cross.x, Adjustment.of(1.0 * SEX[:, None], SEX))
    by = [Interaction("sex", 1.0 * SEX, ("F", "M"))]
    assert (
        only(cross.run(cross.x[:, 0] + cross.noise, data=data, interactions=by)[0]).interaction
        == -1
    )


@pytest.mark.parametrize("scale", [np.asarray, np.exp])
def test_a_trait_that_is_a_row_of_the_expression_is_not_its_own_cause(cross, scale):
    cross.x[:, 20], cross.gene_map.iloc[20] = (
        0.3 * (cross.x[:, 0] + cross.noise),
        cross.gene_map.iloc[0],
    )
    (result,) = cross.run(scale(cross.x[:, 20]))
    assert result.genes["pip"][20] == 0 and result.genes["pip"][0] > 0.8


def test_every_significant_peak_has_a_signal(cross):
    trait = cross.x[:, 0] + cross.z[:, [35, 75, 115]] @ [0.6, 0.55, 0.5] + cross.noise
    mapper, outcome = cross.mapper(), Outcome.of(trait, cross.data().adjustment)
    chromosomes = mapper.positions.snp_chromosome
    (scan,) = scan_traits(mapper.data, [outcome], chromosomes, [], ScanSettings(), 1)
    # Call the suggestive ones significant too, and add one at which nothing happens.
    peaks = pd.concat([scan.peaks, scan.peaks[:1].assign(lead_snp=185, lod=1.0)], ignore_index=True)
    result = mapper.map(outcome, peaks.assign(level="significant"))
    signals = result.signals.set_index("signal").loc[result.peaks.sort_values("peak")["signal"]]
    assert signals["chromosome"].tolist() == chromosomes[peaks["lead_snp"]].tolist()
    assert signals["probability"].iloc[-1] < 0.5 and signals["reason"].iloc[-1] == "weak_signal"


def test_a_region_gives_its_signal_as_it_is_or_else_its_best_marker(cross):
    mapper = cross.mapper()
    outcome = Outcome.of(cross.x[:, 0] + cross.z[:, 155] + cross.noise, mapper.data.adjustment)
    whole, part = mapper.map(outcome), mapper.map(outcome, region=np.arange(10))
    expected = whole.signals[whole.signals["lead_snp"] == 5].reset_index(drop=True)
    pd.testing.assert_frame_equal(part.signals, expected.assign(signal=1))
    quiet = only(mapper.map(outcome, region=np.arange(60, 64)))
    assert 60 <= quiet.lead_snp < 64 and quiet.probability < 0.5


def test_the_samples_on_which_a_verdict_hangs_are_named(cross):
    trait = cross.z[:, 5] + cross.noise
    assert only(cross.run(trait)[0]).influential is None
    cross.x[[7, 8], 0] += 6
    trait[[7, 8]] += 6
    signal = only(cross.run(trait)[0])
    assert signal.verdict == "gene" and set(signal.influential) <= {7, 8}


def test_power_is_the_rate_at_which_a_gene_is_named(cross):
    named, powers, needed = [], [], []
    mapper = cross.mapper(max_signals=1)
    for gene in np.tile(np.arange(10), 4):
        # The trait follows the gene's eQTL, and only part of the rest.
        genetic, share = cross.z[:, cross.homes[gene]], cross.rng.uniform(0.1, 0.7)
        trait = genetic + share * (cross.x[:, gene] - genetic) + 1.8 * cross.rng.normal(size=300)
        for signal in mapper.map(Outcome.of(trait, mapper.data.adjustment)).signals.itertuples():
            named.append(signal.verdict == "gene")
            powers.append(signal.power)
            needed.append(signal.samples_needed)
    assert 0.3 < np.mean(named) < 0.9
    assert np.mean(powers) == pytest.approx(np.mean(named), abs=0.15)
    assert np.isnan(np.array(needed)[named]).all() and np.nanmin(needed) > 300
