import numpy as np
import pytest

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.model.methods import Method
from addivlib.model.outcomes import Outcome
from addivlib.model.selection.stability import (
    Selections,
    half_sample,
    select_in_subsamples,
    selection_budget,
)
from addivlib.simulation import simulate


def test_complementary_pairs_share_no_sample():
    method = Method.preset("crossfit")
    halves = [half_sample(101, number, method, 1) for number in range(4)]
    assert {len(half) for half in halves} == {50}
    assert not set(halves[2]) & set(halves[3])
    assert set(halves[0]) & set(halves[2])


@pytest.mark.parametrize(
    ("threshold", "expected"),
    # sqrt(1000 / C), with C = 1 / (2 (2 t - 1 - 1/100)) up to 0.75 and 4 (1 - t + 1/100) / 1.02
    [(0.6, 19), (0.75, 31), (0.9, 48)],
)
def test_budget_meets_the_bound(threshold, expected):
    method = Method.preset("crossfit", stability_threshold=threshold)
    assert selection_budget(1000, method) == expected


def test_a_bound_needs_a_majority():
    with pytest.raises(ValueError, match=r"above 0\.5"):
        Method.preset("paper", false_selections=1)


@pytest.mark.parametrize("name", ["crossfit", "paper"])
def test_shards_of_subsamples_add_up(stage, name):
    drawn = simulate("f2", 200, 40, 114, seed=0)
    data, first, _ = stage(drawn.expression, drawn.trait, drawn.genotypes, name=name)
    arguments = data, first, [Outcome.of(drawn.trait, data.adjustment)], Method.preset(name), 1
    (whole,) = select_in_subsamples(*arguments, range(4))
    parts = [select_in_subsamples(*arguments, part)[0] for part in (range(3), range(3, 4))]
    assert len(whole.gene)
    np.testing.assert_array_equal(
        whole.probabilities(40, 4), Selections.concatenate(parts).probabilities(40, 4)
    )


def test_a_refitted_subsample_sees_no_other_sample(stage):
    drawn = simulate("f2", 200, 40, 114, seed=0)
    method = Method.preset("paper", refit_subsamples=True)
    unseen = np.setdiff1d(np.arange(200), half_sample(200, 0, method, 1))
    found = []
    for factor in (1, -5):
        x = drawn.expression.copy()
        x[unseen] *= factor
        data, first, _ = stage(x, drawn.trait, drawn.genotypes, name="paper")
        outcome = Outcome.of(drawn.trait, data.adjustment)
        found += select_in_subsamples(data, first, [outcome], method, 1, range(1))
    assert len(found[0].gene)
    np.testing.assert_array_equal(found[0].gene, found[1].gene)


def test_shuffling_moves_whole_genomes_within_strata():
    strata = np.arange(40) % 2
    genotypes = np.column_stack([np.arange(40.0), np.arange(40.0) * 2])
    data = Data(
        GenotypeMatrix(genotypes), np.zeros((40, 1)), Adjustment.of(np.zeros((40, 0)), strata)
    )
    shuffled = data.shuffled(np.random.default_rng(0)).read_genotypes(slice(None))
    assert sorted(shuffled[:, 0]) == list(range(40))
    assert np.mean(shuffled[:, 0] != genotypes[:, 0]) > 0.7
    np.testing.assert_array_equal(shuffled[:, 0] % 2, strata)
    np.testing.assert_array_equal(shuffled[:, 1], shuffled[:, 0] * 2)
