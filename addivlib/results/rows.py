"""Taking one analysis out of a table of many."""

from collections.abc import Sequence

import pandas as pd


class AnalysisRows:
    """A table's rows by trait and method, or by other `keys`, found in one pass for all."""

    def __init__(self, table: pd.DataFrame, keys: Sequence[str] = ("trait", "method")) -> None:
        self._table = table
        self._places = table.groupby(list(keys), observed=True).indices

    def of(self, *key: str) -> pd.DataFrame:
        return self._table.iloc[self._places.get(key if len(key) > 1 else key[0], [])]
