"""What a natural cubic spline adds to a straight line."""

from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Floats

# The share of the values beyond each outer knot. A curve is straight there, and is not drawn.
TAIL = 0.025


@dataclass(frozen=True)
class Bends:
    """With k knots, k - 2 functions that are 0 below the first and straight above the last."""

    knots: Floats

    @classmethod
    def of(cls, values: Floats, n_knots: int) -> "Bends":
        """Put knots at evenly spaced quantiles. Heaps of equal values leave fewer."""
        if n_knots < 3:
            return cls(values[:0])
        # A screen asks for these thousands of times, and np.quantile takes ten times as long.
        shares = TAIL + np.arange(n_knots) * (1 - 2 * TAIL) / (n_knots - 1)
        knots = np.interp(shares * (len(values) - 1), np.arange(len(values)), np.sort(values))
        apart = knots[1:] - knots[:-1] > 1e-3 * (knots[-1] - knots[0])
        return cls(knots[np.concatenate([[True], apart])])

    @classmethod
    def of_each(cls, values: Floats, n_knots: int) -> "Bends":
        """Do as much for each row of (b, m) values. Knots that coincide make a function NaN."""
        return cls(np.quantile(values, np.linspace(TAIL, 1 - TAIL, n_knots), axis=1).T[:, None])

    def at(self, values: Floats) -> Floats:
        return self._powers(values, 3)

    def slopes(self, values: Floats) -> Floats:
        return 3 * self._powers(values, 2)

    def _powers(self, values: Floats, degree: int) -> Floats:
        if self.knots.shape[-1] < 3:
            return np.zeros((*values.shape, 0))
        beyond = np.maximum(values[..., None] - self.knots, 0)
        powers = beyond * beyond * (beyond if degree == 3 else 1)
        reach = self.knots[..., -1:] - self.knots[..., :-1]
        steps = (powers[..., :-1] - powers[..., -1:]) / reach
        return (steps[..., :-1] - steps[..., -1:]) / reach[..., :1] ** 2
