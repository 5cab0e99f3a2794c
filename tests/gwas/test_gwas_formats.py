"""Each program's file gives the counted allele's z score, or is refused for a true reason."""

import gzip

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from addivlib.core.errors import InputError
from addivlib.io.gwas import stream

# Each column's name, and after = what it holds: a column of `study`, or a constant.
HEADERS = {
    "GWAS-SSF": "chromosome=code base_pair_location=position effect_allele=ea other_allele=oa "
    "odds_ratio=ratio standard_error=se effect_allele_frequency=eaf neg_log_10_p_value=lp n=n",
    "PLINK 2": "#CHROM=chromosome POS=position ID=snp REF=ref ALT=alt A1=ea A1_FREQ=eaf TEST=ADD "
    "OBS_CT=n BETA=beta SE=se T_STAT=z P=p ERRCODE=.",
    "regenie": "CHROM=code GENPOS=position ID=snp ALLELE0=oa ALLELE1=ea A1FREQ=eaf N=n TEST=ADD "
    "BETA=beta SE=se LOG10P=lp EXTRA=NA",
    "BOLT-LMM": "SNP=snp CHR=code BP=position GENPOS=0.5 ALLELE1=ea ALLELE0=oa A1FREQ=eaf "
    "BETA=beta SE=se P_BOLT_LMM_INF=p P_BOLT_LMM=0.5",
    "SAIGE": "CHR=chromosome POS=position MarkerID=snp Allele1=oa Allele2=ea AF_Allele2=eaf "
    "BETA=beta SE=se Tstat=40 p.value=p N_case=1000 N_ctrl=4000",
    "fastGWA": "CHR=code SNP=snp POS=position A1=ea A2=oa N=n AF1=eaf BETA=beta SE=se P=p",
    "METAL": "MarkerName=place Allele1=ea Allele2=oa Freq1=eaf Weight=n Zscore=z P-value=p "
    "Direction=+-",
    "LDSC": "SNP=snp A1=ea A2=oa Z=z N=n",
    "GCTA-COJO": "SNP=snp A1=ea A2=oa freq=eaf b=beta se=se p=p N=n",
    "a table": "rsID=snp EA=ea NEA=oa EAF=eaf Effect=beta Pval=p N_total=n",
}


@pytest.mark.parametrize("name", HEADERS)
def test_a_format_is_known_by_its_header(name, study, snps, truth, read):
    known = study.assign(
        code=study["chromosome"].replace("X", "23"),
        ratio=np.exp(study["beta"]),
        lp=-np.log10(study["p"]),
        z=study["beta"] / study["se"],
        ref=snps["other_allele"],
        alt=snps["counted_allele"],
        place="chr" + study["chromosome"] + ":" + study["position"].astype(str),
    )
    columns = (column.split("=") for column in HEADERS[name].split())
    table = pd.DataFrame({column: known.get(source, source) for column, source in columns})
    options = {"BOLT-LMM": {"n": 5000}, "LDSC": {"same_strand": True}}.get(name, {})
    gwas, said = read(table, sep=" " if name == "regenie" else "\t", **options)
    assert said["sentence"].startswith(f"read as {name},")
    np.testing.assert_allclose(gwas.z, truth, atol=1e-6)
    np.testing.assert_allclose(10**-gwas.log_p, study["p"], rtol=1e-6)
    assert (gwas.n == 5000).all() and gwas.binary == (name in ("GWAS-SSF", "SAIGE"))
    assert said.keys() == {"sentence", "swapped_alleles"} and said["swapped_alleles"] == 40
    if name not in ("METAL", "LDSC"):
        np.testing.assert_allclose(gwas.effect, 0.02 * truth, atol=1e-9)


def test_a_vcf_has_fields_by_row_and_a_column_for_each_study(study, truth, read):
    lines = [
        "##fileformat=VCFv4.2",
        "##SAMPLE=<ID=b,TotalControls=700.0,TotalCases=300.0,StudyType=CaseControl>",
        "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ta\tb",
    ]
    for i, x in enumerate(study.itertuples()):
        own = f"ES:SE:AF:SS\t1:1\t{x.beta}:{x.se}:{x.eaf}"
        own = own if i % 2 else f"AF:SS:SE:ES\t.\t{x.eaf}:900:{x.se}:{x.beta}"
        place = f"{x.chromosome}\t{x.position}\t.\t{x.oa}\t{x.ea}"
        lines.append(f"{place}\t.\t{'PASS' if i else 'q10'}\t.\t{own}")
    text = "\n".join(lines) + "\n"
    with pytest.raises(InputError, match="2 columns of studies"):
        read(text)
    gwas, said = read(text, study="b")
    np.testing.assert_allclose(gwas.z, [np.nan, *truth[1:]])
    assert gwas.n[1:5].tolist() == [1000, 900, 1000, 900]
    assert gwas.binary and said["failed_test"] == 1


