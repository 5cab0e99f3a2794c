"""Kinship matrices as spreadsheets and people leave them."""

import numpy as np
import pytest

from addivlib.core.errors import InputError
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
    ],
)
def test_a_stray_row_or_cell_is_named(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, lines)
