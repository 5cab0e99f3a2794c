"""Files written by other tools read to the values that an independent reader gives."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pgenlib
import pytest

from addivlib.io.expression.reader import open_expression
from addivlib.io.genotypes.reader import open_genotypes
from addivlib.io.options import ExpressionOptions, GenotypeOptions, SampleTableOptions
from addivlib.io.tables.annotation import read_gene_annotation
from addivlib.io.tables.ids import Known
from addivlib.io.tables.snp_map import read_snp_map
from addivlib.io.traits.sample_table import read_sample_table

EXACT = {"float_precision": "round_trip"}


@pytest.fixture
def formats(shared):
    return shared / "formats"


def known(ids):
    return Known("the oracle", [str(name) for name in ids])


def check_genotypes(path, expected, **options):
    """`expected` has a row for each sample. Returns the table of SNPs."""
    (file,) = open_genotypes(path, GenotypeOptions(**options), lambda _: known(expected.index))
    chunks = list(file.chunks(np.arange(len(file.samples))))
    snps = pd.concat([chunk.snps for chunk in chunks], ignore_index=True)
    assert file.samples == known(expected.index).ids
    assert snps["snp"].tolist() == expected.columns.tolist()
    values = np.concatenate([chunk.values for chunk in chunks])
    np.testing.assert_array_equal(values.T, expected.to_numpy(values.dtype))
    return snps


def check_expression(path, expected):
    located = open_expression(path, ExpressionOptions()).locate(known(expected.columns))
    found = located.read()
    assert found.samples == located.ids == expected.columns.tolist()
    assert found.genes["gene"].tolist() == expected.index.tolist()
    np.testing.assert_array_equal(found.values, expected)
    return found.genes


def check_variables(path, expected):
    ids = known(expected.index)
    table = read_sample_table(path, SampleTableOptions(), ids)
    assert table.samples == ids.ids
    for name in expected:
        np.testing.assert_array_equal(table.variable(name).numbers(ids.ids), expected[name])
    return table


def counts(frame, codes):
    return frame.map({code: float(i) for i, code in enumerate(codes)}.get).astype(float)


def test_plink_1(formats):
    folder = formats / "plink1_bgdata"
    raw = pd.read_csv(folder / "chr1.raw", sep=" ", index_col="IID").iloc[:, 5:]
    raw.columns, alleles = map(list, zip(*raw.columns.str.split("_"), strict=True))
    for name in ("chr1.bed", "chr1.raw"):
        assert check_genotypes(folder / name, raw)["counted_allele"].tolist() == alleles
    positions = read_snp_map(folder / "chr1.bim", list(raw))["position"]
    np.testing.assert_array_equal(positions, pd.read_table(folder / "chr1.bim", header=None)[3])
    traits = pd.read_csv(folder / "pheno.txt", sep=" ", index_col="IID", na_values=-9)
    check_variables(folder / "pheno.txt", traits[["FT10"]])


def test_plink_2(formats):
    """Also against the allele counts that the 1000 Genomes Project wrote into INFO."""
    stem = formats / "plink2" / "chr21_phase3_start"
    samples = pd.read_table(f"{stem}.psam", index_col=0)
    info = pd.read_table(f"{stem}.pvar.zst", comment="#", header=None)[7]
    totals = [int(n) for text in info.str.extract(r"\bAC=([\d,]+)")[0] for n in text.split(",")]
    pvar = pgenlib.PvarReader(f"{stem}.pvar.zst".encode())
    pgen = pgenlib.PgenReader(f"{stem}.pgen".encode(), pvar=pvar)
    names, columns, alleles = [], [], np.empty(2 * len(samples), np.int32)
    for i in range(pvar.get_variant_ct()):
        pgen.read_alleles(i, alleles)
        for allele in range(1, count := pvar.get_allele_ct(i)):
            suffix = b":" + pvar.get_allele_code(i, allele) if count > 2 else b""
            names.append((pvar.get_variant_id(i) + suffix).decode())
            columns.append((alleles.reshape(-1, 2) == allele).sum(axis=1))
    assert [column.sum() for column in columns] == totals
    check_genotypes(
        stem.with_suffix(".pgen"), pd.DataFrame(np.array(columns).T, samples.index, names)
    )
    check_variables(stem.with_suffix(".psam"), samples[["SEX"]])


def test_vcf(formats):
    path = formats / "vcf" / "chr22.vcf.gz"
    with gzip.open(path, "rt") as file:
        header, *rows = (line.split() for line in file if not line.startswith("##"))
    cells = pd.DataFrame([row[9:] for row in rows], [row[2] for row in rows], header[9:]).T
    snps = check_genotypes(path, cells.map(lambda cell: float(cell.split(":")[1])))
    check_genotypes(path, cells.map(lambda cell: cell[:3].count("1")), vcf_field="GT")
    assert snps["position"].tolist() == [int(row[1]) for row in rows]


def test_rqtl(formats):
    folder = formats / "rqtl"
    table = pd.read_csv(folder / "listeria.csv", dtype=str)
    body = table.iloc[2:].set_axis(range(1, len(table) - 1))
    assert (body == "C").any(axis=None)
    for name in ("listeria.csv", "listeria_gen.csv"):
        snps = check_genotypes(folder / name, counts(body.iloc[:, 1:], "AHB"))
        assert snps["chromosome"].tolist() == table.iloc[0, 1:].tolist()
    for name in ("listeria.csv", "listeria_phe.csv"):
        check_variables(folder / name, body[["T264"]].replace("-", "nan").astype(float))


def test_rqtl2(formats):
    path = formats / "rqtl2" / "iron.zip"
    with zipfile.ZipFile(path) as archive:
        geno, pheno, covar, pmap = (
            pd.read_csv(archive.open(f"iron_{name}.csv"), index_col=0, **EXACT)
            for name in ("geno", "pheno", "covar", "pmap")
        )
    snps = check_genotypes(path, counts(geno, ["SS", "SB", "BB"]))
    np.testing.assert_allclose(snps["position"], pmap["pos"][geno.columns] * 1e6, atol=0.5)
    table = check_variables(path, pheno)
    assert [sex[0] for sex in table.variable("sex").text(table.samples)] == covar["sex"].tolist()


@pytest.mark.parametrize(
    ("name", "codes"), [("formats/genenetwork/BXD", "BHD"), ("bxh/BHF2", "BHA")]
)
def test_genenetwork(shared, name, codes):
    path = shared / f"{name}.geno"
    skipped = [i for i, line in enumerate(path.read_bytes().splitlines()) if line[:1] in b"@#"]
    table = pd.read_table(path, skiprows=skipped, index_col="Locus", dtype=str)
    snps = check_genotypes(path, counts(table.iloc[:, 3:].T.map(str.upper), codes))
    np.testing.assert_allclose(snps["position"], table["Mb"].astype(float) * 1e6, atol=0.5)


def test_matrix_eqtl(formats):
    folder = formats / "matrixeqtl"
    snps, genes, covariates, snp_places, gene_places = (
        pd.read_table(folder / f"{name}.txt", index_col=0, **EXACT)
        for name in ("SNP", "GE", "Covariates", "snpsloc", "geneloc")
    )
    check_genotypes(folder / "SNP.txt", snps.T)
    check_expression(folder / "GE.txt", genes)
    check_variables(folder / "Covariates.txt", covariates.T)
    found = read_snp_map(folder / "snpsloc.txt", list(snps.index))
    assert ("chr" + found["chromosome"]).tolist() == snp_places["chr"].tolist()
    np.testing.assert_array_equal(found["position"], snp_places["pos"])
    found = read_gene_annotation(folder / "geneloc.txt", list(genes.index))
    np.testing.assert_array_equal(found[["start", "end"]], gene_places[["left", "right"]])


def test_phenotype_bed(formats):
    folder = formats / "phenotype_bed"
    table = pd.read_table(folder / "phenotypes.bed.gz", index_col=3, **EXACT)
    genes = check_expression(folder / "phenotypes.bed.gz", table.iloc[:, 3:])
    np.testing.assert_array_equal(genes[["start", "end"]], table[["start", "end"]] + [1, 0])
    for name in ("covariates.txt.gz", "GEUVADIS.445_samples.covariates.txt"):
        text = pd.read_table(folder / name, index_col=0, dtype=str).T
        numeric = [column for column in text if text[column].str.contains(r"\d").all()]
        table = check_variables(folder / name, text[numeric].astype(float))
        assert {v.name: v.text(table.samples) for v in table.variables} == text.to_dict("list")


def test_gct(formats):
    path = formats / "gct" / "test_v1point2_n5x10.gct"
    table = pd.read_table(path, skiprows=2, index_col=0, **EXACT)
    assert check_expression(path, table.iloc[:, 1:])["symbol"].tolist() == list(
        table["Description"]
    )
