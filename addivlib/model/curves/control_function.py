"""One gene's curve: the trait on splines in expression and in its first-stage residual.

The residual stands for all that confounds the gene (Newey, Powell and Vella 1999). Given it,
expression varies by genotype alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import special

from addivlib.core.data import Data, Floats, Ints
from addivlib.core.projection import covariate_basis, residualise
from addivlib.model.association.whitening import Whitening
from addivlib.model.curves.errors import FirstStageError, covariance_of
from addivlib.model.curves.splines import Bends
from addivlib.model.first_stage import FirstStage
from addivlib.model.outcomes import Outcome
from addivlib.model.thresholds import MIN_CONDITIONAL_F

# Harrell's rule of thumb: three knots, one more from 100 samples or events, and one more from 500.
_FURTHER_KNOTS = (100, 500)
# With fewer samples to a column, the errors cannot be trusted.
_SAMPLES_PER_COLUMN = 3


@dataclass(frozen=True)
class Curve:
    """A line and its bends, as functions of (expression - `centre`) / `scale`.

    Attributes
    ----------
    coefficients : (k,)
        The line's comes first.
    dof
        Of the errors.
    identified
        Whether the other genes leave enough of the instrument to tell the line. The bends do not
        need that.
    """

    centre: float
    scale: float
    bends: Bends
    coefficients: Floats
    covariance: Floats
    dof: int
    identified: bool

    @property
    def p_nonlinear(self) -> float:
        """Wald's test of the bends."""
        bends = self.coefficients[1:]
        if not len(bends):
            return np.nan
        statistic = bends @ np.linalg.pinv(self.covariance[1:, 1:], hermitian=True) @ bends
        return float(special.fdtrc(len(bends), self.dof, statistic / len(bends)))

    def at(self, expression: Floats) -> tuple[Floats, Floats]:
        """Return the effect of having some expression in place of `centre`, and its error."""
        points = np.append((expression - self.centre) / self.scale, 0)
        columns = np.column_stack([points, self.bends.at(points)])
        contrasts = columns[:-1] - columns[-1]
        variance = np.sum(contrasts @ self.covariance * contrasts, axis=1)
        se = np.sqrt(np.maximum(variance, 0)) if self.identified else np.full(len(variance), np.nan)
        return contrasts @ self.coefficients, se


