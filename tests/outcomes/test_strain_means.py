"""Replicate animals that carry their strain's mean are one observation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from addivlib.config import Config
from addivlib.config.load import validate_config
from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.model.arrays import gather
from addivlib.model.outcomes import Outcome
from addivlib.model.outcomes.units import find_units
from addivlib.workflow.session import Session

STRAIN, SEX = np.repeat(np.arange(30), 6), np.tile([0, 1], 90)
RNG = np.random.default_rng(0)
MEANS, NOISE = RNG.normal(size=(2, 30)), RNG.normal(size=180)
OWN = MEANS[0, STRAIN] + 0.3 * NOISE
# Five chromosomes of twelve markers, which switch between the two parents.
GENOMES = 2 * (np.cumsum(RNG.random((30, 5, 12)) < [0.5, *[0.2] * 11], axis=2) % 2).reshape(30, 60)


@pytest.mark.parametrize(
    ("values", "event", "count"),
    [
        (MEANS[0, STRAIN], None, 30),
        (MEANS[0, STRAIN] + 1e-6 * NOISE, None, 30),
        (1.0 * (MEANS[0, STRAIN] > 0), None, 30),
        (np.exp(MEANS[0, STRAIN]), 1.0 * (MEANS[1, STRAIN] > -1), 30),
        (MEANS[SEX, STRAIN], None, 60),
        (np.where(STRAIN < 25, MEANS[0, STRAIN], OWN), None, 55),
        (OWN, None, 180),
        (OWN.round(1), None, 180),
        (OWN.round(), None, 180),
        (1.0 * (OWN > 0), None, 180),
        (np.minimum(OWN + 5, 5), 1.0 * (OWN < 0), 180),
    ],
)
def test_copies_are_told_from_ties(values, event, count):
    assert len(set(find_units(values, event, STRAIN))) == count


def test_a_few_twins_who_agree_are_no_copies():
    genomes, cases = np.r_[0, 0, 1, 1, 2:98], np.r_[1, 1, 0, 0, np.arange(96) % 2]
    assert len(set(find_units(1.0 * cases, None, genomes))) == 100


def test_the_best_measured_animal_stands_for_its_strain_with_the_mean_of_all():
    adjustment, values = Adjustment.of(np.zeros((180, 0))), MEANS[0, STRAIN[::-1]]
    values[:6] = np.nan
    outcome = Outcome.of(values, adjustment).by_unit(adjustment, STRAIN, SEX)
    assert outcome.samples.tolist() == list(range(7, 180, 6))
    by_strain = NOISE.reshape(30, 6)[1:]
    # The second tissue is that of one sex, and not of the animals that stand for the strains.
    data = Data(GenotypeMatrix(GENOMES[STRAIN]), np.column_stack([NOISE, NOISE]), adjustment)
    data = replace(data, tissues=np.arange(2), measured=np.column_stack([SEX >= 0, SEX == 0]))
    expected = np.column_stack([by_strain.mean(axis=1), by_strain[:, ::2].mean(axis=1)])
    pooled = outcome.pooled(data)
    np.testing.assert_allclose(pooled.expression[outcome.samples], expected)
    assert pooled.measured[outcome.samples].all()
    part = outcome.within(rows := np.flatnonzero(STRAIN % 2 == 0), adjustment.take(rows))
    np.testing.assert_allclose(
        part.pooled(data.take(rows)).expression[part.samples], expected[1::2]
    )
    with pytest.raises(ValueError, match="it has 8 observations"):
        few = np.where(STRAIN < 8, MEANS[0, STRAIN], np.nan)
        Outcome.of(few, adjustment).by_unit(adjustment, STRAIN, SEX)


def test_the_estimator_finds_the_strains_in_the_genotypes():
    given = {"X": NOISE, "y": MEANS[0, STRAIN], "Z": GENOMES[STRAIN]}
    found = gather(given, None, None, coding="auto", kind="linear", kinship="auto", founders=None)
    assert STRAIN[found.outcome.samples].tolist() == list(range(30))


def test_a_run_scans_the_strains_and_names_the_gene(tmp_path, run_jobs):
    strains = pd.Index([f"BXD{i:02}" for i in range(30)], name="id")
    animals = pd.Index([f"m{i:03}" for i in range(180)], name="sample")
    snps = pd.DataFrame(
        {"chr": np.repeat(range(1, 6), 12), "pos": np.tile(range(1, 13), 5) * 10**7}
    )
    snps = snps.set_axis(pd.Index([f"rs{i}" for i in range(60)], name="snp"))
    genes = snps[3::4].rename(lambda snp: f"g{snp[2:]}").rename_axis("gene")
    expression = GENOMES[STRAIN, 3::4] + 0.7 * np.random.default_rng(1).normal(size=(180, 15))
    caused = (expression[:, 0] + 0.3 * NOISE).reshape(30, 6).mean(axis=1)
    tables = {
        "genotypes": snps.join(pd.DataFrame(GENOMES.T, snps.index, strains)),
        "expression": genes.join(pd.DataFrame(expression.T, genes.index, animals)),
        "traits": pd.DataFrame({"random": MEANS[0], "caused": caused}, strains),
        "animals": pd.DataFrame(
            dict.fromkeys(["genotypes", "phenotypes"], strains[STRAIN]), animals
        ),
        "strains": pd.DataFrame({"genotypes": strains, "phenotypes": strains}, animals[::6]),
    }
    for name, table in tables.items():
        table.to_csv(tmp_path / f"{name}.csv")

    def run(sheet, **more):
        sections = {name: f"{name}.csv" for name in ("genotypes", "expression")}
        sections |= {"phenotypes": {"path": "traits.csv", "traits": ["random", "caused"]}}
        sections |= {"samples": {"path": f"{sheet}.csv", "replicates": True}, "permutations": 0}
        sections |= {"methods": [], "calibration": 0, "scan": {"permutations": 200}} | more
        config = validate_config(sections, Config, tmp_path / "config.yaml")
        return run_jobs(Session(config, tmp_path / sheet))

    methods = {"methods": ["naive"], "naive": {"subsamples": 0}}
    out, alone = run("animals", **methods), run("strains", kinship="genotypes")
    ours, theirs = (pd.read_parquet(folder / "scans.parquet") for folder in (out, alone))
    # The two kinships differ in scale, and so meet REML's grid at other places.
    pd.testing.assert_frame_equal(ours, theirs, atol=0.01)
    assert set(ours["n"]) == {30}
    peaks = pd.read_table(out / "peaks.tsv")
    assert peaks.query("level == 'significant'")["trait"].tolist() == ["caused"]
    assert pd.read_table(out / "qc.tsv")["reason"].tolist().count("strain_means") == 2
    naive = pd.read_table(out / "effects.tsv").query("trait == 'caused' and gene == 'g3'")
    slope = np.polyfit(expression[:, 0], caused[STRAIN], 1)[0]
    assert naive["ols_estimate"].item() == pytest.approx(slope, rel=1e-4)
    signals = pd.read_table(run("animals") / "signals.tsv")
    assert signals[["trait", "lead_gene"]].values.tolist() == [["caused", "g3"]]
