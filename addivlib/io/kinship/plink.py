"""PLINK's .rel and GCTA's .grm, as text or binary, whose samples are in a file beside them."""

import re
from pathlib import Path

import numpy as np

from addivlib.core.data import Floats
from addivlib.core.errors import InputError
from addivlib.io.files.source import open_bytes, require_file
from addivlib.io.kinship.text import TextMatrix, mirrored
from addivlib.io.limits import check_matrix_size
from addivlib.io.options import TableOptions

_NAME = re.compile(r"(.*\.(rel|grm))(\.bin)?(\.gz|\.zst)?")


def id_file(path: Path) -> Path | None:
    """Return the file that names the samples, or None if the matrix is in another format."""
    return path.with_name(f"{name[1]}.id") if (name := _NAME.fullmatch(path.name)) else None


def read_plink_matrix(path: Path, n: int, ids_from: str, options: TableOptions) -> Floats:
    name = _NAME.fullmatch(require_file(path).name)
    assert name
    if name[3]:
        matrix = _binary(path, n, ids_from)
    else:
        text = TextMatrix(path, options, " ")
        matrix = text.pairs(n) if name[2] == "grm" else text.unlabelled(n, ids_from)
    # PLINK's `square0` has zeros above the diagonal.
    return matrix if np.triu(matrix, 1).any() else mirrored(matrix)


def _binary(path: Path, n: int, ids_from: str) -> Floats:
    """The size tells a square from a triangle, and single precision from double."""
    check_matrix_size(path, n, n)
    with open_bytes(path) as stream:
        content = stream.read(8 * n * n + 1)
    for width in (4, 8):
        if len(content) == width * n * n:
            return np.frombuffer(content, f"<f{width}").reshape(n, n).astype(np.float64)
        if len(content) == width * n * (n + 1) // 2:
            matrix = np.zeros((n, n))
            matrix[np.tri(n, dtype=bool)] = np.frombuffer(content, f"<f{width}")
            return matrix
    cause = f"its size does not fit a matrix of the {n:,} samples in {ids_from}"
    raise InputError(path, cause, "Check that it is whole, and that both files are of one run.")
