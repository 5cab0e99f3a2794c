"""A kinship matrix that R saved, as from R/qtl2's calc_kinship."""

from pathlib import Path

from addivlib.core.data import Floats
from addivlib.core.errors import InputError
from addivlib.io.files.r_data import RValue, name_objects, read_r_objects
from addivlib.io.kinship.text import are_defaults
from addivlib.io.notes import listed
from addivlib.io.tables.table import require_unique


def read_r_matrix(path: Path) -> tuple[list[str], Floats]:
    """Return the names and values of the one square matrix. With none, they are V1 to Vn."""
    objects = read_r_objects(path)
    found = [name for name, value in objects.items() if _samples(value)]
    found = [name for name in found if not are_defaults(_samples(objects[name]))] or found
    if len(found) > 1:
        cause = f"it holds several square matrices: {listed(found, 8)}"
        raise InputError(path, cause, "Save the kinship alone, with saveRDS.")
    if not found:
        if any(value.items() and all(map(_samples, value.items())) for value in objects.values()):
            cause = "it holds a kinship matrix for each chromosome"
            remedy = "Save the overall one. `kinship: genotypes` leaves out each chromosome itself."
            raise InputError(path, cause, remedy)
        cause = f"there is no matrix with named rows and columns{name_objects(objects) or ' in it'}"
        raise InputError(path, cause, "Give its rows and its columns the samples' IDs in R.")
    names = _samples(objects[found[0]])
    require_unique(path, names, "sample")
    return names, objects[found[0]].numbers()


def _samples(value: RValue) -> list[str]:
    if not value.is_numeric or len(value.shape) != 2 or value.shape[0] != value.shape[1]:
        return []
    rows, columns = value.dimnames() or ([], [])
    if rows and (rows == columns or (are_defaults(columns) and set(rows).isdisjoint(columns))):
        return rows
    return [] if rows else columns or [f"V{i + 1}" for i in range(value.shape[0])]