@dataclass(frozen=True)
class ControlFunction:
    """Fits curves in some `rows` of the cohort, which are all the samples of `outcome`.

    `explained` are the genes whose instruments are kept out of the trait's covariance.
    """

    data: Data
    first: FirstStage
    outcome: Outcome
    rows: Ints
    explained: list[int]
    _strength: dict[int, float] = field(default_factory=dict, init=False)

    @cached_property
    def n_knots(self) -> int:
        return 3 + int(np.searchsorted(_FURTHER_KNOTS, self.outcome.n_events, side="right"))

    def fit(self, gene: int, held: Mapping[int, bool]) -> Curve | None:
        """Return a gene's curve given others, each curved or straight; None if it can have none."""
        outcome, others = self.outcome, [other for other in held if other != gene]
        # Any other gene enters by its instrument alone.
        genes = [gene, *filter(self.can_enter, others)]
        lacking = [other for other in others if other not in genes]
        z = self.instruments([*genes, *lacking])
        raw = self.data.expression[np.ix_(self.rows, np.array(genes, np.int64))]
        centre, scale = np.median(raw, axis=0), raw.std(axis=0)
        if not z[:, 0].any() or not scale[0]:
            return None
        x = (raw - centre) / np.where(scale > 0, scale, 1)
        basis = covariate_basis(np.hstack([outcome.adjustment.covariates, z]))
        v = residualise(x, basis)

        knots = [self.n_knots if held.get(each) or each == gene else 2 for each in genes]
        of_x, of_v = (list(map(Bends.of, values.T, knots)) for values in (x, v))
        effects, controls = (
            [
                np.column_stack([each, bends.at(each)])
                for each, bends in zip(values.T, of, strict=True)
            ]
            for values, of in ((x, of_x), (v, of_v))
        )
        products = np.column_stack(self.decoys(x[:, 0], z[:, 0], v[:, 0]))
        left = residualise(products, basis)
        decoys = left[:, np.sum(left**2, axis=0) > 1e-12 * np.sum(products**2, axis=0)]
        design = np.hstack([*effects, *controls, z[:, len(genes) :], decoys])
        if outcome.adjustment.dof < _SAMPLES_PER_COLUMN * design.shape[1]:
            return None
        fit, count = outcome.fit(design), effects[0].shape[1]
        if not np.isfinite(fit.se[:count]).all():
            return None

        ends = np.cumsum([block.shape[1] for block in (*effects, *controls)])
        of_controls = np.split(fit.coefficients, ends)[len(genes) : -1]
        slopes = np.column_stack(
            [
                own[0] + bends.slopes(residual) @ own[1:]
                for own, bends, residual in zip(of_controls, of_v, v.T, strict=True)
            ]
        )
        error = FirstStageError(basis, v, slopes)
        return Curve(
            centre=float(centre[0]),
            scale=float(scale[0]),
            bends=of_x[0],
            coefficients=fit.coefficients[:count],
            covariance=covariance_of(outcome, design, fit, count, error, self._related),
            dof=outcome.adjustment.dof - int(np.isfinite(fit.se).sum()),
            identified=self._conditional_f(z, x) >= MIN_CONDITIONAL_F,
        )

    def decoys(self, x: Floats, z: Floats, v: Floats) -> tuple[Floats, ...]:
        """Return what would pass for curvature unless it had a column of its own.

        That is a locus that acts on the trait in another shape than on the gene, and any slope
        that differs with the covariates. Genotype changing the residual's slope is what remains.
        Expression, instrument and residual are (n,), or (n, g) for g genes each on its own.
        """
        known = x - self.outcome.adjustment.remove(x)
        known = (known - known.mean(axis=0)) * (np.ptp(known, axis=0) > 1e-8 * x.std(axis=0))
        return z * z, known * z, known * v, known * known

    def _conditional_f(self, z: Floats, x: Floats) -> float:
        """Return the strength of the first instrument given the others; 0 if of the wrong sign."""
        covariates = self.outcome.adjustment.covariates
        others = covariate_basis(np.hstack([covariates, z[:, 1:]]))
        own, gene = residualise(z[:, 0], others), residualise(x[:, 0], others)
        if own @ own < 1e-9 * len(own) or own @ gene <= 0:
            return 0.0
        r2 = (own @ gene) ** 2 / (own @ own * (gene @ gene))
        return float((len(own) - others.shape[1] - 1) * r2 / max(1 - r2, 1e-16))

    def instruments(self, genes: list[int]) -> Floats:
        """Return adjusted predictions of variance 1, or 0 where the covariates leave nothing."""
        fitted = self.first.fitted[np.ix_(self.rows, np.array(genes, np.int64))]
        adjusted = self.outcome.adjustment.remove(fitted)
        sd = adjusted.std(axis=0)
        return adjusted / np.where(sd > 1e-9 * np.abs(fitted).max(axis=0), sd, np.inf)

    def can_enter(self, gene: int) -> bool:
        """Whether all these samples have a gene's expression, and its instrument predicts it."""
        data = self.data
        tissue = 0 if data.tissues is None else data.tissues[gene]
        if data.measured is not None and not data.measured[self.rows, tissue].all():
            return False
        if gene not in self._strength:
            x = data.expression[self.rows, gene][:, None]
            self._strength[gene] = self._conditional_f(self.instruments([gene]), x)
        return self._strength[gene] >= MIN_CONDITIONAL_F

    @cached_property
    def _related(self) -> Whitening:
        rest = residualise(self.outcome.adjusted, covariate_basis(self.instruments(self.explained)))
        return Whitening.of(rest, self.data.adjustment.take(self.rows))
