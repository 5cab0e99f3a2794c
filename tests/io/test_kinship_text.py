"""Kinship matrices as spreadsheets and people leave them."""

import numpy as np
import pytest

from addivlib.core.errors import InputError
from addivlib.core.kinship_checks import check_kinship
from addivlib.io.kinship.reader import read_kinship

IDS = ["a1", "a2", "a3", "a4", "a5"]
KINSHIP = 0.25 + 0.5 * np.eye(5)
ROWS = [",".join(map(str, row)) for row in KINSHIP]
LABELLED = [",".join(["id", *IDS]), *map(",".join, zip(IDS, ROWS, strict=True))]


def read(folder, lines):
    (folder / "ids.txt").write_text("\n".join(IDS) + "\n")
    (folder / "k.csv").write_text("\n".join(lines) + "\n")
    return read_kinship(folder / "k.csv", IDS, folder / "ids.txt")


@pytest.mark.parametrize("title", [["Kinship of the mice", ""], [",Batch one,,,Batch two,"]])
@pytest.mark.parametrize("lines", [LABELLED, ROWS])
def test_titles_are_passed_over(tmp_path, title, lines):
    np.testing.assert_allclose(read(tmp_path, title + lines), KINSHIP)


def test_the_file_may_follow_the_sheet_or_the_genotypes(tmp_path):
    (path := tmp_path / "k.csv").write_text("id,a,b\na,1,0.5\nb,0.5,2\n")
    assert read_kinship(path, ["a", "b"], genotype_ids=["x", "y"])[0, 0] == 1
    assert read_kinship(path, ["x", "y"], genotype_ids=["b", "a"])[0, 0] == 2
    assert read_kinship(path, ["a", "b"], genotype_ids=["b", "a"])[0, 0] == 2


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([*LABELLED, "Total" + ",1.75" * 5], "not square: it has 6 rows of 5 values"),
        (["about " + ROWS[0], *ROWS[1:]], "line 1, value 1: 'about 0.75' is not a number"),
        ([row.rsplit(",", 1)[0] for row in ROWS], "line 1: the row has 4 values where 5 were"),
    ],
)
def test_a_stray_row_or_cell_is_named(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, lines)


DISTINCT = KINSHIP + np.diag(np.arange(5))
NUMBERS = [",".join(map(str, row)) for row in DISTINCT]


def labelled(header, names):
    rows = NUMBERS if names is None else map(",".join, zip(map(str, names), NUMBERS, strict=True))
    return [*[",".join(map(str, header))] * bool(header), *rows]


@pytest.mark.parametrize(
    "lines",
    [
        labelled([], IDS),
        labelled([], [f"fam,{name}" for name in IDS]),
        ["5", *labelled([], IDS)],
        labelled([], range(1, 6)),
        labelled(["", "V1", "V2", "V3", "V4", "V5"], range(1, 6)),
        labelled(["V1", "V2", "V3", "V4", "V5"], None),
        labelled(["", "V1", "V2", "V3", "V4", "V5"], IDS),
        labelled(["X1", "X2", "X3", "X4", "X5"], range(1, 6)),
        labelled(["", *range(5)], range(5)),
    ],
)
def test_rows_are_named_by_their_ids_or_else_by_the_list(tmp_path, lines):
    np.testing.assert_allclose(read(tmp_path, lines), DISTINCT)


PAIRS = [(i, j) for i in range(5) for j in range(i + 1)]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([f"{i} {j} 0.25" for i, j in PAIRS], "sparse list of pairs"),
        ([f"a{i},a{j},0.25" for i, j in PAIRS], "sparse list of pairs"),
        (["#IID1\tIID2\tNSNP\tKINSHIP", "a1\ta2\t900\t0.25"], "sparse list of pairs"),
        (["\t".join(["0.25"] * i) for i in range(1, 5)], "no diagonal, as KING's"),
    ],
)
def test_what_is_no_matrix_is_not_blamed_on_the_list(tmp_path, lines, message):
    with pytest.raises(InputError, match=f"{message}.*full matrix"):
        read(tmp_path, lines)


@pytest.mark.parametrize("snps", [60, 2000])
@pytest.mark.parametrize("missing", [0.01, 0.1])
def test_pairs_may_each_be_averaged_over_their_own_snps(snps, missing):
    """As PLINK and GCTA do by default. The result is no longer a covariance."""
    rng = np.random.default_rng(0)
    z, called = rng.binomial(2, 0.3, (120, snps)), 1.0 * (rng.random((120, snps)) > missing)
    z = (z - np.average(z, axis=0, weights=called)) * called
    matrix, centring = z @ z.T / (called @ called.T), np.eye(120) - 1 / 120
    assert np.linalg.eigvalsh(matrix)[0] < -1e-3
    found = check_kinship(matrix, list(map(str, range(120))))
    assert np.linalg.eigvalsh(centring @ found @ centring)[0] > -0.01 * matrix.diagonal().mean()
    assert np.abs(found - matrix).max() < 0.1 * matrix.diagonal().mean()
    distances = matrix.diagonal() + matrix.diagonal()[:, None] - 2 * matrix
    with pytest.raises(InputError, match="not positive semidefinite"):
        check_kinship(distances, list(map(str, range(120))))
