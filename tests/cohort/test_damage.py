"""A damaged or truncated file gives our error, and never a traceback or a wrong matrix."""

from pathlib import Path

import numpy as np
import pytest

from addivlib.config.inputs import Inputs
from addivlib.config.load import validate_config
from addivlib.core.errors import InputError
from addivlib.io.expression.reader import open_expression
from addivlib.io.genotypes.reader import open_genotypes
from addivlib.io.notes import collect_notes
from addivlib.io.tables.ids import Known
from addivlib.io.tables.table import require_unique
from addivlib.io.traits.sample_table import read_sample_table

# Formats with a checksum over their values, in which no change can pass unseen.
CHECKED = (".gz", ".zip", ".xlsx", ".bcf")
# Formats that state their own size or mark their end.
SIZED = (*CHECKED, ".bed", ".pgen", ".parquet", ".h5ad", "matrix.txt", ".json")


def read(role, inputs, known):
    """Return {(sample, name): value} for all that one file holds."""
    if role == "phenotypes":
        table = read_sample_table(inputs.phenotypes.path, inputs.phenotypes, known)
        parts = [(table.samples, ["weight"], [table.variable("weight").numbers(table.samples)])]
    elif role == "expression":
        found = open_expression(inputs.expression.path, inputs.expression).locate(known).read()
        parts = [(found.samples, found.genes["gene"], found.values)]
    else:
        files = open_genotypes(inputs.genotypes.paths()[0], inputs.genotypes, lambda _: known)
        parts = [
            (file.samples, chunk.snps["snp"], chunk.values)
            for file in files
            for chunk in file.chunks(np.arange(len(file.samples)))
        ]
        # Preparing a cohort does this once the SNPs of all its files are together.
        require_unique(files[0].file, [name for part in parts for name in part[1]], "SNP")
    return {
        (sample, name): str(value)
        for samples, names, values in parts
        for name, row in zip(names, values, strict=True)
        for sample, value in zip(samples, row, strict=True)
    }


@pytest.fixture
def case(example, writer):
    ((role, path),) = example.section(writer).items()
    inputs = validate_config(example.config(**{role: path}), Inputs, Path(path))
    path = inputs.genotypes.paths()[0] if role == "genotypes" else Path(path)
    whole, known = path.read_bytes(), Known("the example", list(example.calls.index))

    def read_with(content):
        path.write_bytes(content)
        try:
            return read(role, inputs, known)
        except InputError as error:
            assert path.stem in str(error) or path.suffix == ".json"
            return None

    return path, whole, read_with(whole), read_with


def test_truncation(case):
    path, whole, original, read_with = case
    sizes = np.random.default_rng(0).integers(len(whole), size=5)
    for size in (0, 2, len(whole) - 3, *sizes):
        with collect_notes() as notes:
            found = read_with(whole[:size])
        if found is None:
            continue
        if path.name.endswith(SIZED):
            assert found == original
        # Plain text that is cut within its very last field can only be warned about.
        wrong = [key for key in found if found[key] != original.get(key)]
        assert len(wrong) <= ("no_final_newline" in [note.reason for note in notes])


def test_overwritten_bytes(case):
    path, whole, original, read_with = case
    if path.suffix == ".h5ad":
        pytest.skip(
            "HDF5 has no checksum over its structure, and damage there can hang its library"
        )
    rng = np.random.default_rng(1)
    for start in rng.integers(len(whole) - 4, size=5):
        found = read_with(whole[:start] + rng.bytes(4) + whole[start + 4 :])
        if found is not None and path.name.endswith(CHECKED):
            assert found == original
        elif found is not None and path.suffix not in (".parquet", ".pgen"):
            # Four bytes hold at most 16 calls; no other value may move.
            assert sum(found[key] != original[key] for key in found.keys() & original.keys()) <= 16


@pytest.mark.parametrize(
    ("kind", "name", "lines"),
    [
        ("bed", "fam", 1),
        ("bed", "fam", 4),
        ("bed", "bim", 1),
        ("pgen", "psam", 1),
        ("pgen", "pvar", 1),
    ],
)
def test_companion_that_lost_lines(example, kind, name, lines):
    section, path = example.section(f"genotypes_{kind}"), example.folder / f"cohort.{name}"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-lines]))
    with pytest.raises(InputError, match="same export"):
        example.prepare(**section)


def test_bgzf_cut_between_blocks(example):
    path = Path(example.genotypes_bcf())
    path.write_bytes(path.read_bytes()[:-28])
    with pytest.raises(InputError, match="end-of-file marker"):
        example.prepare(genotypes=str(path))
