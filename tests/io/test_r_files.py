"""Maps and matrices as R saved them; see from_r/make.R."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from addivlib.core.errors import InputError
from addivlib.io.kinship.reader import read_kinship
from addivlib.io.notes import collect_notes
from addivlib.io.tables.snp_map import read_snp_map

FROM_R = Path(__file__).with_name("from_r")
KINSHIP, IDS = 0.25 + np.diag([1, 2, 3]), ["99999", "100000", "12000000"]


@pytest.mark.parametrize(
    ("name", "saved_as"),
    [
        ("centimorgans.rds", "gmap.rds"),
        ("centimorgans.rds", "iron_genetic_map.rds"),
        ("centimorgans.rds", "map_cM.rds"),
        ("inserted.rds", "map.rds"),
        ("inserted.RData", "probs.RData"),
        ("copied.RData", "probs.RData"),
    ],
)
def test_a_genetic_map_is_refused(tmp_path, name, saved_as):
    with pytest.raises(InputError, match=r"only a genetic map.*interp_map"):
        read_snp_map(shutil.copy(FROM_R / name, tmp_path / saved_as), ["a", "c"])


@pytest.mark.parametrize(
    ("name", "saved_as", "warnings"),
    [
        ("all.RData", "probs.RData", []),
        ("interpolated.rds", "pmap.rds", []),
        ("interpolated.rds", "map.rds", ["position_unit"]),
    ],
)
def test_a_physical_map_is_read_with_a_warning_unless_it_is_so_named(
    tmp_path, name, saved_as, warnings
):
    with collect_notes() as notes:
        found = read_snp_map(shutil.copy(FROM_R / name, tmp_path / saved_as), ["a", "c"])
    assert found["position"].tolist() == [3_645_220, 51_426_680]
    assert [note.reason for note in notes] == warnings


def test_integer_ids_are_written_in_full():
    np.testing.assert_array_equal(read_kinship(FROM_R / "integer_ids.rds", IDS), KINSHIP)


def test_a_matrix_without_names_takes_them_from_the_list(tmp_path):
    with pytest.raises(InputError, match=r"only counts them: 'V1'.*sample_list"):
        read_kinship(FROM_R / "unnamed.rds", IDS)
    (ids := tmp_path / "ids.txt").write_text("99999\n1e+05\n1.2e+07\n")
    np.testing.assert_array_equal(read_kinship(FROM_R / "unnamed.rds", IDS, ids), KINSHIP)


@pytest.mark.parametrize("name", ["with_model.RData", "with_bytes.RData"])
def test_a_workspace_with_what_only_r_reads_is_not_called_damaged(tmp_path, name):
    with pytest.raises(InputError, match=r"only R can read.*saveRDS"):
        read_kinship(FROM_R / name, IDS)
    (cut := tmp_path / name).write_bytes((FROM_R / name).read_bytes()[:120])
    with pytest.raises(InputError, match="damaged or cut short"):
        read_kinship(cut, IDS)
