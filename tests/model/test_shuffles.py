import numpy as np
import pytest

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.model import permutations
from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import fit_first_stage
from addivlib.model.methods import Method
from addivlib.model.outcomes import Outcome
from addivlib.model.selection.stability import select_in_subsamples, stable_genes


@pytest.mark.parametrize(("confounding", "any_stable"), [(3.0, True), (0.0, False)])
def test_stopping_early_leaves_the_count_of_stable_genes_alone(
    confounding, any_stable, monkeypatch
):
    rng = np.random.default_rng(0)
    genotypes, x = rng.binomial(2, 0.5, (80, 40)).astype(float), rng.standard_normal((80, 60))
    data = Data(GenotypeMatrix(genotypes), x, Adjustment.of(np.zeros((80, 0))))
    outcome = Outcome.of(confounding * x[:, 0] + rng.standard_normal(80), data.adjustment)
    method = Method.preset(
        "paper", first_stage_penalty=0.2, subsamples=40, stability_threshold=0.95
    )
    drawn = []

    def counted(*arguments):
        drawn.extend(arguments[-1])
        return select_in_subsamples(*arguments)

    monkeypatch.setattr(permutations, "select_in_subsamples", counted)
    (row,) = permutations.run_control(data, [outcome], method, 1, 0, 0.1)

    shuffled = permutations.shuffle(data, 1, 0)
    first = fit_first_stage(shuffled, method, 1)
    (every,) = select_in_subsamples(shuffled, first, [outcome], method, 1, range(40))
    exposures = build_exposures(shuffled, first, outcome, method)
    stable = stable_genes(every.probabilities(60, 40).max(axis=1), exposures.genes, method)
    assert row["n_stable"] == stable.sum()
    assert stable.any() == any_stable == (len(drawn) == 40)
