"""Small seeded simulations of what `crossfit` promises; the in-sample recipe has to fail them."""

import numpy as np
import pandas as pd
import pytest

from addivlib import AdditiveIV
from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.model.first_stage import fit_first_stage
from addivlib.model.methods import Method
from addivlib.model.outcomes import Outcome
from addivlib.model.permutations import run_control
from addivlib.simulation import simulate
from addivlib.simulation.replicate import score_genes, score_loci


def study(replicates, p, n_causal):
    rows = []
    for seed in range(replicates):
        drawn = simulate("f2", 253, p, 228, seed, n_causal=n_causal)
        model = AdditiveIV(subsamples=0, random_state=seed)
        table = model.fit(
            drawn.expression, drawn.trait, drawn.genotypes, drawn.covariates
        ).summary()
        rows.append(score_genes(table, drawn.beta) | score_loci(table, model.loci(), drawn.beta))
    return pd.DataFrame(rows)


def false_discovery_rate(scores):
    found = scores["significant_null"] + scores["significant_nonzero"]
    return (scores["significant_null"] / found.clip(lower=1)).mean()


def test_crossfit_finds_causal_genes_and_covers_their_effects():
    scores = study(40, 100, 5)
    total = scores.sum()
    assert false_discovery_rate(scores) <= 0.10
    assert total["covered_null"] / total["tested_null"] >= 0.94
    # 0.92 less two Monte Carlo errors of some 180 intervals.
    assert total["covered_nonzero"] / total["tested_nonzero"] >= 0.88
    assert total["significant_nonzero"] / 200 >= 0.45


def test_crossfit_names_the_locus_when_genes_crowd():
    scores = study(8, 1000, 5)
    assert (scores["false_loci"] / scores["significant_loci"].clip(lower=1)).mean() <= 0.10
    assert scores["causal_in_significant_loci"].sum() / 40 >= 0.65
    assert scores["covered_null"].sum() / scores["tested_null"].sum() >= 0.94


def test_confounding_alone_gives_few_discoveries():
    # At a true rate of 0.1, more than 6 of 30 has probability 0.03.
    assert (study(30, 100, 0)["significant_null"] > 0).sum() <= 6


def test_an_in_sample_first_stage_with_a_loose_penalty_would_fail(monkeypatch):
    loose = Method.preset("paper", first_stage_penalty=0.4)
    monkeypatch.setattr(
        "addivlib.model.estimator.fit_first_stage",
        lambda data, _, seed: fit_first_stage(data, loose, seed),
    )
    scores = study(10, 100, 0)
    assert (scores["significant_null"] > 0).sum() > 6
    assert scores["covered_null"].sum() / scores["tested_null"].sum() < 0.94


def test_shuffled_genotypes_give_crossfit_nothing_and_the_in_sample_recipe_stable_genes():
    drawn = simulate("f2", 253, 100, 228, 0)
    sex = drawn.covariates[:, 0].astype(np.int64)
    data = Data(
        GenotypeMatrix(drawn.genotypes), drawn.expression, Adjustment.of(drawn.covariates, sex)
    )
    outcome = Outcome.of(drawn.trait, data.adjustment)

    def controls(method, count):
        return pd.DataFrame(
            run_control(data, [outcome], method, 1, i, 0.1)[0] for i in range(count)
        )

    honest = controls(Method.preset("crossfit", subsamples=10), 20)
    assert (honest["n_significant"] > 0).sum() <= 3
    assert (honest["n_significant_loci"] > 0).sum() <= 3
    assert honest["n_stable"].mean() <= 1
    loose = controls(Method.preset("paper", subsamples=10, first_stage_penalty=0.4), 3)
    assert loose["n_stable"].mean() > 1


@pytest.mark.parametrize(("design", "published"), [("linear", 0.47), ("nonlinear", 0.65)])
def test_estimation_error_against_the_published(design, published):
    errors = {"paper": [], "crossfit": []}
    for seed in range(3):
        drawn = simulate(design, 400, 100, None, seed)
        for method, found in errors.items():
            model = AdditiveIV(method, tuning="bic", repeats=1, random_state=seed)
            model.fit(drawn.expression, drawn.trait, drawn.genotypes)
            found.append(np.abs(model.coef_ - drawn.beta).sum())
    assert np.mean(errors["paper"]) <= 1.15 * published
    assert np.mean(errors["crossfit"]) <= 0.6 * published
