"""The likelihood of cases and controls, given their log odds."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from addivlib.core.data import Floats


@dataclass(frozen=True)
class Logistic:
    """`cases` is 0 or 1 for each sample."""

    cases: Floats

    def at(self, predictor: Floats) -> "_Expansion":
        return _Expansion(self.cases, predictor)


class _Expansion:
    def __init__(self, cases: Floats, predictor: Floats) -> None:
        self._risk = expit(predictor)
        self.log_likelihood = float(cases @ predictor - np.logaddexp(0, predictor).sum())
        self.score = cases - self._risk
        self.variance = self._risk * expit(-predictor)

    def information(self, design: Floats) -> Floats:
        return (design.T * self.variance) @ design

    def determinant_slope(self, design: Floats) -> Floats:
        return np.einsum("ij,ij->i", design, design) * self.variance * (1 - 2 * self._risk)
