"""Where sample IDs could be read in two ways, the reader refuses and names both."""

import numpy as np
import pandas as pd
import pytest

from addivlib.core.errors import InputError
from addivlib.io.expression.reader import open_expression
from addivlib.io.genotypes.reader import open_genotypes
from addivlib.io.notes import collect_notes
from addivlib.io.options import ExpressionOptions, GenotypeOptions, SampleTableOptions
from addivlib.io.tables.ids import Known
from addivlib.io.tables.plink_text import open_pedigree, pedigree_ids
from addivlib.io.traits.sample_table import read_sample_table

RNG = np.random.default_rng(0)
IDS, RANKS = ([str(i) for i in RNG.permutation(20) + 1] for _ in range(2))
WEIGHTS = np.arange(20) + 0.5
KNOWN = Known("the test", IDS)
FILLER = {f"t{i}": WEIGHTS * i for i in range(1, 300)}


@pytest.fixture
def weights(tmp_path):
    def weights(columns, turned=False, **options):
        table = pd.DataFrame(columns).assign(weight=WEIGHTS)
        (table.T if turned else table).to_csv(tmp_path / "t.csv", index=turned, header=not turned)
        found = read_sample_table(tmp_path / "t.csv", SampleTableOptions(**options), KNOWN)
        return found.variable("weight").numbers(IDS).tolist()

    return weights


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("first", ["rank", "id"])
def test_two_lists_of_ids_are_refused_however_far_apart(weights, turned, first):
    columns = {first: RANKS, **FILLER, "mouse": IDS}
    with pytest.raises(InputError, match=f"'{first}', 'mouse' could each hold the sample IDs"):
        weights(columns, turned)
    assert weights(columns, turned, id_column="mouse") == WEIGHTS.tolist()


def test_a_column_called_id_stands_against_a_rank_with_a_warning(weights):
    with collect_notes() as notes:
        assert weights({"rank": RANKS, "id": IDS}) == WEIGHTS.tolist()
    assert "from 'id', but 'rank' could" in notes[0].detail


def test_a_column_called_id_does_not_stand_against_a_better_match(weights):
    with pytest.raises(InputError, match="'id', 'tag' could each hold"):
        weights({"id": range(15, 35), "tag": IDS})


@pytest.mark.parametrize("turned", [False, True])
def test_a_rank_does_not_stand_in_for_respelt_ids(weights, turned):
    padded = [name.zfill(3) for name in IDS]
    with pytest.raises(InputError, match=r"no samples in common.*leading zeros"):
        weights({"rank": RANKS, "id": padded}, turned)


def test_numbers_that_beat_a_column_named_like_ids_are_warned_of(weights):
    with collect_notes() as notes:
        assert weights({"tag": IDS, "mouse": [f"m{name}" for name in IDS]}) == WEIGHTS.tolist()
    assert "and not from 'mouse'" in notes[0].detail


def test_row_numbers_from_zero_do_not_name_samples_numbered_from_one(weights):
    with pytest.raises(InputError, match=r"row numbers from 0 to 19.*up to 20"):
        weights({"": range(20)})


def cross(tmp_path, columns, **options):
    table = pd.DataFrame(columns).assign(m1=["A", "H"] * 10, m2=["B", "H"] * 10)
    header, body = table.to_csv(index=False).split("\n", 1)
    (tmp_path / "c.csv").write_text(f"{header}\n{',' * len(columns)}1,2\n{body}")
    return open_genotypes(tmp_path / "c.csv", GenotypeOptions(**options), lambda _: KNOWN)[
        0
    ].samples


def test_a_cross_goes_by_row_number_only_if_no_column_could_be_the_ids(tmp_path):
    assert cross(tmp_path, {"weight": WEIGHTS}) == [str(i) for i in range(1, 21)]
    assert cross(tmp_path, {"": IDS}) == IDS
    assert cross(tmp_path, {"mouse": range(18, 38)}) == [str(i) for i in range(18, 38)]
    with pytest.raises(InputError, match="'mouse' or the row numbers could be the IDs"):
        cross(tmp_path, {"weight": WEIGHTS, "mouse": IDS})
    assert cross(tmp_path, {"weight": WEIGHTS, "mouse": IDS}, id_column="mouse") == IDS


def test_anndata_s_default_names_are_no_ids(tmp_path):
    anndata = pytest.importorskip("anndata")
    data, path = anndata.AnnData(WEIGHTS[:, None]), tmp_path / "e.h5ad"
    data.write_h5ad(path)
    with pytest.raises(InputError, match="row numbers from 0 to 19"):
        open_expression(path, ExpressionOptions()).locate(KNOWN)
    data.obs["sample"] = IDS
    data.write_h5ad(path)
    found = open_expression(path, ExpressionOptions()).locate(KNOWN).read()
    assert (found.samples, found.values[0].tolist()) == (IDS, WEIGHTS.tolist())


@pytest.mark.parametrize(
    "path", ["{}.bam", "/run/{}.sorted.bam", "star/{}/Aligned.out.bam", "{}Aligned.out.bam"]
)
def test_featurecounts_columns_are_named_after_their_files(tmp_path, path):
    rows = [
        ["Geneid", "Chr", "Start", "End", "Strand", "Length", *map(path.format, IDS)],
        ["g1", "X;X;Y", "90;10;500", "99;20;510", "-;-;-", "32", *RANKS],
    ]
    (tmp_path / "e.txt").write_text("".join("\t".join(row) + "\n" for row in rows))
    with collect_notes() as notes:
        found = open_expression(tmp_path / "e.txt", ExpressionOptions()).locate(KNOWN).read()
    assert (found.samples, found.values[0].tolist()) == (IDS, list(map(float, RANKS)))
    assert found.genes.iloc[0].tolist() == ["g1", "", "X", 10, 99]
    assert [note.reason for note in notes] == ["file_name_ids"]


def test_unknown_annotation_columns_are_no_samples(tmp_path):
    table = pd.DataFrame([WEIGHTS] * 3, ["a", "b", "c"], IDS)
    table = table.assign(parent=3.5, width=[900, 1200, 450], remark="NA")
    table.to_csv(tmp_path / "e.csv")
    found = open_expression(tmp_path / "e.csv", ExpressionOptions()).locate(KNOWN)
    assert found.ids == [*IDS, "parent"]


@pytest.mark.parametrize(
    ("name", "text", "ids"),
    [
        ("a.psam", "#FID IID SID\nf a 1\nf a 2\nf b 1\n", ["a_1", "a_2", "b"]),
        ("a.psam", "#FID IID SID\nf a 1\nf a 2\ng a 1\n", ["f_a_1", "f_a_2", "g_a"]),
        ("a.fam", "f a 0 0 1\nf b 0 0 2\n", ["a", "b"]),
    ],
)
def test_plink_ids(tmp_path, name, text, ids):
    (tmp_path / name).write_text(text)
    assert pedigree_ids(open_pedigree(tmp_path / name)) == ids
