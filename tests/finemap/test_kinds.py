"""Fine-mapping among relatives, on founders, across tissues, and of binary traits."""

import numpy as np
import pytest
import statsmodels.api as sm

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.core.positions import Positions
from addivlib.model.finemap.settings import FineMapSettings
from addivlib.model.finemap.stage import fine_map
from addivlib.model.kinship.matrix import compute_kinship
from addivlib.model.outcomes import Outcome
from addivlib.simulation import simulate
from addivlib.simulation.cross import marker_map


def mapped(data, drawn, outcome):
    positions = Positions.of(*drawn.maps(marker_map(drawn.genotypes.shape[1]).frame()))
    return fine_map(data, [outcome], positions, FineMapSettings(), 1, 0.95)[0]


def probable(result):
    return result.signals.query("probability >= 0.9")


def data_of(drawn, **changes):
    adjustment = Adjustment.of(drawn.covariates)
    return Data(GenotypeMatrix(drawn.genotypes), drawn.expression, adjustment, **changes)


def test_a_family_environment_gives_signals_only_without_kinship():
    plain = mixed = 0
    for seed in range(4):
        drawn = simulate("families", 300, 20, 380, seed, n_causal=0)
        data = data_of(drawn)
        outcome = Outcome.of(drawn.trait, data.adjustment)
        plain += len(mapped(data, drawn, outcome).signals)
        mixed += len(probable(mapped(data.with_kinship(compute_kinship(data)), drawn, outcome)))
    assert plain >= 3 and mixed == 0


def test_founder_effects_that_match_no_gene_s_are_direct():
    drawn = simulate("founders", 400, 30, 57, 1, n_causal=0)
    data, gene = data_of(drawn, founders=8), np.flatnonzero(drawn.instruments[:, 0] >= 0)[0]
    at_gene = drawn.genotypes[:, drawn.instruments[gene, 0]]
    traits = {"direct": at_gene @ np.tile([1.5, -1.5], 4), "gene": 1.5 * drawn.expression[:, gene]}
    for verdict, effect in traits.items():
        result = mapped(data, drawn, Outcome.of(drawn.trait + effect, data.adjustment))
        assert result.signals["verdict"].tolist() == [verdict]


def test_samples_without_expression_add_to_the_genetic_evidence(cross):
    trait, has = cross.x[:, 0] + cross.noise, np.arange(300) % 3 > 0
    cross.x[~has] = cross.x[has].mean(axis=0)
    data = cross.data(measured=has[:, None])
    every, fewer = cross.run(trait, np.where(has, trait, np.nan), data=data)
    design = np.eye(3)[cross.z[:, 5].astype(int)]
    fit = sm.OLS(trait, design).fit()
    assert every.signals["lod"][0] == pytest.approx(-150 * np.log10(1 - fit.rsquared))
    assert every.signals["lod"][0] > fewer.signals["lod"][0]
    predicted = sm.OLS(cross.x[has, 0], design[has]).fit().predict(design)
    assert every.genes["estimate"][0] == pytest.approx(np.polyfit(predicted, trait, 1)[0])


def test_a_log_odds_ratio_is_that_of_residual_inclusion(cross):
    cases = (1.2 * cross.x[:, 3] + cross.rng.logistic(size=300) > 1.2) * 1.0
    data, positions = cross.data(), Positions.of(cross.snp_map, cross.gene_map)
    outcome = Outcome.of(cases, data.adjustment, "binary")
    (result,) = fine_map(data, [outcome], positions, FineMapSettings(), 1, 0.95)
    (signal,) = probable(result).itertuples()
    first = sm.OLS(cross.x[:, 3], np.eye(3)[cross.z[:, signal.lead_snp].astype(int)]).fit()
    oracle = sm.Logit(cases, sm.add_constant(np.c_[cross.x[:, 3], first.resid])).fit(disp=0)
    gene = result.candidates.set_index("gene").loc[3]
    # Firth's penalty shrinks it a little, and the first stage adds to its error.
    assert gene["estimate"] == pytest.approx(oracle.params[1], rel=0.04)
    assert gene["se"] == pytest.approx(oracle.bse[1], rel=0.15)


def test_a_few_misrecorded_cases_of_a_recessive_trait_are_no_further_signal(cross):
    """Two of the eight carriers of a rare allele are entered as cases."""
    cases, carriers = (cross.z[:, 150] == 2) * 1.0, np.flatnonzero(cross.z[:, 150] < 2)[:8]
    cross.z[:, 120] = 0
    cross.z[carriers, 120], cases[carriers[:2]] = 1, 1
    data, positions = cross.data(), Positions.of(cross.snp_map, cross.gene_map)
    outcomes = [Outcome.of(cases, data.adjustment, kind) for kind in ("linear", "binary")]
    linear, binary = fine_map(data, outcomes, positions, FineMapSettings(), 1, 0.95)
    assert 120 in linear.signals["lead_snp"].tolist()
    assert binary.signals["lead_snp"].tolist() == [150]
