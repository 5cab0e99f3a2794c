"""Tables of traits and covariates, and the sample sheet."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from addivlib.core.data import Floats
from addivlib.core.errors import InputError
from addivlib.io.formats import sample_table_format
from addivlib.io.genotypes.plink import open_pedigree, pedigree_ids
from addivlib.io.limits import check_matrix_size
from addivlib.io.notes import listed
from addivlib.io.options import SampleTableOptions, TableOptions
from addivlib.io.tables.bundle import read_bundle
from addivlib.io.tables.cross import Cross, find_cross
from addivlib.io.tables.ids import Known, no_shared_samples
from addivlib.io.tables.layout import feature_column, locate_samples
from addivlib.io.tables.numbers import is_number, refuse_missing_codes
from addivlib.io.tables.table import Table, find_name, open_table, require_unique

SHEET_ROLES = ("genotypes", "expression", "phenotypes", "covariates")
_CELL_SIZE = 32


@dataclass(frozen=True)
class Variable:
    """One trait or covariate, still as text, by sample ID."""

    table: Table
    name: str
    cells: dict[str, str]
    from_plink: bool = False

    def text(self, samples: Sequence[str]) -> list[str]:
        """Return the samples' cells, empty where absent or declared missing."""
        declared = {code.lower() for code in self.table.options.missing or ()}
        if self.from_plink:
            declared |= {"-9", "-9.0"}
        cells = [self.cells.get(sample, "") for sample in samples]
        return ["" if cell.lower() in declared else cell for cell in cells]

    def numbers(self, samples: Sequence[str]) -> Floats:
        values = self.table.number_parser().parse(
            self.text(samples), lambda i: f"column {self.name!r}, sample {samples[i]!r}"
        )
        if self.from_plink:
            values[values == -9] = np.nan
        refuse_missing_codes(self.table.file, self.table.options, values, repr(self.name))
        return values


@dataclass(frozen=True)
class SampleTable:
    path: Path
    samples: list[str]
    variables: list[Variable]

    def variable(self, name: str) -> Variable:
        return self.variables[find_name(self.path, [v.name for v in self.variables], name)]


def read_sample_table(path: Path, options: SampleTableOptions, known: Known) -> SampleTable:
    """Read traits or covariates from a file that has some of the known samples."""
    kind = sample_table_format(path, options)
    if kind == "rqtl2":
        found = _from_bundle(path, options, known)
    elif kind == "pedigree":
        found = _from_pedigree(path, open_pedigree(path))
    else:
        table = open_table(path, options)
        if cross := find_cross(table, required=kind == "rqtl"):
            found = _from_cross(path, cross, options)
        else:
            found = _from_table(path, _name_columns(path, table, options, known), options, known)
    if set(found.samples).isdisjoint(known.ids):
        raise no_shared_samples(path, {"the file": found.samples}, known)
    return found


def _name_columns(path: Path, table: Table, options: SampleTableOptions, known: Known) -> Table:
    """Give a header to a PLINK phenotype file that has none."""
    first, ids = table.header, set(known.ids)
    if len(first) < 3 or table.unit != "line" or not is_number(first[2].replace("NA", "0")):
        return table
    if 2 * len(ids.intersection(first)) > len(first) > 4:
        return table  # the samples are in columns
    second_column = [first[1], *(row[1] for row in table.head)]
    if 2 * len(ids.intersection(second_column)) <= min(len(ids), len(second_column)):
        return table
    # The first line is data if it names a known sample, or has the family column's pattern.
    has_family = first[0] == first[1] or first[0] in (row[0] for row in table.head)
    if "iid" in table.keys or not (has_family or first[1] in ids or options.format == "plink"):
        return table
    header = ["FID", "IID", *(f"PHENO{i}" for i in range(1, len(first) - 1))]
    return open_table(path, options, header)


