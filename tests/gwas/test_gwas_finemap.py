"""Fine-mapping of a large GWAS beside a small cohort of other people."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.core.gwas import Gwas
from addivlib.core.positions import Positions
from addivlib.model.finemap.settings import FineMapSettings
from addivlib.model.finemap.stage import FineMapper
from addivlib.model.gwas.mapping import GwasMapper
from addivlib.model.gwas.scan import scan_gwas
from addivlib.model.gwas.scores import Scores
from addivlib.model.outcomes import Outcome
from addivlib.model.scans.settings import ScanSettings

SNPS, COHORT, STUDY = 400, 300, 20_000
# The eQTL of two genes, and a SNP that is none.
SINGLE, FIRST, SECOND, ELSEWHERE = 50, 220, 270, 370


def people(count, rng):
    latent = signal.lfilter([np.sqrt(1 - 0.97**2)], [1, -0.97], rng.normal(size=(2, count, 500)))
    calls = (latent[..., -SNPS:] > 0.4).sum(axis=0).astype(float)
    expression = rng.normal(size=(count, 8))
    expression[:, 0] += calls[:, SINGLE]
    expression[:, 1] = 3 * (expression[:, 1] + 1.2 * calls[:, FIRST] - 0.9 * calls[:, SECOND])
    return calls, expression


def mapper_of(calls, expression):
    snps = pd.DataFrame({"chromosome": "1", "position": 10_000 * np.arange(SNPS)})
    starts = 10_000 * np.array([SINGLE, 245, *range(20, 380, 60)])
    genes = pd.DataFrame({"chromosome": "1", "start": starts, "end": starts + 1000})
    data = Data(GenotypeMatrix(calls), expression, Adjustment.of(np.zeros((len(calls), 0))))
    data = replace(data, windows=np.clip(starts[:, None] // 10_000 + [-100, 100], 0, SNPS))
    settings = ScanSettings(), (), FineMapSettings(), 0.95
    return GwasMapper(FineMapper(data, Positions.of(snps, genes), None, *settings))


def summarise(calls, trait):
    x, y, n = calls - calls.mean(axis=0), trait - trait.mean(), len(trait)
    sizes = np.sum(x**2, axis=0)
    effect = y @ x / sizes
    se = np.sqrt((y @ y - effect**2 * sizes) / (n - 2) / sizes)
    p = np.maximum(2 * stats.t.sf(np.abs(effect / se), n - 2), 1e-300)
    return Gwas(effect / se, -np.log10(p), np.full(SNPS, float(n)), effect, se, False)


def fine_map(cohort, gwas):
    return cohort.map(gwas, scan_gwas(cohort.mapper.data, gwas, cohort.mapper.positions).peaks)


def without(gwas, snps):
    absent = np.isin(np.arange(SNPS), snps)
    return Gwas(*(np.where(absent, np.nan, x) for x in [*vars(gwas).values()][:5]), False)


@pytest.fixture(scope="module")
def ours():
    return people(COHORT, np.random.default_rng(1))


@pytest.fixture(scope="module")
def cohort(ours):
    return mapper_of(*ours)


@pytest.fixture(scope="module")
def gwas():
    """Return a function from the effects of genes and of SNPs to their GWAS."""
    calls, expression = people(STUDY, rng := np.random.default_rng(2))
    noise = rng.normal(size=STUDY)

    def gwas(genes=(), snps=()):
        trait = noise + sum(expression[:, gene] * effect for gene, effect in genes)
        return summarise(calls, trait + sum(calls[:, snp] * effect for snp, effect in snps))

    return gwas


@pytest.mark.parametrize("absent", [(), [snp for snp in range(SNPS) if snp % 3 != 2]])
def test_a_gene_whose_eqtl_share_a_slope_is_named(ours, cohort, gwas, absent):
    found = fine_map(cohort, without(study := gwas(genes=[(1, -0.05)]), absent))
    assert found.signals[["verdict", "lead_gene"]].to_numpy().tolist() == [["gene", 1]] * 2
    design = np.column_stack([ours[0][:, [FIRST, SECOND]], np.ones(COHORT)])
    ratios = study.effect[[FIRST, SECOND]] / np.linalg.lstsq(design, ours[1][:, 1])[0][:2]
    np.testing.assert_allclose(found.candidates.query("gene == 1")["estimate"], ratios, rtol=0.15)


@pytest.mark.parametrize("second", [0.0, 0.15])
def test_a_gene_whose_eqtl_disagree_is_ruled_out(cohort, gwas, second):
    found = fine_map(cohort, gwas(snps=[(FIRST, 0.2), (SECOND, second)]))
    assert len(found.signals) == 1 + bool(second) and "gene" not in set(found.signals["verdict"])
    assert found.candidates.query("gene == 1")["probability"].max() < 0.5


def test_a_gene_with_one_eqtl_leads_and_is_not_named(cohort, gwas):
    (row,) = fine_map(cohort, gwas(genes=[(0, 0.3)])).signals.itertuples()
    assert (row.lead_gene, row.verdict, row.reason) == (0, "unresolved", "one_eqtl")
    assert 0.6 < row.lead_probability < 0.75


def test_an_effect_is_the_wald_ratio(ours, cohort, gwas):
    study, eqtl = gwas(genes=[(0, 0.1)]), stats.linregress(ours[0][:, SINGLE], ours[1][:, 0])
    (row,) = fine_map(cohort, study).candidates.query("gene == 0").itertuples()
    assert row.estimate == pytest.approx(study.effect[SINGLE] / eqtl.slope, rel=0.05)
    least = row.estimate * np.hypot(1 / study.z[SINGLE], eqtl.stderr / eqtl.slope)
    assert least < row.se < 1.25 * least


def test_a_huge_signal_brings_no_others(cohort, gwas):
    study = gwas(snps=[(ELSEWHERE, 0.8)])
    found = fine_map(cohort, study)
    (row,) = found.signals.itertuples()
    assert study.z.max() > 60 and row.verdict == "direct"
    assert row.start <= 10_000 * ELSEWHERE <= row.end
    assert found.association["lod"].max() == pytest.approx(
        STUDY / 2 * np.log10(1 + study.z.max() ** 2 / (STUDY - 2))
    )


def test_no_effect_gives_no_signal(cohort, gwas):
    found = fine_map(cohort, gwas())
    assert found.signals.empty and found.candidates.empty


@pytest.mark.parametrize("wrong", [[FIRST + 1], range(1, SNPS, 2)])
def test_wrong_signs_leave_the_locus_unresolved(cohort, gwas, wrong):
    study = gwas(snps=[(FIRST, 0.2)])
    z = np.where(np.isin(np.arange(SNPS), wrong), -study.z, study.z)
    (row,) = fine_map(cohort, replace(study, z=z)).signals.itertuples()
    assert (row.verdict, row.reason, row.lead_snp) == ("unresolved", "ld_mismatch", FIRST)
    assert row.probability > 0.99


def test_the_counted_allele_changes_nothing(ours, cohort, gwas):
    study, signs = gwas(genes=[(0, 0.2), (1, 0.05)]), np.where(np.arange(SNPS) % 3, 1, -1)
    study = without(study, range(0, SNPS, 2))
    swapped = replace(study, z=study.z * signs, effect=study.effect * signs)
    other = fine_map(mapper_of(1 + (ours[0] - 1) * signs, ours[1]), swapped)
    pd.testing.assert_frame_equal(other.candidates, fine_map(cohort, study).candidates, atol=1e-4)


def test_the_cohorts_own_trait_gives_its_genetic_probability(ours, cohort):
    trait = ours[1][:, 0] + np.random.default_rng(3).normal(size=COHORT)
    measured = cohort.mapper.map(Outcome.of(trait, cohort.mapper.data.adjustment))
    both = measured, fine_map(cohort, summarise(ours[0], trait))
    a, b = (x.candidates.set_index("gene")["genetic_probability"] for x in both)
    assert a.sub(b, fill_value=0).abs().max() < 0.05


def test_a_score_given_other_snps_is_that_of_least_squares(ours, cohort):
    calls, trait = ours[0], ours[1][:, 1]
    scores, held = Scores(cohort.known, summarise(calls, trait)), np.array([FIRST, 230])
    design = np.column_stack([np.ones(COHORT), calls[:, held]])
    left = calls[:, 240] - design @ np.linalg.lstsq(design, calls[:, 240])[0]
    found = scores.at(np.array([240])).given(scores.at(held)).z
    np.testing.assert_allclose(found, left @ trait / np.linalg.norm(left) / trait.std(ddof=1), 1e-5)
