"""Animals of inbred strains, which the sample sheet gives their strain's genotypes."""

import numpy as np
import pandas as pd
import pytest

from addivlib.core.errors import InputError


@pytest.mark.parametrize("writer", ["genotypes_bed", "genotypes_by_sample", "genotypes_geno"])
def test_replicates_share_their_genotypes_and_are_no_duplicates(example, writer):
    strains = pd.Index([f"BXD{i}" for i in range(14)], name="id")
    snps = [f"rs{i}" for i in range(200)]
    calls = 2.0 * np.random.default_rng(0).integers(2, size=(14, 200))
    example.calls = pd.DataFrame(calls, strains, snps)
    example.snps = pd.DataFrame({"chr": "1", "pos": range(1000, 1200)}, snps)
    animals = example.traits.index.rename("sample")
    sheet = pd.DataFrame({"genotypes": np.tile(strains, 3)}, animals)
    example.traits.loc[animals[0], "age"] = np.nan
    sections = example.section(writer) | {"samples": {"path": example.table("sheet.csv", sheet)}}
    with pytest.raises(InputError, match=r"samples\.replicates: true"):
        example.prepare(**sections)

    sections["samples"]["replicates"] = True
    prepared = example.prepare(**sections)
    expected = sheet["genotypes"].iloc[1:].sort_index()
    assert prepared.cohort.genotype_ids == tuple(expected)
    np.testing.assert_array_equal(prepared.calls, example.calls.loc[expected, list(prepared.calls)])
    assert not prepared.qc("duplicate_sample")
