"""Tables of traits and covariates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from addivlib.core.data import Floats
from addivlib.core.errors import InputError
from addivlib.io.formats import sample_table_format
from addivlib.io.limits import check_matrix_size
from addivlib.io.options import SampleTableOptions
from addivlib.io.tables.bundle import read_bundle
from addivlib.io.tables.cross import Cross, find_cross
from addivlib.io.tables.ids import Known, fits, no_shared_samples
from addivlib.io.tables.labels import label_columns
from addivlib.io.tables.layout import feature_columns, locate_samples
from addivlib.io.tables.missing_codes import check_missing_codes
from addivlib.io.tables.names import INDIVIDUAL, PEDIGREE, SAMPLE_ID, name_key
from addivlib.io.tables.numbers import is_number
from addivlib.io.tables.plink_text import open_pedigree, pedigree_ids
from addivlib.io.tables.table import CELL_SIZE, Table, find_name, open_table

_MINUS_NINE = re.compile(r"[-\u2212]9([.,]0*)?([eE]\+?0+)?")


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
        cells = [self.cells.get(sample, "") for sample in samples]
        return ["" if c.lower() in declared or self._is_plink_code(c) else c for c in cells]

    def numbers(self, samples: Sequence[str]) -> Floats:
        return self.table.number_parser().parse(
            self.text(samples), lambda i: f"column {self.name!r}, sample {samples[i]!r}"
        )

    def code_warning(self, values: Floats) -> str:
        """Return a warning if `numbers` may have kept a code for missing, or lost a real -9."""
        file, options = self.table.file, self.table.options
        is_near = ((values > -10) & (values <= -8)).any() or (values < -9).sum() > 1
        if is_near and any(c != "NONE" and self._is_plink_code(c) for c in self.cells.values()):
            return (
                "-9 counts as missing, as in PLINK, though other values lie as low. "
                "If it is a real value, set `missing: []`."
            )
        return check_missing_codes(file, options, values, repr(self.name))

    def _is_plink_code(self, cell: str) -> bool:
        if not self.from_plink:
            return False
        keeps_nine = self.table.options.missing == ()
        return cell == "NONE" or (not keeps_nine and bool(_MINUS_NINE.fullmatch(cell)))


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
        found = _from_pedigree(path, open_pedigree(path, options))
    else:
        table = open_table(path, options)
        if cross := find_cross(table, required=kind == "rqtl"):
            found = _from_cross(path, cross, options, known)
        elif _has_ids_in_a_row(table, options, known):
            found = _from_turned(path, table, options, known)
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


def _has_ids_in_a_row(table: Table, options: SampleTableOptions, known: Known) -> bool:
    """Whether a row below the header may name the samples, and better than any column does."""
    ids = set(known.ids)
    if options.orientation == "samples_in_rows" or len(table.header) < 4:
        return False
    rows = (row[1:] for _, row in table.rows())
    across = max((len(ids.intersection(row)) for row in rows if fits(row, ids)), default=0)
    claims = {name_key(row[0]) for row in table.head} & {*SAMPLE_ID, name_key(known.column)} - {""}
    if claims and not INDIVIDUAL.fullmatch(table.keys[0]):
        across = max(across, len(ids.intersection(table.header)))
    if not across:
        return False
    check_matrix_size(table.file, table.n_rows, len(table.header), CELL_SIZE)
    return all(len(ids.intersection(c)) < across for c in table.columns(*range(len(table.header))))


def _from_turned(
    path: Path, table: Table, options: SampleTableOptions, known: Known
) -> SampleTable:
    """Turned round, a table's rows compete for the IDs as columns do. `id_column` may name one."""
    named = table.find(name_key(options.id_column)) if options.id_column else None
    labels = label_columns(table, set())[0] if named is None else named
    options = options.model_copy(update={"orientation": "samples_in_rows"})
    return _from_table(path, table.turned(labels), options, known)


def _from_table(path: Path, table: Table, options: SampleTableOptions, known: Known) -> SampleTable:
    layout = locate_samples(table, options, known)
    rows: list[list[str]] = []
    for block in table.blocks():
        rows += [row for _, row in block]
        check_matrix_size(table.file, len(rows), len(table.header), CELL_SIZE)
    if layout.samples_in_rows:
        named = [(table.header[i], [row[i] for row in rows]) for i in layout.columns]
    else:
        names = feature_columns(table, layout, options)[0]
        named = [(row[names], [row[i] for i in layout.columns]) for row in rows]
    plink = layout.samples_in_rows and (options.format == "plink" or "iid" in table.keys[:3])
    return _assemble(path, table, layout.samples, named, plink)


def _from_pedigree(path: Path, table: Table) -> SampleTable:
    columns = [i for i, key in enumerate(table.keys) if key not in ("iid", *PEDIGREE)]
    named = list(zip([table.header[i] for i in columns], table.columns(*columns), strict=True))
    return _assemble(path, table, pedigree_ids(table), named, True)


def _from_cross(path: Path, cross: Cross, options: SampleTableOptions, known: Known) -> SampleTable:
    shared = next((c[0] for c in cross.phenotypes if c[0] == known.column), None)
    id_name = cross.id_name(options.id_column or shared, lambda _: known)
    named = [(c[0], c[1:]) for c in cross.phenotypes if c[0] not in ("", id_name)]
    if not named:
        cause = f"{id_name!r} was taken for the sample IDs, and it has no other phenotype"
        remedy = "Name the phenotype file. If that column is a trait, add one called id."
        raise InputError(path, cause, remedy)
    return _assemble(path, cross.table, cross.samples(id_name), named, False)


def _from_bundle(path: Path, options: SampleTableOptions, known: Known) -> SampleTable:
    bundle = read_bundle(path)
    sexes = bundle.mapping("sex")
    samples: list[str] = []
    variables: dict[str, Variable] = {}
    for key in ("pheno", "covar", "sex"):
        way = "samples_in_columns" if bundle.is_transposed(key) else "samples_in_rows"
        for table in bundle.tables(key, options):
            # R/qtl2 always takes the first column for the IDs.
            first = known._replace(column=table.header[0])
            part = _from_table(path, table, options.model_copy(update={"orientation": way}), first)
            samples += part.samples
            found = part.variables
            if key == "sex":
                found = [] if "sex" in variables else [replace(v, name="sex") for v in found[:1]]
            for variable in found:
                if key == "sex" or variable.name == sexes.get("covar"):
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