def test_a_sidecar_gives_the_sample_size_and_where_positions_start(study, truth, read, tmp_path):
    (tmp_path / "study.txt-meta.yaml").write_text(
        "coordinate_system: 0-based\n"
        "samples: [{sample_size: 700, case_control_study: true}, {sample_size: 300}]\n"
    )
    gwas, _ = read(study.drop(columns=["n", "snp"]).assign(position=study["position"] - 1))
    np.testing.assert_allclose(gwas.z, truth)
    assert gwas.usual_n == 1000 and gwas.binary


def test_only_the_additive_tests_that_succeeded_count(study, truth, read):
    names = {"snp": "ID", "ea": "A1", "oa": "OMITTED", "n": "OBS_CT", "eaf": "A1_FREQ"}
    rows = study.rename(columns=names).assign(TEST="ADD", ERRCODE=["UNFINISHED"] + ["."] * 119)
    gwas, said = read(pd.concat([rows.assign(TEST="sex", beta=1), rows]))
    np.testing.assert_allclose(gwas.z, [np.nan, *truth[1:]])
    assert said["failed_test"] == 1 and said["other_test"] == 120
    with pytest.raises(InputError, match="additive test ADD, only 'DOM'"):
        read(rows.assign(TEST="DOM"))


def test_named_columns_and_allele_codes(study, truth, read):
    digits = dict(zip("ACGT", "1234", strict=True))
    table = study.assign(ea=study["ea"].map(digits), oa=study["oa"].map(digits), decoy=1)
    table = table.rename(columns={"ea": "x", "oa": "y", "beta": "slope", "decoy": "z"})
    columns = {"effect_allele": "x", "other_allele": "y", "effect": "slope"}
    with pytest.raises(InputError, match="digits stand for bases"):
        read(table, columns=columns)
    gwas, _ = read(table, columns=columns, allele_codes={v: k for k, v in digits.items()})
    np.testing.assert_allclose(gwas.z, truth)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(columns="n"), "gives no sample size"),
        (lambda t: t.assign(n=np.nan), "gives no sample size"),
        (lambda t: t.assign(n="450.331"), "could have decimals or thousands"),
        (lambda t: t.drop(columns="beta"), "which give the direction"),
        (lambda t: t.drop(columns=["se", "p"]), "standard errors or p-values"),
        (lambda t: t.drop(columns="oa"), "no column of the other allele"),
        (lambda t: t.drop(columns=["snp", "position"]), "IDs, or of their chromosomes"),
        (lambda t: t.assign(effect=1), "'beta', 'effect' could each be the `effect`"),
        (lambda t: t.assign(p=7.5), "column 'p', SNP 'rs100': 7.5 cannot be a p-value"),
        (lambda t: t.assign(se=["0.1"] * 119 + ["x"]), "SNP 'rs219': 'x' is not a number"),
        (lambda t: t.assign(beta=np.nan), "120 for failed_test"),
        (lambda t: t.to_csv(index=False)[:-30], "line 121: the row has"),
    ],
)
def test_a_refusal_names_its_cause(change, message, study, read):
    with pytest.raises(InputError, match=message):
        read(change(study))


def test_p_decides_where_the_effect_and_its_error_are_coarse(study, truth, read):
    gwas, said = read(study.assign(beta=study["beta"].round(2), se=0.02))
    signed = study["beta"].round(2) != 0
    np.testing.assert_allclose(gwas.z[signed], truth[signed], atol=0.06)
    assert said["z_from_p"] > 60


def test_a_t_statistic_stands(study, truth, read):
    gwas, said = read(study.assign(n=50, p=2 * stats.t.sf(np.abs(truth), 48)))
    np.testing.assert_allclose(gwas.z, truth)
    assert "z_from_p" not in said


def test_p_values_beyond_a_float_or_at_a_floor(study, read):
    table = study.astype({"p": object})
    table.loc[[1, 2], ["beta", "p"]] = [[1.0, "2.16e-545"], [1.2, "0"]]
    assert read(table)[0].z[1:3].tolist() == [50, 60]
    gwas, _ = read(table.drop(columns="se"))
    assert gwas.z[1] == pytest.approx(50, abs=1e-3) and np.isnan(gwas.z[2])
    table.loc[[1, 2], "p"] = "2.2e-16"
    assert read(table)[0].z[1:3].tolist() == [50, 60]


