"""Input beyond the stated limits is refused quickly, and a bundle stays within its folder."""

import gzip
import zipfile

import openpyxl
import pytest
import zstandard

from addivlib.core.errors import InputError
from addivlib.io import limits
from addivlib.io.expression.reader import open_expression
from addivlib.io.files.yaml import read_mapping
from addivlib.io.options import ExpressionOptions, TableOptions
from addivlib.io.tables.bundle import read_bundle
from addivlib.io.tables.ids import Known
from addivlib.io.tables.table import open_table


def read(path):
    return open_expression(path, ExpressionOptions()).locate(Known("the test", ["a", "b"])).read()


@pytest.mark.parametrize("module", [gzip, zstandard])
def test_expansion(tmp_path, module):
    path = tmp_path / "large.tsv"
    path.write_bytes(module.compress(b"0" * 2**22) * 500)
    with pytest.raises(InputError, match="500 times its compressed size"):
        read(path)


def test_expansion_of_an_archive(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION", 2**16)
    with zipfile.ZipFile(tmp_path / "large.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("large.csv", b"0" * 2**21)
    with pytest.raises(InputError, match="500 times its compressed size"):
        read(tmp_path / "large.zip")


def test_line_length(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINE_LENGTH", 1000)
    (tmp_path / "long.csv").write_text("gene,a,b\n" + "1," * 600)
    with pytest.raises(InputError, match=r"line 2.*limit of 1,000 characters"):
        read(tmp_path / "long.csv")


def test_declared_size(tmp_path):
    (tmp_path / "large.gct").write_text("#1.2\n90000000\t90000000\nName\tDescription\ta\tb\n")
    with pytest.raises(InputError, match=r"90,000,000 rows.*GiB of memory"):
        read(tmp_path / "large.gct")


def test_size_met_while_reading(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "memory_size", lambda: 1000)
    (tmp_path / "large.csv").write_text("gene,a,b\n" + "".join(f"g{i},1,2\n" for i in range(50)))
    with pytest.raises(InputError, match="50 rows by 2 columns"):
        read(tmp_path / "large.csv")


def test_far_off_cell_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(tmp_path / "sparse.xlsx")
    with pytest.raises(InputError, match="1,048,576 rows by 16,384 columns"):
        open_table(tmp_path / "sparse.xlsx", TableOptions())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: " + "[" * 5000, "20 levels"),
        (
            "k0: &k0 [x]\n" + "".join(f"k{i + 1}: &k{i + 1} [*k{i}]\n" for i in range(30)),
            "20 levels",
        ),
        (
            "k0: &k0 [x]\n"
            + "".join(f"k{i + 1}: &k{i + 1} [{f'*k{i},' * 9}]\n" for i in range(12)),
            "100,000 values",
        ),
        ("a: &a [*a]", "100,000 values"),
        ("a: " + "x" * 2**20, "1,048,576 characters"),
    ],
    ids=["nesting", "nesting by aliases", "aliases", "cycle", "length"],
)
def test_yaml(tmp_path, text, message):
    (tmp_path / "config.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_mapping(tmp_path / "config.yaml")


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize(
    "name", ["../other.csv", "a/../../other.csv", "..\\other.csv", "{}", "C:x"]
)
def test_bundle_paths_stay_inside(tmp_path, name, zipped):
    (tmp_path / "other.csv").write_text("id,x\n1,2\n")
    (folder := tmp_path / "bundle").mkdir()
    path, text = folder / "control.yaml", f"pheno: '{name.format(tmp_path / 'other.csv')}'"
    path.write_text(text)
    if zipped:
        with zipfile.ZipFile(path := folder / "bundle.zip", "w") as archive:
            archive.writestr("control.yaml", text)
    with pytest.raises(InputError, match="outside the bundle"):
        read_bundle(path).tables("pheno", TableOptions())


def test_bundle_links_stay_inside(tmp_path):
    (tmp_path / "other.csv").write_text("id,x\n1,2\n")
    (folder := tmp_path / "bundle").mkdir()
    (folder / "link.csv").symlink_to(tmp_path / "other.csv")
    (folder / "control.yaml").write_text("pheno: link.csv")
    with pytest.raises(InputError, match="outside the bundle"):
        read_bundle(folder / "control.yaml").files()
