"""SNPs and alleles are lined up with the cohort's, and what cannot be is counted or refused."""

import numpy as np
import pandas as pd
import pytest

from addivlib.core.errors import InputError

COMPLEMENT = str.maketrans("ACGT", "TGCA")


@pytest.mark.parametrize("without", [[], ["eaf"]])
def test_swapping_complementing_and_reordering_change_nothing(without, study, truth, read):
    rng, changed = np.random.default_rng(3), study.copy()
    swap, turn = rng.random((2, len(study))) < 0.5
    changed.loc[swap, ["ea", "oa"]] = study.loc[swap, ["oa", "ea"]].to_numpy()
    changed.loc[swap, "beta"] *= -1
    changed.loc[swap, "eaf"] = 1 - study["eaf"]
    for column in ("ea", "oa"):
        changed.loc[turn, column] = changed[column].str.translate(COMPLEMENT).str.lower()
    gwas, said = read(changed.drop(columns=without).sample(frac=1, random_state=1))
    assert gwas.digest() == read(study.drop(columns=without))[0].digest()
    lost = (np.arange(len(study)) % 10 == 0) & bool(without)
    np.testing.assert_allclose(gwas.z, np.where(lost, np.nan, truth))
    assert said.get("palindrome", 0) == lost.sum()
    assert said["other_strand"] == (turn & ~lost).sum()


def test_every_row_is_kept_or_counted(study, snps, truth, read):
    study.loc[0, "eaf"] = snps.loc[0, "frequency"] = 0.45
    study.loc[1, "oa"] = "AT"
    study.loc[2, ["se", "p"]] = np.nan
    study.loc[3, "n"] = np.nan
    study.loc[4, "eaf"] = 1 - study.loc[4, "eaf"].round() * 0.9 - 0.05
    study.loc[7, "n"] = 2000
    more = [study[5:6].assign(beta=1, p=np.nan), study[6:7], study[8:9].assign(position=5)]
    gwas, said = read(pd.concat([study, *more]))
    np.testing.assert_allclose(gwas.z, [*[np.nan] * 6, *truth[6:]])
    single = "palindrome other_alleles failed_test no_sample_size other_frequency repeated_row"
    expected = dict.fromkeys([*single.split(), "not_in_cohort"], 1) | {"conflicting_rows": 2}
    assert sum(expected.values()) + len(gwas.snps) == 123
    del said["sentence"]
    assert said == expected | {"swapped_alleles": 38, "low_sample_size": 1}


def test_a_site_s_variants_are_told_apart_by_their_alleles(study, snps, truth, read):
    snps.loc[2, ["position", "counted_allele", "other_allele"]] = 101_000, "TG", "T"
    study.loc[2, ["position", "ea", "oa"]] = 101_000, "TG", "T"
    gwas, said = read(study)
    np.testing.assert_allclose(gwas.z, truth)
    assert "other_alleles" not in said


def test_ids_serve_where_either_lacks_a_position(study, snps, truth, read):
    study.loc[:4, "position"] = np.nan
    np.testing.assert_allclose(read(study)[0].z, truth)
    snps.loc[50:55, "position"] = np.nan
    np.testing.assert_allclose(read(study)[0].z, truth)


def test_minor_allele_frequencies_orient_nothing(study, truth, read):
    gwas, said = read(study.assign(eaf=np.minimum(study["eaf"], 1 - study["eaf"])))
    assert said["palindrome"] == 12 and "minor allele" in said["frequencies_differ"]
    np.testing.assert_allclose(gwas.z[gwas.snps], truth[gwas.snps])
    assert (
        "every sign is wrong" in read(study.assign(eaf=1 - study["eaf"]))[1]["frequencies_differ"]
    )


@pytest.mark.parametrize("names", [("A1", "A2"), ("A2", "A1"), ("REF", "ALT")])
def test_an_unmarked_effect_allele_is_shown_by_its_frequency_or_named(names, study, truth, read):
    table = study.rename(columns=dict(zip(("ea", "oa"), names, strict=True)))
    gwas, said = read(table)
    np.testing.assert_allclose(gwas.z, truth)
    assert f"{names[0]!r}, as 'eaf' shows" in said["sentence"] and "other_strand" not in said
    for unclear in (table.drop(columns="eaf"), table.assign(eaf=0.2)):
        with pytest.raises(InputError, match="effect allele cannot be told"):
            read(unclear)
        gwas, _ = read(unclear, columns={"effect_allele": names[0]}, same_strand=True)
        np.testing.assert_allclose(gwas.z, truth)


@pytest.mark.parametrize("shift", [1, 1000])  # the second puts every row on another SNP
def test_another_build_is_matched_by_id_or_refused(shift, study, truth, read):
    moved = study.assign(position=study["position"] + shift)
    gwas, said = read(moved)
    np.testing.assert_allclose(gwas.z, truth)
    assert "another genome build" in said["genome_build"] and "by ID" in said["sentence"]
    with pytest.raises(InputError, match="genome build"):
        read(moved.drop(columns="snp"))


def test_nothing_in_common(study, snps, read):
    renamed = study.assign(snp="x" + study["snp"])
    with pytest.raises(InputError, match="none of its rows is on the cohort's chromosomes"):
        read(renamed.assign(chromosome=5))
    with pytest.raises(InputError, match="it has no positions, and its IDs, such as 'xrs100'"):
        read(renamed.drop(columns="position"))
    with pytest.raises(InputError, match="a cohort that has no alleles"):
        read(study, snps.assign(other_allele=""))