def _from_table(path: Path, table: Table, options: SampleTableOptions, known: Known) -> SampleTable:
    layout = locate_samples(table, options, known)
    rows: list[list[str]] = []
    for block in table.blocks():
        rows += [row for _, row in block]
        check_matrix_size(table.file, len(rows), len(table.header), _CELL_SIZE)
    if layout.samples_in_rows:
        named = [(table.header[i], [row[i] for row in rows]) for i in layout.columns]
    else:
        names = feature_column(table, layout, options)
        named = [(row[names], [row[i] for i in layout.columns]) for row in rows]
    plink = layout.samples_in_rows and (options.format == "plink" or "iid" in table.keys[:3])
    return _assemble(path, table, layout.samples, named, plink)


def _from_pedigree(path: Path, table: Table) -> SampleTable:
    columns = [i for i, key in enumerate(table.keys) if key not in ("fid", "iid", "pat", "mat")]
    named = list(zip([table.header[i] for i in columns], table.columns(*columns), strict=True))
    return _assemble(path, table, pedigree_ids(table), named, True)


def _from_cross(path: Path, cross: Cross, options: SampleTableOptions) -> SampleTable:
    ids = cross.samples(options.id_column)
    id_name = (options.id_column or "id").lower()
    named = [(c[0], c[1:]) for c in cross.phenotypes() if c[0] and c[0].lower() != id_name]
    return _assemble(path, cross.table, ids, named, False)


def _from_bundle(path: Path, options: SampleTableOptions, known: Known) -> SampleTable:
    bundle = read_bundle(path)
    sexes = bundle.mapping("sex")
    samples: list[str] = []
    variables: dict[str, Variable] = {}
    for key in ("pheno", "covar"):
        way = "samples_in_columns" if bundle.is_transposed(key) else "samples_in_rows"
        for table in bundle.tables(key, options):
            fixed = options.model_copy(update={"orientation": way})
            part = _from_table(path, table, fixed, known)
            samples += part.samples
            for variable in part.variables:
                if variable.name == sexes.get("covar"):
                    cells = {name: sexes.get(code, code) for name, code in variable.cells.items()}
                    variable = replace(variable, cells=cells)
                # A bundle may split its samples over several files.
                earlier = variables[variable.name].cells if variable.name in variables else {}
                if any(earlier.get(name, cell) != cell for name, cell in variable.cells.items()):
                    raise bundle.error(f"two of its tables disagree on {variable.name!r}")
                variables[variable.name] = replace(variable, cells=earlier | variable.cells)
    if not variables:
        raise bundle.error("it names no `pheno` or `covar` table")
    return SampleTable(path, list(dict.fromkeys(samples)), list(variables.values()))


def _assemble(
    path: Path, table: Table, ids: list[str], named: list[tuple[str, list[str]]], plink: bool
) -> SampleTable:
    variables = [
        Variable(table, name, {i: cell for i, cell in zip(ids, cells, strict=True) if i}, plink)
        for name, cells in named
    ]
    return SampleTable(path, list(filter(None, ids)), variables)


def read_sample_sheet(path: Path, options: TableOptions) -> dict[str, list[str]]:
    """Return the `sample` column, and each column that gives a file's own spelling of the IDs."""
    table = open_table(path, options)
    if table.find("sample") is None:
        remedy = f"Give that name to the column of IDs. It has {listed(table.header, 8)}."
        raise InputError(path, "the sample sheet has no column 'sample'", remedy)
    found = {role: table.find(role, role.removesuffix("s")) for role in ("sample", *SHEET_ROLES)}
    # In a cross, "genotype" or "phenotype" can also be a covariate, whose values recur.
    columns = {
        role: column
        for role, column in found.items()
        if column is not None and (table.keys[column] == role or _is_distinct(table, column))
    }
    sheet = dict(zip(columns, table.columns(*columns.values()), strict=True))
    if "" in sheet["sample"]:
        number, _ = next(islice(table.rows(), sheet["sample"].index(""), None))
        raise table.error(number, "the row has no sample ID", "Fill it in, or remove the row.")
    for role, ids in sheet.items():
        if role != "sample":
            sheet[role] = ids = ["" if name in ("NA", "#N/A", ".", "-") else name for name in ids]
        if not any(ids):
            raise InputError(path, f"the column {role!r} is empty", "Fill it in, or remove it.")
        require_unique(path, filter(None, ids), role)
    return sheet


def _is_distinct(table: Table, column: int) -> bool:
    return 2 * len({row[column] for row in table.head}) > len(table.head)
