"""Reading the tables of a result folder of any release, with names as the inputs spelt them."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from addivlib.core.errors import InputError
from addivlib.io.files.write import as_written
from addivlib.results.schema import COLUMNS, FORMAT_VERSION

# "NA", "007" and "1e5" are names like any others in these columns.
_TEXT = """
    trait method interaction group term locus chromosome reason id detail aliases influential
    gene lead_gene symbol lead_symbol tissue lead_tissue measurements group_effects
    snp lead_snp best_snp left_out_snp counted_allele other_allele
"""


def read_record(folder: Path) -> dict[str, Any]:
    """Return run.json, or raise InputError if the folder holds no results that can be read."""
    path = folder / "run.json"
    if not path.is_file():
        if (folder / "work").is_dir():
            raise InputError(folder, "the run has not finished", "`addiv run` resumes it.")
        cause = "it has no run.json" if folder.is_dir() else "there is no such folder"
        raise InputError(folder, cause, "Give the folder that `addiv run` wrote with --out.")
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        version, _, _ = int(record["format_version"]), record["n_samples"], record["config"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise damaged(path, error) from error
    if version > FORMAT_VERSION:
        raise InputError(path, "these results were written by a later version of addiv", "Upgrade.")
    return record


def read_table(path: Path, spellings: Callable[[str], Iterable[str]]) -> pd.DataFrame:
    """Return a table with every column that it has today; one that the folder lacks is empty.

    `spellings` gives the exact names of a kind: trait, gene and so on.
    """
    columns = COLUMNS[path.name]
    if not path.is_file():
        return pd.DataFrame(columns=columns)
    try:
        table = pd.read_parquet(path) if path.suffix == ".parquet" else _read_text(path, spellings)
    except (OSError, ValueError) as error:
        raise damaged(path, error) from error
    return table.assign(**{name: None for name in columns if name not in table})


def damaged(path: Path, error: Exception) -> InputError:
    cause = f"it cannot be read ({' '.join(str(error).split())[:100]})"
    return InputError(path, cause, "Copy the results again, or repeat `addiv run`.")


def _read_text(path: Path, spellings: Callable[[str], Iterable[str]]) -> pd.DataFrame:
    text = dict.fromkeys(_TEXT.split(), str)
    options: dict[str, Any] = {"keep_default_na": False, "na_values": [""], "low_memory": False}
    table = pd.read_csv(path, sep="\t", dtype=text, float_precision="round_trip", **options)
    for column in table.columns.intersection(list(text)):
        # An apostrophe may guard a formula, and a space may stand for a tab or a line break.
        doubtful = [c for c in table[column].dropna().unique() if c[0] == "'" or " " in c]
        if doubtful:
            exact = _exact(doubtful, spellings(column.rpartition("_")[2]))
            table[column] = table[column].map(exact).where(table[column].isin(exact), table[column])
    return table


def _exact(cells: list[str], names: Iterable[str]) -> dict[str, str]:
    known = set(names)
    by_spaces = {" ".join(name.split()): name for name in sorted(known)}

    def name_of(cell: str) -> str:
        if cell in known or (cell := as_written(cell)) in known:
            return cell
        return by_spaces.get(" ".join(cell.split()), cell)

    return {cell: name_of(cell) for cell in cells}
