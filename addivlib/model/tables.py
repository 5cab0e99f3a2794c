"""Tables whose columns have their types even when there is no row."""

from typing import Any

import numpy as np
import pandas as pd


def typed_table(parts: list[dict[str, Any]], types: dict[str, str]) -> pd.DataFrame:
    """Stack rows, or runs of rows in which a single value stands for a whole column."""
    columns: dict[str, list[Any]] = {name: [] for name in types}
    for part in parts:
        for name, values in zip(part, np.broadcast_arrays(*part.values()), strict=True):
            columns[name] += values.ravel().tolist()
    return pd.DataFrame({name: pd.Series(columns[name], dtype=types[name]) for name in types})
