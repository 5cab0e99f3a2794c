import gzip
import shutil

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed

from addivlib.core.errors import InputError
from addivlib.core.kinship_checks import check_kinship
from addivlib.io.kinship.reader import kinship_files, read_kinship
from addivlib.model.kinship.matrix import compute_kinship, given_kinship


@pytest.fixture(scope="module")
def few(peers):
    """Some of the samples in the peers' files, out of order, and the genotypes of all."""
    ids = [line.split()[1] for line in (peers / "few.fam").read_text().splitlines()]
    bed = open_bed(peers / "cohort.bed")
    return sorted(ids)[1:], pd.DataFrame(bed.read(dtype="float64"), bed.iid).loc[ids]


@pytest.fixture
def table():
    z = np.random.default_rng(0).standard_normal((5, 40))
    ids = ["7", "a-1", "b 2", "c", "010"]
    return pd.DataFrame(z @ z.T / 40, ids, ids)


@pytest.mark.parametrize(
    "name",
    [
        *("square.rel", "square0.rel", "triangle.rel.zst", "double.rel.bin", "single.rel.bin"),
        *("gcta.grm.bin", "list.grm"),
    ],
)
def test_plinks_files_hold_the_standardised_covariance(peers, few, name):
    samples, z = few
    z = z.loc[:, z.mean().between(0, 2, inclusive="neither")]
    standard = ((z - z.mean()) / np.sqrt(z.mean() * (1 - z.mean() / 2))).loc[samples].to_numpy()
    expected = standard @ standard.T / z.shape[1]
    np.testing.assert_allclose(read_kinship(peers / name, samples), expected, atol=1e-5)
    assert all(path.exists() for path in kinship_files(peers / name))


@pytest.mark.parametrize("name", ["gemma.cXX.txt", "qtl2_kinship.csv"])
def test_gemmas_and_qtl2s_kinship_is_the_one_we_compute(peers, few, as_data, name):
    samples, z = few
    read = given_kinship(read_kinship(peers / name, samples, peers / "few.fam"))
    computed = compute_kinship(as_data(z.loc[samples].to_numpy()))
    np.testing.assert_allclose(read.matrix, computed.matrix, atol=2e-4)


def _as_r_data_frame(table, path):
    table.set_axis(["X7", "a.1", "b.2", "c", "X010"], axis=1).to_csv(path, quoting=2)


@pytest.mark.parametrize(
    "write",
    [
        lambda t, path: t.to_csv(path),
        lambda t, path: t.to_csv(path, sep="\t", index_label=False),
        lambda t, path: t.to_csv(path, index=False),
        lambda t, path: t.reset_index(drop=True).to_csv(path),
        lambda t, path: t.iloc[::-1].to_csv(path, index_label="id", compression="gzip"),
        lambda t, path: t.to_csv(path, sep=";", decimal=",", encoding="utf-8-sig"),
        lambda t, path: t.to_csv(path, lineterminator=",\r\n"),
        _as_r_data_frame,
    ],
)
def test_labelled_tables_are_read_by_name(table, tmp_path, write):
    write(table, path := tmp_path / "k.csv")
    samples = ["010", "a-1", "7", "b 2"]
    np.testing.assert_allclose(read_kinship(path, samples), table.loc[samples, samples])


@pytest.mark.parametrize("options", [{"index": False}, {"index_label": False}, {}])
def test_names_that_are_numbers_are_not_taken_for_values(table, tmp_path, options):
    table.index = table.columns = ["5", "3", "1", "2", "4"]
    table.to_csv(path := tmp_path / "k.csv", **options)
    np.testing.assert_allclose(read_kinship(path, ["1", "5"]), table.loc[["1", "5"], ["1", "5"]])


def test_a_matrix_without_names_is_never_paired_by_position_unasked(table, tmp_path):
    np.savetxt(path := tmp_path / "k.cXX.txt", table)
    with pytest.raises(InputError, match="does not name its samples"):
        read_kinship(path, list(table))
    (listing := tmp_path / "ids.txt").write_text("\n".join(table))
    np.testing.assert_allclose(read_kinship(path, ["c", "7"], listing), table.iloc[[3, 0], [3, 0]])
    listing.write_text("7\nc\n")
    with pytest.raises(InputError, match=r"5 rows, and ids\.txt has 2 samples"):
        read_kinship(path, ["c", "7"], listing)


def _set(table, value, *cells):
    for cell in cells:
        table.iloc[cell] = value
    return table


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: _set(t, 0.9, (0, 3)), "not symmetric: samples '7' and 'c' have 0.9"),
        (lambda t: _set(t, 2.0, (0, 3), (3, 0)), "not positive semidefinite"),
        (lambda t: _set(t, "NA", (1, 3), (3, 1)), "no value for samples 'a-1' and 'c'"),
        (lambda t: _set(t, "high", (1, 3)), "line 3, value 4: 'high' is not a number"),
        (lambda t: t.iloc[1:, 1:], "lacks 1 of the 5 samples: '7'"),
        (lambda t: t.rename(index=str.upper, columns=str.upper), "differ by letter case"),
        (lambda t: t.rename(index={"c": "7"}, columns={"c": "7"}), "duplicate sample IDs"),
        (lambda t: t.rename(columns={"c": "d"}), "a row but no column for 'c'"),
        (lambda t: t.iloc[:-1], "not square"),
        (lambda t: t.iloc[:, :-1], "not square"),
        (lambda t: t * 0 + 1, "all of its values are equal"),
    ],
)
def test_mistakes_are_named(table, tmp_path, spoil, message):
    spoil(table.astype(object)).to_csv(path := tmp_path / "k.csv")
    with pytest.raises(InputError, match=message):
        read_kinship(path, list(table))


def test_rounding_may_make_eigenvalues_negative():
    z = np.random.default_rng(0).standard_normal((200, 10))
    rounded = (z @ z.T / 20).round(2)
    assert np.linalg.eigvalsh(rounded)[0] < -0.05
    np.testing.assert_array_equal(check_kinship(rounded, list(map(str, range(200)))), rounded)


@pytest.mark.parametrize("name", ["gcta.grm.bin", "list.grm", "square.rel"])
def test_plinks_files_must_be_whole_and_have_their_ids(peers, few, tmp_path, name):
    content = (peers / name).read_bytes()
    (path := tmp_path / f"{name}.gz").write_bytes(gzip.compress(content[: len(content) // 2]))
    with pytest.raises(InputError, match=r"\.id: the file does not exist"):
        read_kinship(path, few[0])
    shutil.copy(kinship_files(peers / name)[1], tmp_path)
    with pytest.raises(InputError, match=r"size does not fit|not in its place|has 8 samples"):
        read_kinship(path, few[0])
