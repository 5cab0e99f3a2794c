import numpy as np
import pandas as pd
import pytest

from addivlib.io.files.write import atomic_path, write_table


def test_text_is_safe_in_a_spreadsheet_and_parquet_is_exact(tmp_path):
    names = ["=1+1", "@x", "-A1", "+cmd", " =2", "a\tb\nc", "-", "-1.5", None]
    frame = pd.DataFrame({"gene": names, "estimate": [-0.1] * 8 + [np.nan]})
    write_table(frame, tmp_path / "a.tsv")
    rows = [line.split("\t") for line in (tmp_path / "a.tsv").read_text().splitlines()[1:]]
    expected = ["'=1+1", "'@x", "'-A1", "'+cmd", "' =2", "a b c", "-", "-1.5"]
    assert rows == [[name, "-0.1"] for name in expected] + [["", ""]]
    write_table(frame, tmp_path / "a.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "a.parquet"), frame)


def test_failed_write_leaves_the_earlier_file(tmp_path):
    (path := tmp_path / "a.tsv").write_text("earlier")
    with pytest.raises(OSError, match="full"), atomic_path(path) as partial:
        partial.write_text("half")
        raise OSError("the disk is full")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]
