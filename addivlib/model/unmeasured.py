"""Expression for the samples that lack a gene's tissue."""

from dataclasses import dataclass

import numpy as np

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, Floats, Ints
from addivlib.model.thresholds import MIN_SAMPLES


@dataclass(frozen=True)
class Completed:
    """Expression of g genes in m samples, whether or not it was measured in them.

    Every sample gets the gene's prediction, calibrated on the measured samples. Those also keep
    their residuals, each weighted to stand for the unmeasured ones too. An IV fit then takes the
    slope of expression from the measured samples and that of the trait from all, and its sandwich
    has the error of both. Unweighted residuals would pass the calibration off as exact.

    Attributes
    ----------
    expression : (m, g)
        Zero for a gene with too few measured samples to calibrate it.
    weight : (g,)
        The prediction's sum of squares in all samples, over that in the measured ones.
    dof : (g,)
        What the covariates leave to the measured samples.
    """

    expression: Floats
    weight: Floats
    dof: Ints

    @classmethod
    def of(
        cls, data: Data, fitted: Floats, samples: Ints, genes: Ints, adjustment: Adjustment
    ) -> "Completed":
        """`fitted` is (n, p), and the adjustment is that of the samples."""
        expression = data.expression[np.ix_(samples, genes)]
        weight, dof = np.ones(len(genes)), np.full(len(genes), adjustment.dof)
        if data.measured is None:
            return cls(expression, weight, dof)
        tissues = np.zeros(len(genes), np.int64) if data.tissues is None else data.tissues[genes]
        for tissue in np.flatnonzero(~data.measured[samples].all(axis=0)):
            rows, mine = np.flatnonzero(data.measured[samples, tissue]), tissues == tissue
            if len(rows) < MIN_SAMPLES or (own := adjustment.take(rows)).dof < 3:
                expression[:, mine] = 0
                continue
            everywhere = adjustment.remove(fitted[np.ix_(samples, genes[mine])])
            z, x = own.remove(everywhere[rows]), own.remove(expression[np.ix_(rows, mine)])
            total, squares = np.sum(everywhere**2, axis=0), np.sum(z**2, axis=0)
            squares[squares <= 1e-12 * total] = np.inf
            slope, ratio = np.sum(z * x, axis=0) / squares, total / squares
            completed = everywhere * slope
            completed[rows] += ratio * (x - z * slope)
            expression[:, mine], weight[mine], dof[mine] = completed, ratio, own.dof
        return cls(expression, weight, dof)

    def as_measured(self, r2: Floats) -> Floats:
        """Turn the (g,) shares of `expression` that the predictions explain into measured ones."""
        return r2 * self.weight / np.maximum(1 + r2 * (self.weight - 1), np.finfo(float).tiny)
