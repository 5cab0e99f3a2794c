"""Taking one analysis out of a table of many."""

import pandas as pd


class AnalysisRows:
    """A table's rows by trait and method, found in one pass for all the traits."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._table = table
        self._places = table.groupby(["trait", "method"], observed=True).indices

    def of(self, trait: str, method: str) -> pd.DataFrame:
        return self._table.iloc[self._places.get((trait, method), [])]