@pytest.mark.parametrize(
    ("regular", "respell"),
    [
        (True, lambda text: text),
        (True, lambda text: "A study\n\n" + text.replace("\n", "\r\n")),
        (True, lambda text: text.replace("\t", ";").replace(".", ",")),
        (True, lambda text: text.replace("\t200000\t", "\t2e+05\t")),
        (False, lambda text: text.replace("\t", "   ")),
        (False, lambda text: text.replace("rs219", " rs219 ")),
        (False, lambda text: text.replace("rs200", text.split("\n")[0] + "\nrs200")),
    ],
)
def test_blocks_and_irregular_text_change_nothing(
    regular, respell, study, read, monkeypatch, tmp_path
):
    expected, text = read(study)[0], respell(study.to_csv(sep="\t", index=False))
    monkeypatch.setattr(stream, "BLOCK_BYTES", 500)
    if regular:
        monkeypatch.delattr(stream, "_by_rows")
    (tmp_path / "study.gz").write_bytes(gzip.compress(text.encode()))
    assert read(tmp_path / "study.gz")[0].digest() == expected.digest()


# The ID, effect allele, other allele and signed statistic by each program's own account; what is
# refused without more options; and those options.
_DIGITS = {"1": "A", "2": "C", "3": "G", "4": "T"}
_EFFECT, _SIZE = "effect allele cannot be told", "no sample size"
PUBLIC = {
    "0000123.tsv": ("variant_id effect_allele other_allele beta", "", {}),
    "gwasvcf.vcf.gz": ("ID ALT REF ES", "", {}),
    "ALSvcf.vcf.gz": ("ID ALT REF ES", "", {}),
    "eduAttainOkbay.txt": ("MarkerName A1 A2 Beta", _SIZE, {"n": 293_723}),
    "ieu-a-298.tsv.gz": ("SNP A2 A1 BETA", _EFFECT, {"columns": {"effect_allele": "A2"}}),
    "hs.hdl.glm.linear": ("ID A1 other BETA", "", {}),
    "hs.albino.glm.logistic.hybrid": ("ID A1 other Z_STAT", "", {}),
    "test_bin_out_firth_Y1.regenie": ("ID ALLELE1 ALLELE0 BETA", "", {}),
    "bolt.stats.gz": ("SNP ALLELE1 ALLELE0 BETA", _SIZE, {"n": 366}),
    "saige.txt": ("MarkerID Allele2 Allele1 BETA", "", {}),
    "metal_glucose.tbl": ("MarkerName Allele1 Allele2 Effect", _SIZE, {"n": 6796}),
    "DGI_three_regions.txt": (
        "SNP EFFECT_ALLELE NON_EFFECT_ALLELE BETA",
        "digits stand for bases",
        {"allele_codes": _DIGITS},
    ),
    "ldsc.sumstats": ("SNP A1 A2 Z", "", {}),
}


@pytest.mark.parametrize("name", PUBLIC)
def test_public_files_have_the_right_sign(name, shared, snps, read, tmp_path):
    path, (columns, refusal, options) = shared / "gwas" / "formats" / name, PUBLIC[name]
    if name == "ieu-a-298.tsv.gz":  # As published, it has a row that is cut in two.
        with pytest.raises(InputError, match="line 408: the row has 10 fields"):
            read(path, snps, **options)
        lines = gzip.decompress(path.read_bytes()).splitlines(keepends=True)
        (path := tmp_path / "mended.tsv").write_bytes(b"".join(lines[:407] + lines[409:]))
    skipped = gzip.decompress(path.read_bytes()).count(b"\n##") + 1 if "vcf" in name else 0
    rows = pd.read_csv(path, sep=r"\s+", skiprows=skipped, dtype=str)
    if "vcf" in name:
        rows["ES"] = rows.iloc[:, -1].str.split(":").str[0]
    if name.startswith("hs."):
        rows = rows[(rows["TEST"] == "ADD") & (rows["ERRCODE"] == ".")]
        rows["other"] = rows["REF"].where(rows["A1"] == rows["ALT"], rows["ALT"])
    ids, effect, other, signed = columns.split()
    rows = rows.drop_duplicates(ids).reset_index()
    effect, other = (
        rows[x].str.upper().replace(options.get("allele_codes", {})) for x in (effect, other)
    )
    frequency, swap = rows.get("EAF", pd.Series(np.nan, rows.index)).astype(float), rows.index % 2
    places = (
        rows.filter(regex="^(#CHROM|CHROM|CHR|chromosome)$"),
        rows.filter(regex="^(POS|BP|base_pair_location)$" if "regenie" not in name else "GENPOS"),
    )
    cohort = pd.DataFrame(
        {
            "snp": rows[ids],
            "chromosome": places[0].iloc[:, 0] if places[0].size else "",
            "position": places[1].iloc[:, 0].astype(float) if places[1].size else np.nan,
            "counted_allele": effect.where(swap == 0, other),
            "other_allele": other.where(swap == 0, effect),
            "frequency": frequency.where(swap == 0, 1 - frequency),
        }
    )
    if refusal:
        with pytest.raises(InputError, match=refusal):
            read(path, cohort)
    gwas, _ = read(path, cohort, same_strand=True, **options)
    expected = np.sign(rows[signed].astype(float)) * (1 - 2 * swap)
    np.testing.assert_array_equal(np.sign(gwas.z), expected)
