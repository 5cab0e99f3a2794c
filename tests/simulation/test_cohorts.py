"""The designs with families, founders, tissues, and binary, survival and curved traits."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from addivlib.cohort import prepare_cohort, read_traits
from addivlib.config import Config
from addivlib.config.load import read_config
from addivlib.core.errors import InputError
from addivlib.simulation import simulate, write_cohort
from addivlib.simulation.catalogue import COHORTS
from addivlib.simulation.cross import marker_map


@pytest.mark.parametrize("design", COHORTS)
def test_files_hold_the_simulated_cohort(tmp_path, design):
    expected = simulate(design, 200, 12, 19, seed=4)
    config = read_config(write_cohort(tmp_path, design, 200, 12, 19, seed=4), Config)
    config = config.model_copy(update={"qc": config.qc.model_copy(update={"min_maf": 0})})
    cohort = prepare_cohort(config, tmp_path / "store")
    data, trait = cohort.data(), read_traits(config, cohort).column("trait")
    seen = cohort.measured[:, cohort.tissues]
    np.testing.assert_allclose(data.expression[seen], expected.expression[seen], atol=1e-5)
    varying = np.ptp(expected.genotypes, axis=0).reshape(19, -1).any(axis=1)
    np.testing.assert_array_equal(data.read_genotypes(slice(None)), expected.genotypes[:, varying])
    np.testing.assert_allclose(trait.values, expected.trait, atol=1e-5)
    assert trait.kind == (design if design in ("binary", "survival") else "linear")
    for ours, theirs in [
        (trait.event, expected.event),
        (data.tissues, expected.tissues),
        (data.measured, expected.measured),
    ]:
        np.testing.assert_array_equal(ours, theirs)
    truth = pd.read_csv(tmp_path / "truth.tsv", sep="\t")
    key = [column for column in ("gene", "tissue") if column in truth]
    pd.testing.assert_frame_equal(truth[key], cohort.genes[key])
    np.testing.assert_allclose(truth["beta"], expected.beta)
    assert cohort.genes["start"].tolist() == marker_map(19).position[expected.homes].tolist()
    assert cohort.snps["position"].tolist() == marker_map(19).position[varying].tolist()


def test_siblings_share_genomes_and_an_environment():
    cohort = simulate("families", 600, 50, 190, n_causal=0)
    siblings = cohort.families[:, None] == cohort.families
    likeness = np.corrcoef(cohort.genotypes - cohort.genotypes.mean(axis=0))
    assert np.bincount(cohort.families).tolist() == [50] * 12
    assert likeness[siblings].mean() > 0.4 > 0 > likeness[~siblings].mean()
    assert pd.Series(cohort.trait).groupby(cohort.families).mean().var() > 0.15


def test_a_founder_eqtl_needs_several_founders():
    cohort = simulate("founders", 800, 30, 38)
    for gene in np.flatnonzero(cohort.beta):
        x, block = cohort.expression[:, gene], cohort.genotypes[:, cohort.instruments[gene, 0]]
        explained = 1 - np.linalg.lstsq(block, x)[1][0] / len(x) / x.var()
        assert 0.25 < explained < 0.7
        assert (np.corrcoef(x, block.T)[0, 1:] ** 2).max() < 0.9 * explained


def test_tissues_share_every_eqtl_and_one_is_causal():
    cohort = simulate("tissues", 3000, 20, 38)
    liver, adipose = np.hsplit(cohort.expression, 2)
    for gene in np.flatnonzero(cohort.instruments[:20, 0] >= 0):
        calls = cohort.genotypes[:, cohort.instruments[gene, 0]]
        gap = pd.Series(liver[:, gene] - adipose[:, gene])
        assert gap.groupby(calls).mean().abs().max() < 0.15 < 0.5 < gap.std()
    assert (
        cohort.measured.sum(axis=0).tolist() == [2700, 2700] and cohort.measured.any(axis=1).all()
    )
    acting = [simulate("tissues", 20, 20, 5, seed) for seed in range(8)]
    assert {tuple(c.tissues[c.beta != 0]) for c in acting} == {(0,) * 5, (1,) * 5}


@pytest.mark.parametrize("share", [0.05, 0.3])
def test_the_linear_trait_is_the_log_odds(share):
    linear, cohort = simulate("f2", 6000, 10, 19), simulate("binary", 6000, 10, 19, cases=share)
    fit = sm.Logit(cohort.trait, sm.add_constant(linear.trait)).fit(disp=False)
    assert cohort.trait.mean() == pytest.approx(share, abs=0.015)
    assert fit.params[1] == pytest.approx(1, abs=3 * fit.bse[1])


@pytest.mark.parametrize("share", [0, 0.4])
def test_the_linear_trait_is_the_log_hazard(share):
    linear, cohort = (
        simulate("f2", 2000, 10, 19),
        simulate("survival", 2000, 10, 19, censored=share),
    )
    fit = sm.PHReg(cohort.trait, linear.trait[:, None], cohort.event, ties="efron").fit()
    assert 1 - cohort.event.mean() == pytest.approx(share, abs=0.001) and cohort.trait.min() >= 1
    assert fit.params[0] == pytest.approx(1, abs=3 * fit.bse[0])


def test_one_causal_gene_is_curved():
    linear, cohort = simulate("f2", 50, 10, 19), simulate("curved", 50, 10, 19)
    (gene,) = np.flatnonzero(cohort.curvature)
    assert cohort.beta[gene]
    np.testing.assert_allclose(cohort.trait - linear.trait, 0.4 * cohort.expression[:, gene] ** 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"design": "binary", "cases": 30}, "--cases.*out of range"),
        ({"design": "survival", "censored": 1}, "--censored.*out of range"),
        ({"design": "f2", "cases": 0.3}, "--design binary"),
        ({"design": "founders", "samples": 20_000}, "above the limit"),
    ],
)
def test_bad_requests_write_nothing(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        write_cohort(tmp_path / "cohort", **arguments)
    assert not list(tmp_path.iterdir())
