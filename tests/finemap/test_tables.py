"""Maps going in, and named tables coming out."""

import numpy as np
import pandas as pd
import pytest

from addivlib import AdditiveIV
from addivlib.core.positions import Positions

SIGNALS = """trait signal chromosome start end lead_snp probability n_candidates lead_gene
lead_probability direct_probability verdict"""
CANDIDATES = (
    "trait signal kind gene symbol tissue probability in_set genetic_probability estimate se"
)


def test_the_estimator_names_genes_snps_and_chromosomes(cross):
    x, z = pd.DataFrame(cross.x).add_prefix("g"), pd.DataFrame(cross.z).add_prefix("rs")
    y = pd.Series(cross.x[:, 2] + 0.6 * cross.z[:, 155] + cross.noise, name="weight")
    fit = AdditiveIV(subsamples=0, repeats=1, random_state=1)
    result = fit.fit(x, y, z, snp_map=cross.snp_map, gene_map=cross.gene_map).finemap()
    assert list(result.signals)[:12] == SIGNALS.split()
    assert list(result.candidates)[:11] == CANDIDATES.split()
    signal = result.signals.set_index("verdict").loc["gene"]
    assert signal[["trait", "chromosome", "lead_snp", "lead_gene"]].tolist() == [
        "weight",
        3,
        "rs25",
        "g2",
    ]
    assert result.candidates["gene"].isna().equals(result.candidates["kind"] == "direct")
    assert result.genes["gene"].tolist() == list(x)
    summary = fit.summary()
    assert list(summary)[-3:] == ["pip", "tissue", "explained_by_direct"]
    assert summary["pip"].equals(result.genes["pip"])


def test_chromosomes_are_matched_however_they_are_written():
    snps = pd.DataFrame({"chromosome": ["chr1", "X", "", None], "position": [5, 6, -1, None]})
    genes = pd.DataFrame({"chromosome": [1.0, "chrx", 2], "start": [9, 1, 1], "end": [3, None, 2]})
    positions = Positions.of(snps, genes)
    assert positions.snp_chromosome.tolist() == [0, 1, -1, -1]
    assert positions.gene_chromosome.tolist() == [0, 1, 2]
    np.testing.assert_array_equal(positions.snp_position, [5, 6, np.nan, np.nan])
    assert (positions.gene_start.tolist(), positions.gene_end.tolist()) == ([3, 1, 1], [9, 1, 2])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda table: table[:-1], "snp_map has 189 rows, and 190"),
        (lambda table: table.drop(columns="position"), "snp_map has no column 'position'"),
        (lambda table: table.assign(position="3 Mb"), "snp_map must give positions as numbers"),
    ],
)
def test_a_bad_map_is_named(cross, damage, message):
    with pytest.raises(ValueError, match=message):
        AdditiveIV().fit(cross.x, cross.noise, cross.z, snp_map=damage(cross.snp_map))
