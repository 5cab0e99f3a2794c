from dataclasses import fields, replace

import numpy as np
import pytest
from scipy import stats

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import GenotypeMatrix
from addivlib.core.kinship import Kinship
from addivlib.model.association.coding import Terms
from addivlib.model.association.scan import Columns, best_markers
from addivlib.model.association.scores import normal_scores
from addivlib.model.association.whitening import Whitening
from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import FirstStage, fit_first_stage, stage, streaming
from addivlib.model.first_stage.related import RelatedTraining
from addivlib.model.first_stage.samples import Training
from addivlib.model.inference import summarise
from addivlib.model.iv.given import Given
from addivlib.model.kinship.matrix import compute_kinship, given_kinship
from addivlib.model.methods import Method
from addivlib.model.outcomes import Outcome
from addivlib.model.permutations import run_control
from addivlib.model.selection.second_stage import estimate_effects
from addivlib.model.selection.stability import select_in_subsamples
from addivlib.simulation.families import draw_families, draw_strains, simulate_related
from addivlib.workflow.cache import store

CROSSFIT = Method.preset("crossfit", repeats=1, subsamples=2)


@pytest.fixture(scope="module")
def first(colony):
    return fit_first_stage(colony[1], CROSSFIT, 1)


@pytest.fixture
def one_ratio(monkeypatch):
    monkeypatch.setattr(stage, "shared_ratios", lambda ratios, _: np.ones(len(ratios)))


def everyone(data):
    return Training.everyone(data.adjustment.basis, 1, data.adjustment.relatives)


def assert_same(one, other):
    for field in fields(one):
        np.testing.assert_array_equal(getattr(one, field.name), getattr(other, field.name))


def test_a_fold_is_generalised_least_squares_on_the_other_families(colony, gls, one_ratio):
    drawn, data = colony
    z = drawn.genotypes[:, np.argsort(-drawn.genotypes.std(axis=0))[:2]]
    data = replace(data, genotypes=GenotypeMatrix(z), expression=drawn.expression[:, :1])
    method = CROSSFIT.model_copy(update={"first_stage_penalty": 0.0, "instrument_fdr": 1.0})
    fitted = fit_first_stage(data, method, 1).fitted[:, 0]
    basis = np.hstack([z, z**2]) - np.hstack([z, z**2]).mean(axis=0)
    design = np.hstack([basis, data.adjustment.basis])
    covariance, families = data.adjustment.kinship.matrix + np.eye(120), data.adjustment.relatives
    for fold in everyone(data).split(5, "repeat 0"):
        rows = fold.rows
        assert set(families.families[rows]).isdisjoint(families.families[fold.held])
        slopes = gls(data.expression[rows, 0], design[rows], covariance[np.ix_(rows, rows)])[0]
        np.testing.assert_allclose(fitted[fold.held], basis[fold.held] @ slopes[:4], atol=1e-8)


@pytest.mark.parametrize("tuning", ["bic", "cv"])
def test_a_familys_own_expression_has_no_part_in_its_prediction(colony, one_ratio, tuning):
    drawn, data = colony
    method = CROSSFIT.model_copy(update={"instrument_fdr": 1.0, "tuning": tuning})
    x, family = drawn.expression[:, drawn.beta != 0], data.adjustment.relatives.families == 0
    changed = x + family[:, None] * np.random.default_rng(0).standard_normal(x.shape)
    a, b = (fit_first_stage(replace(data, expression=e), method, 1).fitted for e in (x, changed))
    assert a[family].any()
    assert np.abs(a - b)[~family].max() > 0.01
    np.testing.assert_allclose(a[family], b[family], atol=1e-6)


def test_a_covariate_may_vanish_in_a_fold(colony):
    _, data = colony
    own = Adjustment.of(1.0 * (np.arange(120) < 12)[:, None])
    own = own.with_kinship(data.adjustment.kinship)
    cohort, rows = Training.everyone(own.basis, 1), np.arange(120)
    fold = RelatedTraining(cohort, Whitening.at(own, 1.0), rows[24:], rows[:24], (1, "fold"))
    assert fold.df == 96 - 1


def test_the_scan_is_the_mixed_models_f_test_within_each_window(colony, gls):
    drawn, data = colony
    kinship, windows = given_kinship(data.adjustment.kinship.matrix), np.array([[0, 9], [5, 20]])
    data = replace(data, expression=drawn.expression[:, :2], windows=windows).with_kinship(kinship)
    scores = normal_scores(data.expression.T, data.adjustment.basis)
    best = best_markers(data, [Columns(scores, windows)], Terms())
    smallest, ratios = best.p_value, best.ratio
    for gene, x in enumerate(scores):
        covariance, known = ratios[gene] * kinship.matrix + np.eye(120), data.adjustment.basis
        null, p = gls(x, known, covariance)[1], []
        for z in drawn.genotypes[:, slice(*windows[gene])].T:
            rank = 1 + int(np.bincount(z.astype(int), minlength=3).min() >= 3)
            left = gls(x, np.column_stack([known, z, z**2][: rank + 1]), covariance)[1]
            p.append(stats.f.sf((null / left - 1) * (118 - rank) / rank, rank, 118 - rank))
        assert smallest[gene] == pytest.approx(min(p), rel=1e-6)


