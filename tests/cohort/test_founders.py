"""Founder probabilities, from tables and from files that R/qtl2 wrote (see genoprobs/make.R)."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from addivlib.cohort.headers import check_headers
from addivlib.core.errors import InputError
from addivlib.io.genotypes import source
from addivlib.io.kinship.reader import read_kinship
from addivlib.simulation import simulate

FROM_R = Path(__file__).with_name("genoprobs")
FOUNDERS = ["A", "B6", "x_B6", "129"]
MARKERS = ["m1", "chr2_400", "m.3"]


@pytest.fixture
def table(example):
    values = np.random.default_rng(1).dirichlet([0.5] * 4, (len(example.calls), 3))
    columns = [f"{marker}_{founder}" for marker in MARKERS for founder in FOUNDERS]
    return pd.DataFrame(values.reshape(len(values), -1).round(3), example.calls.index, columns)


def section(example, table, **more):
    return {"path": example.table("probs.csv", table), "founders": FOUNDERS, **more}


def probabilities(prepared):
    return prepared.cohort.data().read_genotypes(slice(None))


def test_each_marker_has_a_probability_for_each_founder(example, table):
    table.iloc[3, :4] = np.nan
    prepared = example.prepare(genotypes=section(example, table))
    cohort, found = prepared.cohort, probabilities(prepared)
    assert cohort.founders == tuple(FOUNDERS) and cohort.data().founders == 4
    assert cohort.snps["snp"].tolist() == MARKERS and cohort.snps["frequency"].isna().all()
    np.testing.assert_allclose(found, table.sort_index().to_numpy().reshape(-1, 3, 4), atol=0.002)
    np.testing.assert_allclose(found[:, 1:].sum(axis=2), 1, atol=1e-12)
    np.testing.assert_array_equal(cohort.genotypes().read(np.array([2, 0])), found[:, [2, 0]])
    assert prepared.qc("missing_values")["m1"] == "1 of 42 genotypes missing"
    assert "4 founders (A, B6, x_B6, 129): 3 found, 3 kept" in prepared.summary


@pytest.mark.parametrize(
    "layout", ["parquet", "turned", "by_founder", "dots", "remarks", "continuous"]
)
def test_every_layout_gives_the_same_cohort(example, table, layout, monkeypatch):
    expected = example.prepare(genotypes=section(example, table))
    monkeypatch.setattr(source, "CHUNK_CELLS", 200)  # Chunks then end within a marker.
    by_founder = table.iloc[:, np.arange(12).reshape(3, 4).T[::-1].ravel()]
    changed = {
        "turned": by_founder.T.rename_axis("marker"),
        "by_founder": by_founder,
        "remarks": table.assign(sex="F", lab_notes="none yet"),
        "dots": table.rename(columns=lambda name: name.replace("_A", ".a")),
    }
    genotypes = section(example, changed.get(layout, table))
    if layout == "parquet":
        genotypes["path"] = example.folder / "probs.parquet"
        table.to_parquet(genotypes["path"])
    if layout == "continuous":
        genotypes["coding"] = "continuous"
    assert example.prepare(genotypes=genotypes).cohort.digest == expected.cohort.digest


def test_quality_control_takes_a_marker_whole(example, table):
    certain = np.eye(4)[np.random.default_rng(2).integers(4, size=(len(table), 2))].mean(axis=1)
    blocks = {"a": certain, "copy": certain, "swapped": certain[:, ::-1], "flat": certain[:1]}
    blocks["sparse"] = np.where(np.arange(len(table))[:, None] < 20, np.nan, certain)
    table = table.iloc[:, :0].copy()
    for marker, values in blocks.items():
        table[[f"{marker}_{f}" for f in FOUNDERS]] = np.broadcast_to(values, certain.shape)
    prepared = example.prepare(genotypes=section(example, table), covariates={"genotype_pcs": 2})
    assert prepared.cohort.snps["snp"].tolist() == ["a", "swapped"]
    assert prepared.cohort.snps["aliases"].tolist() == ["copy", ""]
    assert list(prepared.qc("constant") | prepared.qc("high_missing")) == ["flat", "sparse"]
    np.testing.assert_array_equal(probabilities(prepared)[:, 0], certain[table.index.argsort()])


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([0.5, 0.2, 0.1, 0.1], r"sum to 0\.9, and not to one \(0\.5, 0\.2, 0\.1, 0\.1\)"),
        ([1, 1, 0, 0], "divide them by 2"),
        ([0, 0, 0, 0], "Write NA"),
        ([1.2, -0.2, 0, 0], "a probability is negative"),
        ([0.5, 0.5, 0, np.nan], "only some"),
    ],
)
def test_what_are_not_probabilities_is_refused(example, table, cells, message):
    table.iloc[7, 4:8] = cells
    place = f"marker 'chr2_400', sample '{table.index[7]}'"
    with pytest.raises(InputError, match=rf"(?s)probs\.csv.*{place}.*{message}"):
        example.prepare(genotypes=section(example, table))


@pytest.mark.parametrize(
    ("founders", "message"),
    [
        (FOUNDERS[:3], "'m1_129' is not a marker followed by one of the founders"),
        ([*FOUNDERS, "E"], "'m1' has no probability for the founder 'E'"),
        ([*FOUNDERS, "a"], "names a founder twice"),
        (8, "two or more names"),
    ],
)
def test_wrong_founders_are_refused_by_the_header(example, table, founders, message):
    with pytest.raises(InputError, match=message):
        check_headers(example.inputs(genotypes=section(example, table, founders=founders)))


def test_probabilities_that_are_read_as_snps_get_a_hint(example, table, reference):
    table.columns = [f"{marker}_{founder}" for marker in MARKERS for founder in "ABCD"]
    for frame in (table, table.T.rename_axis("marker")):
        prepared = example.prepare(genotypes=example.table("probs.csv", frame))
        assert "founders: [A, B, C, D]" in prepared.qc("may_be_founders")["probs.csv"]
    assert not reference.qc("may_be_founders")


def test_swapped_samples_are_found(example):
    cohort = simulate("founders", 150, 300, 190, seed=2)
    ids = pd.Index([f"m{i:03}" for i in range(150)], name="id")
    columns = [f"marker{m}_{founder}" for m in range(190) for founder in "ABCDEFGH"]
    table = pd.DataFrame(cohort.genotypes.reshape(150, -1), ids, columns)
    example.expression = pd.DataFrame(cohort.expression, ids).add_prefix("g")
    example.expression.iloc[[10, 90]] = cohort.expression[[90, 10]]
    example.traits = pd.DataFrame({"weight": cohort.trait}, ids)
    genotypes = section(example, table, founders=list("ABCDEFGH"))
    flagged = example.prepare(genotypes=genotypes, covariates=None).qc("genotype_mismatch")
    assert list(flagged) == ["m010", "m090"] and "other sample: m090" in flagged["m010"]


def test_founders_are_refused_for_a_file_of_snps(example):
    with pytest.raises(InputError, match="the format bed holds SNPs"):
        example.prepare(genotypes={"path": example.genotypes_bed(), "founders": FOUNDERS})


@pytest.fixture
def from_r(example):
    """Prepare one of R's files, for samples that are named as its mice."""
    mice = pd.Index([f"DO{i:02}" for i in range(14, 0, -1)], name="id")
    example.expression = example.expression.iloc[:14].set_axis(mice)
    example.traits = example.traits.iloc[:14].set_axis(mice)

    def prepare(name, include_x=True, **keys):
        genotypes = {"path": FROM_R / name, **keys}
        return example.prepare(genotypes=genotypes, qc={"include_x": include_x})

    return prepare


