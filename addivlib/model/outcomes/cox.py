"""Cox's partial likelihood of right-censored times, with Efron's rule for ties.

Each event has a risk set: the samples whose time is no shorter. For the l-th of d tied events,
counting from 0, the d samples are in it with weight 1 - l / d.
"""

import numpy as np

from addivlib.core.data import Floats

# A hazard this many logs below the largest is held there, so that no risk set sums to zero.
_LOG_RANGE = 300.0


class Cox:
    """The risk sets of (m,) times, each with 1 for an event or 0 if it is censored."""

    def __init__(self, times: Floats, event: Floats) -> None:
        self.event = event
        self.latest_first = np.argsort(-times, kind="stable")
        # Events are kept latest first too.
        self.failed = self.latest_first[event[self.latest_first] == 1]
        when = -times[self.failed]
        self.last_at_risk = np.searchsorted(-times[self.latest_first], when, side="right") - 1
        self.n_faced = len(when) - np.searchsorted(when, -times)
        _, self.starts, self.tie, sizes = np.unique(when, True, True, True)
        self.gone = ((np.arange(len(when)) - self.starts[self.tie]) / sizes[self.tie])[:, None]
        self.has_ties = len(sizes) < len(when)

    def at(self, predictor: Floats) -> "_Expansion":
        return _Expansion(self, predictor)

    def over_samples(self, values: Floats) -> Floats:
        """Sum (m, k) values over each event's risk set."""
        sums = np.cumsum(values[self.latest_first], axis=0)[self.last_at_risk]
        return sums - self.gone * self._among_tied(values[self.failed]) if self.has_ties else sums

    def over_events(self, values: Floats) -> Floats:
        """Sum (events, k) values over the risk sets that each sample is in."""
        running = np.zeros((len(values) + 1, values.shape[1]))
        np.cumsum(values[::-1], axis=0, out=running[1:])
        sums = running[self.n_faced]
        if self.has_ties:
            sums[self.failed] -= self._among_tied(self.gone * values)
        return sums

    def _among_tied(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts, axis=0)[self.tie]


class _Expansion:
    def __init__(self, sets: Cox, predictor: Floats) -> None:
        logs = predictor - predictor.max()
        self._sets, self._hazard = sets, np.exp(np.maximum(logs, -_LOG_RANGE))[:, None]
        self._totals = sets.over_samples(self._hazard)
        self.log_likelihood = float(logs[sets.failed].sum() - np.log(self._totals).sum())
        self.variance = self._shared(np.ones_like(self._totals))[:, 0]
        self.score = sets.event - self.variance

    def information(self, design: Floats) -> Floats:
        means = self._means(design)
        return (design.T * self.variance) @ design - means.T @ means

    def determinant_slope(self, design: Floats) -> Floats:
        # The information sums the risk sets' covariances, whose slopes are third moments.
        squares = np.einsum("ij,ij->i", design, design)
        means = self._means(np.column_stack([design, squares]))
        means[:, -1] -= 2 * np.einsum("ij,ij->i", means[:, :-1], means[:, :-1])
        shared = self._shared(means)
        crossed = np.einsum("ij,ij->i", design, shared[:, :-1])
        return self.variance * squares - 2 * crossed - shared[:, -1]

    def _means(self, values: Floats) -> Floats:
        """Return each risk set's mean of (m, k) values, weighted by hazard."""
        return self._sets.over_samples(self._hazard * values) / self._totals

    def _shared(self, values: Floats) -> Floats:
        """Share each event's (events, k) values among its risk set, by hazard."""
        return self._hazard * self._sets.over_events(values / self._totals)