def test_shards_give_the_same_bytes(colony, first):
    parts = [fit_first_stage(colony[1], CROSSFIT, 1, run) for run in (range(64), range(64, 70))]
    assert first.n_instruments.any()
    assert_same(FirstStage.concatenate(parts), first)


def test_streaming_gives_the_same_fits(colony, first, monkeypatch):
    monkeypatch.setattr(stage, "BASIS_ENTRIES", 0)
    monkeypatch.setattr(streaming, "CHUNK_ENTRIES", 4000)
    monkeypatch.setattr(streaming, "KEPT_ENTRIES", 10_000)
    monkeypatch.setattr(streaming, "CANDIDATES", 5)
    streamed = fit_first_stage(colony[1], CROSSFIT, 1)
    np.testing.assert_allclose(streamed.fitted, first.fitted, atol=0.01)


def test_the_estimate_is_generalised_two_stage_least_squares(colony, first):
    drawn, data = colony
    trait = np.where(np.arange(120) % 9, drawn.trait, np.nan)
    outcome, held = Outcome.of(trait, data.adjustment), [0, 1]
    exposures = build_exposures(data, first, outcome, CROSSFIT).reweighted(held)
    own, rows = data.adjustment.take(outcome.samples), outcome.samples
    ratios, families = exposures.whitened.covariance.ratios, own.relatives.families
    shared = ratios[0] * own.kinship.matrix + ratios[1] * (families[:, None] == families)
    cells = np.ix_(rows, exposures.genes[held])
    z, x = (np.hstack([values[cells], own.basis]) for values in (first.fitted, data.expression))
    z = np.linalg.solve(np.eye(len(rows)) + shared, z)
    assert ratios.any()
    np.testing.assert_allclose(
        Given(exposures, held).coefficients / exposures.scale[held],
        np.linalg.solve(z.T @ x, z.T @ trait[rows])[:2],
    )


@pytest.mark.parametrize("draw", [draw_families, draw_strains])
def test_a_shared_environment_does_not_inflate_the_tests(as_data, draw):
    rng = np.random.default_rng(0)
    genotypes, groups = draw(240, 190, 12 if draw is draw_families else 40, rng)
    drawn = simulate_related(genotypes, groups, 100, 0, n_causal=0)
    plain = as_data(genotypes, drawn.expression)
    related = plain.with_kinship(compute_kinship(plain))
    first, squares = fit_first_stage(related, CROSSFIT, 1), []
    for _ in range(30):
        trait = rng.standard_normal(240) + rng.standard_normal(40)[groups]
        outcome = Outcome.of(trait, plain.adjustment)
        both = [build_exposures(data, first, outcome, CROSSFIT) for data in (plain, related)]
        squares.append([np.mean(Given(e, []).fit(range(len(e.genes))).score ** 2) for e in both])
    without, with_kinship = np.mean(squares, axis=0)
    assert without > 2
    assert 0.8 < with_kinship < 1.2


def every_stage(data, trait, method):
    first, outcome = fit_first_stage(data, method, 1), Outcome.of(trait, data.adjustment)
    second = estimate_effects(build_exposures(data, first, outcome, method), method, 1)
    (selections,) = select_in_subsamples(data, first, [outcome], method, 1, range(2))
    return first, second, selections, run_control(data, [outcome], method, 1, 0, 0.1)


@pytest.mark.parametrize("name", ["paper", "linear", "naive"])
def test_the_other_methods_never_use_kinship(colony, name):
    drawn, data = colony
    data, method = (
        replace(data, expression=drawn.expression[:, :8]),
        Method.preset(name, subsamples=2),
    )
    *ours, control = every_stage(data, drawn.trait, method)
    *plain, plain_control = every_stage(data.with_kinship(Kinship()), drawn.trait, method)
    for one, other in zip(ours, plain, strict=True):
        assert_same(one, other)
    assert control == plain_control


def test_every_stage_runs_from_stored_files(colony, first, tmp_path):
    drawn, data = colony
    store.save(
        {"a": data.adjustment, "o": Outcome.of(drawn.trait, data.adjustment)}, tmp_path / "f"
    )
    outcome = store.load(Outcome, tmp_path / "f", "o")
    assert outcome.adjustment.kinship.matrix.size == 0
    data = replace(data, adjustment=store.load(Adjustment, tmp_path / "f", "a"))
    again, second, selections, (control,) = every_stage(data, outcome.values, CROSSFIT)
    assert_same(again, first)
    assert control["n_significant_loci"] == 0
    slopes = outcome.associations(data.expression)
    found = summarise(
        data, first, outcome, slopes, CROSSFIT, 1, second, None, selections, 0.95, 0.1
    )
    assert (found.effects["status"] == "tested").any()
    assert len(found.diagnostics)