@pytest.mark.parametrize(
    ("name", "keys", "markers"),
    [
        ("alleles.rds", {}, slice(None)),
        ("workspace.RData", {"object": "aprobs"}, slice(None)),
        ("workspace.RData", {"object": "probs"}, slice(None)),
        ("no_attributes.rds", {}, slice(4, 8)),
        ("alleles.csv.gz", {"founders": list("ABCDEFGH")}, slice(None)),
    ],
)
def test_genoprobs_give_the_allele_probabilities_of_qtl2(from_r, name, keys, markers):
    expected = pd.read_csv(FROM_R / "alleles.csv.gz", index_col=0).to_numpy().reshape(14, 12, 8)
    prepared = from_r(name, **keys)
    assert prepared.cohort.founders == tuple("ABCDEFGH")
    np.testing.assert_allclose(probabilities(prepared), expected[:, markers], atol=1e-4)


@pytest.mark.parametrize("name", ["workspace.RData", "cross.rds"])
def test_the_physical_map_of_qtl2_places_the_markers(from_r, name):
    prepared = from_r("alleles.rds", include_x=False, map=FROM_R / name)
    snps = prepared.cohort.snps
    assert snps["chromosome"].tolist() == ["1"] * 4 + ["2"] * 4
    assert snps["position"].tolist() == [4_250_000, 6_375_000, 10_625_000, 19_125_000] * 2
    assert list(prepared.qc("x_chromosome")) == [f"m_X_{i}" for i in range(1, 5)]


def test_founders_reorder_or_rename_those_of_genoprobs(from_r):
    plain = probabilities(from_r("alleles.rds"))
    reversed_ = from_r("alleles.rds", founders=list("HGFEDCBA"))
    np.testing.assert_allclose(probabilities(reversed_), plain[:, :, ::-1])
    strains = ("A", "B6", "129", "NOD", "NZO", "CAST", "PWK", "WSB")
    renamed = from_r("alleles.rds", founders=strains)
    assert renamed.cohort.founders == strains
    np.testing.assert_array_equal(probabilities(renamed), plain)


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("workspace.RData", {}, r"'probs', 'aprobs'.*genotypes\.object"),
        ("cross.rds", {}, "no R/qtl2 genotype probabilities in it"),
        ("alleles.rds", {"founders": ["A", "B"]}, "its founders are 'A', 'B', 'C'"),
        ("alleles.rds", {"map": FROM_R / "alleles.rds"}, "no R/qtl2 physical map"),
    ],
)
def test_the_wrong_r_object_is_refused(from_r, name, keys, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        from_r(name, **keys)


def test_the_kinship_of_qtl2_is_read_from_its_workspace(from_r):
    prepared = from_r("alleles.rds", include_x=False)
    mice, p = prepared.cohort.samples[::-1], probabilities(prepared)[::-1]
    kinship = read_kinship(FROM_R / "workspace.RData", mice)
    np.testing.assert_allclose(kinship, np.einsum("imf,jmf->ij", p, p) / 8, atol=1e-4)
    with pytest.raises(InputError, match="a kinship matrix for each chromosome"):
        read_kinship(FROM_R / "loco.rds", mice)


def test_a_damaged_r_file_is_refused(from_r, example):
    with pytest.raises(InputError, match="damaged or cut short"):
        from_r(example.file("cut.rds", (FROM_R / "alleles.rds").read_bytes()[:3000]))
    with pytest.raises(InputError, match="not written by R"):
        from_r(example.file("text.rds", "id,m1\n"))
