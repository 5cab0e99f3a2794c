"""Genes and SNPs are placed from the files that databases and other tools write."""

import gzip

import numpy as np
import pytest

from addivlib.core.errors import InputError
from addivlib.io.notes import collect_notes
from addivlib.io.tables.annotation import read_gene_annotation
from addivlib.io.tables.positions import chromosome_names
from addivlib.io.tables.snp_map import read_snp_map


def records(*rows):
    return "".join(f"{c}\tx\t{kind}\t{a}\t{b}\t.\t+\t.\t{rest}\n" for c, kind, a, b, rest in rows)


FILES = {
    "gencode.gtf.gz": records(
        ("chr2", "gene", 10, 90, 'gene_id "G1"; gene_name "Abc"; level 2;'),
        ("chr2", "transcript", 20, 60, 'gene_id "G1"; transcript_id "T1"; gene_name "Abc";'),
        ("chr2", "exon", 20, 30, 'gene_id "G1"; transcript_id "T1"; gene_name "Abc";'),
    ),
    "exons.txt": records(
        ("chr2", "exon", 50, 60, 'gene_id "G1"; transcript_id "T1"; gene_name "Abc";'),
        ("chr2", "exon", 20, 30, 'gene_id "G1"; transcript_id "T1"; gene_name "Abc";'),
        ("chr2", "exon", 10, 90, 'gene_id "G1"; transcript_id "T2"; gene_name "Abc";'),
    ),
    "ensembl.gff3": "##gff-version 3\n"
    + records(
        ("2", "chromosome", 1, 900, "ID=chromosome:2"),
        ("2", "ncRNA_gene", 10, 90, "ID=gene:G1;Name=%41bc;gene_id=G1"),
        ("2", "lnc_RNA", 20, 60, "ID=transcript:T1;Parent=gene:G1;Name=Abc-201"),
        ("2", "exon", 20, 30, "Parent=transcript:T1"),
    )
    + "##FASTA\n>2\nACGT\n",
    "mart_export.txt": "Gene stable ID,Transcript stable ID,Gene name,Chromosome/scaffold name,"
    "Transcript start (bp),Transcript end (bp)\n"
    "G1,T1,Abc,2,20,60\nG1,T2,Abc,2,10,90\nG9,T9,Abc,HG2_PATCH,5,7\n",
}


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        data = text.encode()
        (tmp_path / name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
        return tmp_path / name

    return write


@pytest.mark.parametrize("name", FILES)
def test_genes_symbols_and_transcripts(write, name):
    path = write(name, FILES[name])
    for gene in ("G1", "Abc"):
        assert read_gene_annotation(path, [gene]).values.tolist() == [[gene, "Abc", "2", 10, 90]]
    assert read_gene_annotation(path, ["T1"]).iloc[:, 2:].values.tolist() == [["2", 20, 60]]


def test_gtf_that_is_cut_short(write):
    with pytest.raises(InputError, match=r"g.gtf, line 3: a GTF or GFF3 record has 9 fields"):
        read_gene_annotation(write("g.gtf", FILES["exons.txt"][:-65]), ["G1"])


def test_a_gene_in_two_places_gets_neither(write):
    path = write(
        "g.csv", "gene,chr,start,end\na,1,1,5\na,1,9e6,9e6\nb,1,1,5\nb,2,1,5\nc,X,1,5\nc,Y,2,6\n"
    )
    with collect_notes() as notes:
        found = read_gene_annotation(path, ["a", "b", "c"])
    assert found["chromosome"].tolist() == ["", "", "X"]
    np.testing.assert_array_equal(found["start"], [np.nan, np.nan, 1])
    assert "several places for 'a', 'b'" in notes[0].detail


def test_versions_are_matched_only_one_to_one(write):
    rows = ["ENSG000001.7,a", "ENSG000002.1,b", "ENSG000002.2,c", "ENSG000003,d", "AT1G01.1,e"]
    path = write("g.csv", "\n".join(["gene,symbol", *rows, ""]))
    ours = ["ENSG000001", "ENSG000002", "ENSG000003.1", "ENSG000003.2", "AT1G01"]
    assert read_gene_annotation(path, ours).iloc[:, :2].values.tolist() == [["ENSG000001", "a"]]
    with pytest.raises(InputError, match=r"version suffix, as 'AT1G01.1' and 'AT1G01'"):
        read_gene_annotation(path, ["AT1G01"])


@pytest.mark.parametrize(
    ("name", "header", "row"),
    [
        ("m.bim", "", "7 {} {} A G"),
        ("m.bim", "", "7 {} 0.5 {} A G note"),
        ("m.map", "", "7\t{}\t{}"),
        ("m.map", "snp chr pos\n", "{} 7 {}"),
        ("m.pvar", "##a=b\n#CHROM POS ID REF ALT\n", "7 {1} {0} A G"),
        ("bimbam.txt", "", "{}, {}, 7"),
    ],
)
def test_maps(write, name, header, row):
    places = [["a", "7", 1500], ["b", "7", 2500], ["c", "7", 3500]]
    text = header + "".join(row.format(snp, at) + "\n" for snp, _, at in places)
    assert read_snp_map(write(name, text), ["a", "b", "c"]).values.tolist() == places


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("m.bim", "7 a 0 1500 A\n", "an allele's column is lost"),
        ("m.map", "a 7 1500\nb 7 2500\n", "first column holds the SNPs"),
        ("m.csv", "snp,chr,Mb\na,7,150000.5\n", "beyond any chromosome"),
    ],
)
def test_misleading_maps(write, name, text, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_snp_map(write(name, text), ["a", "b"])


def test_spellings_of_a_chromosome():
    spellings = ["chr12", "012", "12.00", "1.2E+01", "\uff11\uff12", "Mito", "chrM"]
    assert chromosome_names(spellings) == ["12"] * 5 + ["MT"] * 2


@pytest.mark.parametrize("second", ["T1", "T2"])
def test_far_copies_of_a_gene_id_are_not_one_gene(write, second):
    text = records(
        ("chr1", "exon", 100, 200, 'gene_id "G1"; transcript_id "T1";'),
        ("chr1", "exon", 143_000_000, 143_000_100, f'gene_id "G1"; transcript_id "{second}";'),
        ("chr1", "exon", 900_000, 900_100, 'gene_id "G2"; transcript_id "T3";'),
        ("chr1", "exon", 100, 200, 'gene_id "G2"; transcript_id "T3";'),
    )
    with collect_notes() as notes:
        found = read_gene_annotation(write("refGene.gtf", text), ["G1", "G2"])
    np.testing.assert_array_equal(found[["start", "end"]], [[np.nan] * 2, [100, 900_100]])
    assert "several places for 'G1'," in notes[0].detail


def test_far_copies_among_the_exons_of_featurecounts(write):
    text = "Geneid\tChr\tStart\tEnd\nG1\t1;1\t5;143000000\t9;143000009\nG2\t1;1\t5;70\t9;90\n"
    found = read_gene_annotation(write("counts.txt", text), ["G1", "G2"])
    np.testing.assert_array_equal(found[["start", "end"]], [[np.nan] * 2, [5, 90]])


def test_biomart_gives_a_start_site_for_each_transcript(write):
    text = "ensembl_gene_id,chromosome_name,transcription_start_site\nG1,2,5000\nG1,2,1000\n"
    found = read_gene_annotation(write("tss.csv", text), ["G1"])
    assert found.values.tolist() == [["G1", "", "2", 1000, 5000]]


def test_ncbi_names_its_chromosomes_in_their_regions(write):
    text = records(
        ("NC_000067.7", "region", 1, 900, "ID=a;Name=1;chromosome=1;genome=chromosome"),
        ("NC_000067.7", "gene", 10, 90, "ID=gene-A;Name=A"),
        ("NT_166280.1", "region", 1, 900, "ID=b;Name=1;chromosome=1;genome=genomic"),
        ("NT_166280.1", "gene", 10, 90, "ID=gene-B;Name=B"),
        ("NC_005089.1", "region", 1, 900, "ID=c;Name=MT;genome=mitochondrion"),
        ("NC_005089.1", "gene", 10, 90, "ID=gene-C;Name=C"),
    )
    found = read_gene_annotation(write("ncbi.gff", text), ["A", "B", "C"])
    assert found["chromosome"].tolist() == ["1", "NT_166280.1", "MT"]
