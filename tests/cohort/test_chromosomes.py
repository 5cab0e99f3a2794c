"""Chromosomes under the names and numbers of other species and tools."""

import numpy as np
import pandas as pd
import pytest


def place(example, snps, genes=None):
    """Put eight SNPs on each of three chromosomes, and the first three genes on one each."""
    example.snps["chr"] = np.repeat(snps, 8)
    table = pd.DataFrame({"chr": genes or snps, "start": 3000, "end": 3500}, ["g0", "g1", "g2"])
    return {"annotation": example.table("genes.csv", table.rename_axis("gene"))}


def chromosomes(prepared):
    cohort = prepared.cohort
    return cohort.snps["chromosome"].unique().tolist(), cohort.genes["chromosome"][:3].tolist()


@pytest.mark.parametrize(
    ("snps", "qc", "kept"),
    [
        (["chrX", "chrIX", "chrV"], {}, ["V", "IX", "X"]),
        (["23", "XI", "V"], {}, ["V", "X", "XI"]),
        (["X", "IV", "V"], {}, ["IV", "V"]),
        (["X", "IX", "V"], {"x_chromosome": "X"}, ["V", "IX"]),
        (["X", "XIX", "V"], {"x_chromosome": "chrXIX"}, ["V", "X"]),
    ],
)
def test_x_among_roman_numerals_is_the_tenth_unless_they_end_at_five(example, snps, qc, kept):
    place(example, snps)
    assert chromosomes(example.prepare(genotypes=example.genotypes_bed(), qc=qc))[0] == kept


@pytest.mark.parametrize("order", [1, -1])
def test_genes_take_the_snps_numerals(example, order):
    snps, genes = [["2", "9", "10"], ["II", "IX", "X"]][::order]
    assert chromosomes(example.prepare(expression=place(example, snps, genes))) == (snps, snps)


@pytest.mark.parametrize("name", ["XY", "PAR1", "PAR2", "25"])
def test_the_ends_of_x_are_instruments_for_its_genes(example, name):
    genes = place(example, ["1", name, "23" if name == "25" else "X"], ["1", "X", "1"])
    prepared = example.prepare(genotypes=example.genotypes_bed(), expression=genes, cis_window=600)
    assert list(prepared.qc("x_chromosome")) == [f"rs{i}" for i in range(16, 24)]
    window = slice(*prepared.cohort.data(600).windows[1])
    assert prepared.cohort.snps["snp"][window].tolist() == ["rs10", "rs11"]


@pytest.mark.parametrize("writer", ["genotypes_bed", "genotypes_text"])
@pytest.mark.parametrize("x", ["20", "30"])
def test_a_numbered_x_shows_in_its_males(example, writer, x):
    genes = place(example, ["1", "19", x], ["1", "19", "X"])
    plain = example.prepare(expression=genes, **example.section(writer))
    assert bool(plain.qc("may_be_x")) == (x == "20" and writer == "genotypes_bed")
    assert not plain.qc("x_chromosome")
    males = example.traits["sex"] == "M"
    example.calls.loc[males, "rs16":] = example.calls.loc[males, "rs16":].replace(1, 2)
    found = example.prepare(expression=genes, **example.section(writer))
    assert len(found.qc("x_chromosome")) == 8 and not found.qc("may_be_x")
    assert f"Chromosome {x} was read as X" in str(found.qc("chromosome_codes"))


@pytest.mark.parametrize("snps", [["1", "2", "3"], ["NC_1.1", "NC_2.1", "NC_3.1"]])
def test_ncbi_s_genes_meet_snps_by_name_or_accession(example, snps):
    place(example, snps)
    rows = "NC_{0}.1\t.\tregion\t1\t9000\t.\t+\t.\tID=r{0};chromosome={0};genome=chromosome\n"
    rows += "NC_{0}.1\t.\tgene\t3000\t3500\t.\t+\t.\tID=gene-g{1}\n"
    path = example.file("ncbi.gff", "".join(rows.format(i + 1, i) for i in range(3)))
    prepared = example.prepare(expression={"annotation": path})
    assert chromosomes(prepared) == (snps, snps) and not prepared.qc("chromosome_names")


def test_genes_on_unknown_chromosomes_have_no_place(example):
    prepared = example.prepare(expression=place(example, ["1", "2", "3"], ["A01", "A02", "3"]))
    assert "'A01', 'A02', '3', and the SNPs on '1'" in prepared.qc("chromosome_names")["genes.csv"]
    assert chromosomes(prepared)[1] == ["", "", "3"]
    assert prepared.cohort.genes["start"][:3].isna().tolist() == [True, True, False]


def test_snps_of_one_chromosome_leave_the_other_genes_in_their_places(example):
    prepared = example.prepare(expression=place(example, ["3", "3", "3"], ["1", "2", "3"]))
    assert chromosomes(prepared)[1] == ["1", "2", "3"] and not prepared.qc("chromosome_names")


def test_positions_in_two_units_are_flagged_without_a_cis_window(example):
    genes = place(example, ["1", "2", "3"])
    example.snps["pos"] //= 1000
    assert (
        "units may differ" in example.prepare(expression=genes).qc("position_unit")["genotypes.tsv"]
    )
