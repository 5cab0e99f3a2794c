"""The paper's own figures, to set beside the study's."""

import math
from pathlib import Path

import pandas as pd

from addivlib.io.files.source import require_file
from addivlib.io.options import TableOptions
from addivlib.io.tables.table import find_name, open_table
from addivlib.model.methods import METHOD_NAMES

_KEYS = ["design", "p", "n", "method", "metric"]
_COLUMNS = ("design", "p", "n", "method", "l1_mean", "l1_sd")
_REMEDY = f"Give a table with the columns {', '.join(_COLUMNS)}."
_REPLICATES = 100
# The coverage table in the Simulation section of the paper that CITATION.cff cites: coverage and
# length by (p, n), both multiplied by 100 as they are there. `linear` is its Up-2SLS-L.
_COVERAGE = {
    (250, 200): {"paper": (92.0, 0.396), "linear": (87.3, 2.663)},
    (400, 300): {"paper": (93.5, 0.264), "linear": (89.0, 1.585)},
    (500, 400): {"paper": (94.0, 0.245), "linear": (87.1, 2.102)},
    (600, 500): {"paper": (93.7, 0.140), "linear": (87.8, 2.614)},
}


def published_figures(l1_errors: Path | None) -> pd.DataFrame:
    """Return the coverage table's figures, and the L1 errors if there is a file of them."""
    rows = [
        ("hard", p, n, method, metric, round(value / 100, 6), math.nan)
        for (p, n), methods in _COVERAGE.items()
        for method, values in methods.items()
        for metric, value in zip(("coverage", "length"), values, strict=True)
    ]
    rows += _read_l1_errors(l1_errors) if l1_errors else []
    return pd.DataFrame(rows, columns=[*_KEYS, "published", "published_mc_error"])


def _read_l1_errors(path: Path) -> list[tuple[str, int, int, str, str, float, float]]:
    table = open_table(require_file(path, _REMEDY), TableOptions())
    columns = [find_name(path, table.header, name) for name in _COLUMNS]
    rows = {}
    for line, cells in table.rows():
        design, p, n, method, *numbers = (cells[column] for column in columns)
        try:
            key = (design, int(p), int(n), method)
            mean, sd = map(float, numbers)
        except ValueError:
            raise table.error(line, "a size or an error is not a number", _REMEDY) from None
        if design not in ("linear", "nonlinear") or method not in METHOD_NAMES:
            raise table.error(line, "the design or method is not one of the study's", _REMEDY)
        if not (0 < mean < math.inf and 0 <= sd < math.inf):
            raise table.error(line, "the L1 error is not a positive number", _REMEDY)
        if key in rows:
            raise table.error(line, "this row repeats an earlier case", "Remove one of them.")
        rows[key] = (*key, "l1_error", mean, sd / math.sqrt(_REPLICATES))
    return list(rows.values())


def set_beside(summary: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Add the published figures and our ratio to them. `crossfit` is set beside `paper`."""
    stand_in = published[published["method"] == "paper"].assign(method="crossfit")
    reference = pd.concat([published, stand_in]).drop_duplicates(_KEYS)
    table = summary.merge(reference, on=_KEYS, how="left")
    return table.assign(ratio=table["value"] / table["published"])
