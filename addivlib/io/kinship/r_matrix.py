"""A kinship matrix that R saved, as from R/qtl2's calc_kinship."""

from pathlib import Path

from addivlib.core.data import Floats
from addivlib.core.errors import InputError
from addivlib.io.files.r_data import RValue, name_objects, read_r_objects
from addivlib.io.notes import listed
from addivlib.io.tables.table import require_unique


def read_r_matrix(path: Path) -> tuple[list[str], Floats]:
    """Return the names and values of the one matrix whose rows and columns are named alike."""
    objects = read_r_objects(path)
    found = [name for name, value in objects.items() if _samples(value)]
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
    names = value.dimnames()
    return names[0] if value.is_numeric and len(names) == 2 and names[0] == names[1] else []
