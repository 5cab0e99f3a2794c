"""VCF and pgen records, against values worked out from the specifications."""

import numpy as np
import pandas as pd
import pytest
from pgenlib import PgenWriter

from addivlib.core.errors import InputError
from addivlib.io.genotypes.reader import open_genotypes
from addivlib.io.options import GenotypeOptions

NA = np.nan
HEADER = """\
##fileformat=VCFv4.3
##FILTER=<ID=q10,Description="">
##FORMAT=<ID=GT,Number=1,Type=String,Description="">
##FORMAT=<ID=DS,Number=A,Type=Float,Description="">
#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a b c d
"""
RECORDS = """\
1 10 phased A G . PASS . GT 0|1 1|0 1|1 0/0
1 20 missing A G . . . GT ./. . ./1 1/1
1 30 multi A G,T . PASS . GT 1/2 2/2 0/1 ./.
1 40 failed A G . q10 . GT 0/1 0/1 0/0 1/1
1 50 dosage A G . PASS . GT:DS 0/1:0.75 0/0:0.25 1/1:. ./.:.
1 60 both A G,T . PASS . DS 0.5,1.5 0,0 2,0 .
1 70 invariant A . . PASS . GT 0/0 0/0 0/0 ./.
X 10 haploid A G . PASS . GT 1 0 . 1
X 20 mixed A G . PASS . GT:DS 1:0.75 0:0 0/1:1 1/1:2
"""
EXPECTED = {
    "phased": [1, 1, 2, 0],
    "missing": [NA, NA, NA, 2],
    "multi:G": [1, 0, 1, NA],
    "multi:T": [1, 2, 0, NA],
    "failed": [1, 1, 0, 2],
    "dosage": [0.75, 0.25, 2, NA],
    "both:G": [0.5, 0, 2, NA],
    "both:T": [1.5, 0, 0, NA],
    "invariant": [0, 0, 0, NA],
    "haploid": [2, 0, NA, 2],
    "mixed": [1.5, 0, 1, 2],
}


def read(path, **options):
    (file,) = open_genotypes(path, GenotypeOptions(**options), None)
    chunks = list(file.chunks(np.arange(len(file.samples))))
    return pd.concat([c.snps for c in chunks]), np.concatenate([c.values for c in chunks])


def vcf(tmp_path, records, encoding="utf-8", ending="\n"):
    text = (HEADER + records).replace(" ", "\t").replace("\n", ending)
    (tmp_path / "calls.vcf").write_bytes(text.encode(encoding))
    return tmp_path / "calls.vcf"


@pytest.mark.parametrize(
    ("encoding", "ending"),
    [("utf-8", "\n"), ("utf-8", "\r"), ("utf-16", "\r\n"), ("utf-8-sig", "\t\n\n")],
)
def test_vcf_records(tmp_path, encoding, ending):
    snps, values = read(vcf(tmp_path, RECORDS, encoding, ending))
    assert snps["snp"].tolist() == list(EXPECTED)
    np.testing.assert_array_equal(values, list(EXPECTED.values()))
    assert snps["snp"][snps["problem"] == "failed_filter"].tolist() == ["failed"]
    assert "".join(snps["counted_allele"]) == "GGGTGGGT.GG"


def test_whole_last_record_needs_no_line_ending(tmp_path):
    _, values = read(vcf(tmp_path, RECORDS.splitlines()[0]))
    np.testing.assert_array_equal(values, [EXPECTED["phased"]])


def test_calls_can_be_preferred_to_dosages(tmp_path):
    _, values = read(vcf(tmp_path, RECORDS.splitlines(True)[4]), vcf_field="GT")
    np.testing.assert_array_equal(values, [[1, 0, 2, NA]])


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ("GT 0/1 0/1 0/0\n", "line 6: the record has 12 fields where 13"),
        ("GT 0/1 0/1 0/0 0", "may be cut short"),
        ("GT 0/1 0/1 0/0 0/2\n", "one that ALT does not list"),
        ("GT 0/1 0/1 0/0 0/1/1\n", "more than two alleles"),
        ("GT 0/1 0/1 0/0 A/G\n", "damaged"),
        ("DS 0 1 2 -9\n", "DS must hold one number from 0 to 2"),
        ("DP 5 5 5 5\n", "no GT or DS field"),
    ],
)
def test_bad_vcf_records(tmp_path, record, message):
    with pytest.raises(InputError, match=message):
        read(vcf(tmp_path, f"1 10 a A G . PASS . {record}"))


def test_multiallelic_pgen(tmp_path):
    with PgenWriter(bytes(tmp_path / "c.pgen"), 3, 2, allele_ct_limit=3) as writer:
        writer.append_alleles(np.array([1, 2, 2, 2, -9, -9], np.int32), allele_ct=3)
        writer.append_alleles(np.array([0, 1, 0, 0, 1, 1], np.int32))
    (tmp_path / "c.psam").write_text("#FID IID\nf a\nf b\ng a\n")
    (tmp_path / "c.pvar").write_text("#CHROM POS ID REF ALT FILTER\n1 5 m A G,T .\n1 9 f A C q10\n")
    snps, values = read(tmp_path / "c.pgen")
    assert snps[["snp", "problem"]].values.tolist() == [
        ["m:G", ""],
        ["m:T", ""],
        ["f", "failed_filter"],
    ]
    np.testing.assert_array_equal(values, [[1, 0, NA], [1, 2, NA], [1, 0, 2]])
    (file,) = open_genotypes(tmp_path / "c.pgen", GenotypeOptions(), None)
    assert file.samples == ["f_a", "f_b", "g_a"]
