"""The sample sheet, which says how each file spells the samples."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from addivlib.core.errors import InputError
from addivlib.io.notes import listed
from addivlib.io.options import TableOptions
from addivlib.io.tables.names import name_key
from addivlib.io.tables.table import Table, open_table, require_unique

SHEET_ROLES = ("genotypes", "expression", "phenotypes", "covariates")


def read_sample_sheet(
    path: Path, options: TableOptions, tissue_roles: Sequence[str] = (), replicates: bool = False
) -> dict[str, list[str]]:
    """Return the `sample` column, and each column that gives a file's own spelling of the IDs.

    A tissue without a column of its own follows `expression`. With `replicates`, samples may share
    their genotypes, as the animals of an inbred strain do, and their strain's row of traits.
    """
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
    own = {role: table.find(name_key(role)) for role in tissue_roles}
    columns |= {role: column for role, column in own.items() if column is not None}
    sheet = dict(zip(columns, table.columns(*columns.values()), strict=True))
    if "" in sheet["sample"]:
        number, _ = next(islice(table.rows(), sheet["sample"].index(""), None))
        raise table.error(number, "the row has no sample ID", "Fill it in, or remove the row.")
    for role, ids in sheet.items():
        if role != "sample":
            sheet[role] = ids = ["" if name in ("NA", "#N/A", ".", "-") else name for name in ids]
        if not any(ids):
            raise InputError(path, f"the column {role!r} is empty", "Fill it in, or remove it.")
        if role not in ("genotypes", "phenotypes"):
            require_unique(path, filter(None, ids), role)
        elif not replicates:
            remedy = "Correct them. If they are inbred strains, set `samples.replicates: true`."
            require_unique(path, filter(None, ids), role, remedy)
    if "expression" in sheet:
        sheet |= {role: sheet["expression"] for role in tissue_roles if role not in sheet}
    return sheet


def _is_distinct(table: Table, column: int) -> bool:
    return 2 * len({row[column] for row in table.head}) > len(table.head)
