from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from addivlib.core.relatives import Relatives
from addivlib.model.kinship import thresholds
from addivlib.model.kinship.auto import choose_kinship, measure_inflation
from addivlib.model.methods import Method
from addivlib.model.selection.stability import half_sample
from addivlib.simulation import cross
from addivlib.simulation.families import draw_families, draw_strains

CHROMOSOMES = cross.marker_map(380).chromosome


def whole(groups, parts):
    return all(len(set(parts[groups == group])) == 1 for group in set(groups))


@pytest.mark.parametrize("chromosomes", [CHROMOSOMES, None])
def test_auto_leaves_an_intercross_alone_and_knows_its_own_error(as_data, chromosomes):
    rng = np.random.default_rng(0)
    cohorts = [as_data(cross.draw_cross(80, 380, rng)) for _ in range(40)]
    assert not any(choose_kinship(data, "auto", chromosomes)[0] for data in cohorts)
    inflation, sd = np.array([measure_inflation(data, chromosomes) for data in cohorts]).T
    scores = (inflation - 1) / sd
    assert abs(scores.mean()) < 0.5
    assert 0.65 < scores.std() < 1.35


def test_inflation_is_the_mean_r2_of_unlinked_snps(as_data, monkeypatch):
    z, _ = draw_families(200, 380, 8, np.random.default_rng(0))
    varies = z.std(axis=0) > 0
    z, chromosomes = z[:, varies] / z[:, varies].std(axis=0), CHROMOSOMES[varies]
    r2 = np.corrcoef(z.T)[chromosomes[:, None] != chromosomes] ** 2
    assert measure_inflation(as_data(z), chromosomes)[0] == pytest.approx(199 * r2.mean())
    monkeypatch.setattr(thresholds, "SURVEY_SAMPLES", 100)
    assert measure_inflation(as_data(z), chromosomes)[0] == pytest.approx(199 * r2.mean(), rel=0.15)


def test_families_are_found(as_data):
    z, families = draw_families(150, 380, 10, np.random.default_rng(0))
    kinship, finding = choose_kinship(as_data(z), "auto", CHROMOSOMES)
    assert finding.used
    assert "150 samples form 10 families" in finding.sentence
    assert adjusted_rand_score(families, kinship.relatives.families) > 0.95


def test_replicates_are_found_despite_wrong_calls(as_data):
    rng = np.random.default_rng(0)
    z, strains = draw_strains(120, 380, 40, rng)
    z = np.where(rng.random(z.shape) < 0.01, 2 - z, z)
    kinship, finding = choose_kinship(as_data(z))
    assert "hold 40 distinct genomes" in finding.sentence
    np.testing.assert_array_equal(kinship.relatives.genomes, strains)


def test_covariates_that_account_for_the_structure_turn_auto_off(as_data):
    rng = np.random.default_rng(0)
    population = np.arange(200) % 2
    z = rng.binomial(2, rng.uniform(0.2, 0.8, (2, 380))[population]).astype(float)
    assert choose_kinship(as_data(z), "auto", CHROMOSOMES)[1].used
    assert not choose_kinship(as_data(z, covariates=population[:, None] * 1.0))[1].used


def test_auto_says_when_the_genotypes_cannot_tell(as_data):
    data = as_data(draw_families(60, 380, 4, np.random.default_rng(0))[0])
    assert "too little of the genome" in choose_kinship(data, "auto", 0 * CHROMOSOMES)[1].sentence
    assert "not genotypes" in choose_kinship(replace(data, coding="continuous"))[1].sentence
    assert not choose_kinship(data, "none")[0]
    with pytest.raises(ValueError, match="kinship must be"):
        choose_kinship(data, "yes")


def test_splits_keep_families_whole_unless_they_exceed_a_part():
    families = np.repeat(np.arange(13), [60, *[10] * 8, *[2] * 4])
    relatives, rng = Relatives(families, np.arange(148) // 2), np.random.default_rng(0)
    for _ in range(20):
        folds = relatives.split(5, rng)
        assert whole(families[60:], folds[60:])
        assert whole(relatives.genomes, folds)
        assert np.ptp(np.bincount(folds)) <= 10


def test_half_samples_are_complementary_and_of_whole_families():
    relatives = Relatives(np.arange(100) // 10, np.arange(100))
    halves = [half_sample(100, i, Method.preset("crossfit"), 1, relatives) for i in range(4)]
    assert sorted([*halves[0], *halves[1]]) == list(range(100))
    assert set(halves[0]) != set(halves[2])
    assert all(whole(relatives.families, np.isin(np.arange(100), half)) for half in halves)


def test_a_shuffle_gives_a_family_the_genomes_of_another_within_strata():
    families, sex = np.arange(120) // 12, np.arange(120) % 2
    donors = Relatives(families, np.arange(120)).donors(sex, np.random.default_rng(0))
    assert sorted(donors) == list(range(120))
    np.testing.assert_array_equal(sex[donors], sex)
    assert whole(families, families[donors])
    assert (families[donors] != families).all()


def test_a_shuffle_gives_a_strain_one_other_genome():
    strains = np.repeat(np.arange(12), np.arange(12) % 4 + 2)
    sex = np.arange(len(strains)) % 2
    given = strains[Relatives(strains, strains).donors(sex, np.random.default_rng(0))]
    assert whole(strains, given)
    assert (given != strains).all()
    assert len(set(given)) == 12
