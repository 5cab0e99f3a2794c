"""A covariate on which a genetic effect may depend."""

from dataclasses import dataclass, replace

import numpy as np

from addivlib.core.arrays import Floats, Ints


@dataclass(frozen=True)
class Interaction:
    """`values` are (n,) quantities, or if there are `levels`, each sample's place among them."""

    name: str
    values: Floats
    levels: tuple[str, ...] = ()

    def take(self, samples: Ints) -> "Interaction":
        return replace(self, values=self.values[samples])

    @property
    def columns(self) -> Floats:
        """(n, v) The quantity, or an indicator of each level but the first that is present."""
        column = self.values[:, None]
        return 1.0 * (column == np.unique(column)[1:]) if self.levels else column

    @property
    def groups(self) -> Ints:
        """(n,) The group in which each sample's effect is reported: a quantity has two halves."""
        values = self.values if self.levels else self.values > self._middle
        return values.astype(np.int64)

    @property
    def group_names(self) -> tuple[str, ...]:
        return self.levels or (f"up to {self._middle:g}", f"above {self._middle:g}")

    @property
    def _middle(self) -> float:
        """The median, or the value below it if that is the largest."""
        below_top = self.values[self.values < self.values.max()]
        return float(min(np.median(self.values), below_top.max() if len(below_top) else np.inf))
