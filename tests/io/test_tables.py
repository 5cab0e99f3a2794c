"""Tables as people save them read as the clean table does, or are refused with the cause."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile

import numpy as np
import pytest
import zstandard

from addivlib.core.errors import InputError
from addivlib.io.notes import collect_notes
from addivlib.io.options import SampleTableOptions
from addivlib.io.tables.ids import Known
from addivlib.io.traits.sample_table import read_sample_table

CLEAN = "id,weight,größe\n02003,1.5,-2\nré7,NA,0.25\nm3,1234.5,3e-05\nm4,7,\n"
IDS = ["02003", "ré7", "m3", "m4"]
VALUES = [[1.5, np.nan, 1234.5, 7], [-2, 0.25, 3e-5, np.nan]]
FILLED = CLEAN.replace(",\n", ",NA\n")


@pytest.fixture
def read(tmp_path):
    def read(content, names=("weight", "größe"), ids=IDS, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        table = read_sample_table(path, SampleTableOptions(**options), Known("the test", ids))
        assert table.samples == ids
        return [table.variable(name).numbers(ids) for name in names]

    return read


def zipped(data):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as writer:
        writer.writestr("inner.csv", data)
    return archive.getvalue()


def each_line(change, text=CLEAN):
    return "".join(change(i, line) + "\n" for i, line in enumerate(text.splitlines()))


SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    **{name: CLEAN.encode(name) for name in ("utf-32", "cp1252")},
    **{module.__name__: module.compress(CLEAN.encode()) for module in (gzip, bz2, lzma, zstandard)},
    "zip": zipped(CLEAN),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final newline": FILLED.rstrip(),
    "ctrl-z": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "spaces": FILLED.replace(",", "   "),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": FILLED.replace(",", " ").replace(".", ","),
    "quoted decimal commas": each_line(
        lambda _, line: ",".join(f'"{cell}"'.replace(".", ",") for cell in line.split(","))
    ),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "german thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Body weights, spring\n\n" + CLEAN,
    "padded title": "Body weights,,\n,,\n" + CLEAN + ",,\n",
    "title of as many words as columns": "Mouse body weights\n" + CLEAN.replace(",", "\t"),
    "comments": "# from the lab's 5\" scale\n" + CLEAN.replace("m3", "# weighed, twice, even\nm3"),
    "blank first cell, as in R/qtl": each_line(
        lambda i, line: ["note", "", *"abc"][i] + f",{line}"
    ),
    "units": CLEAN.replace("\n", "\n,g,cm\n", 1),
    "column groups": "Mouse,,Values\n" + CLEAN,
    "long comment among spaces": FILLED.replace(",", " ").replace("m3", "#a b c d e\nm3"),
    "commented header": "# a note\n#" + CLEAN,
    "footer": CLEAN + "\nExported on a Monday\n",
    "empty rows": "\n" + CLEAN.replace("\n", "\n \n"),
    "repeated header": CLEAN.replace("m3", CLEAN.split()[0] + "\nm3"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separator in the header": CLEAN.replace("\n", ",\n", 1),
    "trailing separators in the rows": each_line(lambda i, line: line + "," * (i > 0)),
    "empty first column": each_line(lambda _, line: "," + line),
    "short header": FILLED.removeprefix("id,"),
    "short header and row numbers": each_line(lambda i, line: f"{i}," * (i > 0) + line, FILLED),
    "unnamed ids": CLEAN.removeprefix("id"),
    "row numbers": each_line(lambda i, line: f'"{i or ""}",{line}'),
    "stray spaces": CLEAN.replace(",", " ,\xa0").replace("\n", " \n"),
    "upper-case header": CLEAN.replace("id,weight", "ID,WEIGHT"),
    "text forced by a formula": CLEAN.replace("02003", '="02003"'),
    "true minus": CLEAN.replace("-2", "\u22122"),
    "line break in a cell": each_line(lambda i, line: line + (',"a,\n""b"""' if i else ",note")),
    "samples in columns": "".join(
        ",".join(row) + "\n" for row in zip(*csv.reader(CLEAN.split()), strict=True)
    ),
    **{
        f"missing as {code}": CLEAN.replace("NA", code)
        for code in ("", "n/a", "NaN", "#N/A", "NULL", ".", "-", "?", "None")
    },
}


