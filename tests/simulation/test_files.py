"""A written cohort reads back as what was simulated."""

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed

from addivlib.cohort import load_cohort, prepare_cohort, read_traits
from addivlib.config import Config
from addivlib.config.load import read_config
from addivlib.core.errors import InputError
from addivlib.simulation import human, simulate, write_cohort


def table(path):
    return pd.read_csv(path, sep="\t", index_col=0)


def read_back(path):
    config = read_config(path, Config)
    prepare_cohort(config, path.parent / "store")
    cohort = load_cohort(path.parent / "store")
    return cohort, cohort.data(config.cis_window), read_traits(config, cohort).values[:, 0]


@pytest.mark.parametrize("design", ["f2", "nonlinear"])
def test_files_hold_the_simulated_cohort(tmp_path, design):
    expected = simulate(design, 120, 30, 38, seed=4)
    cohort, data, trait = read_back(write_cohort(tmp_path, design, 120, 30, 38, seed=4))
    np.testing.assert_allclose(data.expression, expected.expression, atol=1e-5)
    np.testing.assert_allclose(trait, expected.trait, atol=1e-5)
    np.testing.assert_allclose(data.read_genotypes(slice(0, 38)), expected.genotypes, atol=1e-5)
    assert data.covariates.shape == expected.covariates.shape
    truth = table(tmp_path / "truth.tsv")["beta"]
    assert truth.index.tolist() == cohort.genes["gene"].tolist()
    np.testing.assert_allclose(truth, expected.beta)
    if design == "f2":
        eqtl = expected.instruments[:, 0]
        genes, snps = cohort.genes[eqtl >= 0], cohort.snps.iloc[eqtl[eqtl >= 0]]
        assert genes["start"].tolist() == snps["position"].tolist()
        assert genes["chromosome"].tolist() == snps["chromosome"].tolist()


@pytest.fixture(scope="module")
def outbred(tmp_path_factory):
    folder = tmp_path_factory.mktemp("human")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(human, "_STRETCH_CELLS", 100_000)  # Several stretches to a chromosome.
        write_cohort(folder, "human", 801, 100, 6600)
    with open_bed(folder / "genotypes.bed") as bed:
        return folder, bed.read(dtype=float), bed.chromosome.astype(int), bed.bp_position


def test_human_genotypes_have_blocks_and_a_frequency_spectrum(outbred):
    _, z, chromosome, position = outbred
    assert np.bincount(chromosome).tolist() == [0] + [300] * 22
    assert (np.diff(position)[np.diff(chromosome) == 0] > 0).all()
    frequency = z.mean(axis=0) / 2
    assert np.mean(frequency < 0.01) > 0.2
    assert np.mean(frequency > 0.05) > 0.3
    assert np.mean(z == 1) == pytest.approx(np.mean(2 * frequency * (1 - frequency)), rel=0.01)
    common = np.flatnonzero(frequency[:1500] > 0.05)
    r2 = np.corrcoef(z[:, common].T) ** 2 - np.eye(len(common))
    same_block = np.equal.outer(common // 50, common // 50)
    assert np.median((r2 * same_block).max(axis=1)) > 0.7
    assert r2[~same_block].max() < 0.05


def test_human_genes_have_cis_eqtl_and_cause_the_trait(outbred):
    folder, z, chromosome, position = outbred
    genes, x = table(folder / "genes.tsv"), table(folder / "expression.tsv").to_numpy()
    beta, traits = table(folder / "truth.tsv")["beta"].to_numpy(), table(folder / "phenotypes.tsv")
    standard = (z - z.mean(axis=0)) / np.maximum(z.std(axis=0), 1e-9)
    r2 = (x @ standard / len(z)) ** 2
    near = np.equal.outer(genes["chromosome"].to_numpy(), chromosome)
    near &= np.abs(np.subtract.outer(genes["start"].to_numpy(), position)) <= 100_000
    assert 26 <= np.sum((r2 * near).max(axis=1) > 0.03) <= 30
    assert (r2 * (genes[["chromosome"]].to_numpy() != chromosome)).max() < 0.05
    assert np.count_nonzero(beta) == 5
    rest = traits["trait"] - beta @ x - 0.5 * (traits["sex"] == "male")
    assert rest.var() == pytest.approx(5 * 0.4**2 + 0.45**2, rel=0.15)


def test_human_config_gives_each_gene_a_window(outbred):
    _, data, _ = read_back(outbred[0] / "config.yaml")
    assert data.expression.shape == (801, 100)
    assert np.diff(data.windows).min() > 20


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"design": "mouse"}, "--design.*f2, linear"),
        ({"samples": 0}, "--samples"),
        ({"genes": 4}, "--genes"),
        ({"snps": -1}, "--snps"),
        ({"samples": 10_000, "snps": 1_000_000}, "above the limit"),
    ],
)
def test_bad_requests_write_nothing(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        write_cohort(tmp_path / "cohort", **arguments)
    assert not list(tmp_path.iterdir())


def test_only_simulated_files_are_replaced(tmp_path):
    write_cohort(tmp_path / "ours", "f2", 20, 5, 5)
    write_cohort(tmp_path / "ours", "f2", 20, 7, 5)
    assert len(table(tmp_path / "ours" / "truth.tsv")) == 7

    theirs = tmp_path / "theirs" / "expression.tsv"
    theirs.parent.mkdir()
    theirs.write_text("real data")
    with pytest.raises(InputError, match="would be overwritten"):
        write_cohort(theirs.parent, "f2", 20, 5, 5)
    with pytest.raises(InputError, match="cannot be written"):
        write_cohort(theirs, "f2", 20, 5, 5)
    assert list(theirs.parent.iterdir()) == [theirs]
    assert theirs.read_text() == "real data"