@pytest.mark.parametrize("name", SAVED)
def test_saved_variants_read_as_the_clean_file(read, name):
    np.testing.assert_array_equal(read(SAVED[name]), VALUES)


def test_a_line_may_mix_utf_8_and_the_code_page(read):
    content = CLEAN.encode().replace("ö".encode(), "ö".encode("cp1252"))
    np.testing.assert_array_equal(read(content), VALUES)


def test_code_page_is_named_and_can_be_set(read):
    with collect_notes() as notes:
        read(SAVED["cp1252"])
    assert "Windows-1252" in notes[0].detail
    content = CLEAN.replace("größe", "масса").replace("é", "e").encode("cp1251")
    ids = [name.replace("é", "e") for name in IDS]
    np.testing.assert_array_equal(read(content, ["масса"], ids, encoding="cp1251"), VALUES[1:])


@pytest.mark.parametrize(("decimal", "value"), [("comma", 1.234), ("point", 1234)])
def test_ambiguous_comma_is_refused_until_set(read, decimal, value):
    content = "id\tweight\n" + "".join(f"{name}\t1,234\n" for name in IDS)
    with pytest.raises(InputError, match=r"'1,234' is ambiguous.*`decimal: point`"):
        read(content, ["weight"])
    np.testing.assert_array_equal(read(content, ["weight"], decimal=decimal), [[value] * 4])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no table"),
        ("id,weight\n", "no rows of data"),
        (CLEAN.replace("m3,1234.5,", "m3,"), "line 4: the row has 2 fields where 3"),
        (CLEAN.replace("1234.5", "1234,5"), "line 4: the row has 4 fields where 3"),
        (CLEAN.replace("m3", '"m3'), "line 4: a quotation mark is not closed"),
        (CLEAN.replace("1.5", '"1,5"'), "another decimal mark"),
        (CLEAN.replace("7,\n", "7 g,\n"), "'7 g' is not a number"),
        (CLEAN.replace("größe", "weight"), "2 columns are named 'weight'"),
        (FILLED.replace("id,weight,", "id,"), "header has 2 fields, but the rows below it have 3"),
        ("id;weight;größe\n" + "".join(f"{i};1.234;0,5\n" for i in IDS), "'1.234' is ambiguous"),
        (CLEAN.encode() + b"\0\0\0", "binary data"),
        (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
        *((SAVED[name][:-6], "damaged or cut short") for name in ("gzip", "bz2", "lzma", "zip")),
        (SAVED["zstandard"][:-6], "damaged or cut short"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) and "\n" not in value else "",
)
def test_refusals_name_the_file_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read(content)


def random_table(rng):
    n, p = rng.integers(3, 12), rng.integers(1, 6)
    values = (rng.normal(size=(p, n)) * 10.0 ** rng.integers(-6, 7, (p, 1))).round(9)
    values[:, 1:][rng.random((p, n - 1)) < 0.1] = np.nan
    style = rng.choice(["{:05d}", "m-{}", "é {}", 'a,"{}"', "{}.10"])
    return [style.format(i) for i in rng.permutation(90)[:n]], [f"t {j}" for j in range(p)], values


def test_random_tables_round_trip(read):
    for seed in range(300):
        rng = np.random.default_rng(seed)
        ids, names, values = random_table(rng)
        separator, mark = rng.choice(list(",;\t ")), rng.choice(list(".,"))
        missing = rng.choice(["NA", "nan", "."] + [""] * (separator != " "))
        cells = [[str(v).replace(".", mark).replace("nan", missing) for v in row] for row in values]
        rows = [["id", *ids], *([name, *row] for name, row in zip(names, cells, strict=True))]
        rows = rows if rng.random() < 0.5 else list(zip(*rows, strict=True))
        text = io.StringIO()
        ending, quoting = rng.choice(["\n", "\r\n", "\r"]), int(rng.integers(2))
        writer = csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting)
        writer.writerows([["Results"], []] * rng.integers(2) + rows)
        content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
        np.testing.assert_array_equal(read(content, names, ids), values, f"seed {seed}")
