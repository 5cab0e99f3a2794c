"""The genes that enter a trait's second stage, on a common scale."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from addivlib.core.data import Bools, Data, Floats, Ints
from addivlib.core.relatives import Relatives
from addivlib.model.association.whitening import Whitening
from addivlib.model.first_stage import FirstStage
from addivlib.model.methods import Method
from addivlib.model.multiplicity import q_values
from addivlib.model.outcomes import Outcome, cannot_model
from addivlib.model.outcomes.residual_inclusion import WorkingResponse
from addivlib.model.shared_noise import explained_given_factors, given_factors
from addivlib.model.thresholds import MIN_CONDITIONAL_F, NEIGHBOUR_CORRELATION
from addivlib.model.unmeasured import Completed

_CHUNK = 512


@dataclass(frozen=True)
class Whitened:
    """The trait's covariance, and the (n, k) columns that it has been applied to."""

    covariance: Whitening
    predicted: Floats
    observed: Floats


@dataclass(frozen=True)
class Exposures:
    """The k genes with a usable instrument, in the n samples that have the trait.

    Under kinship the trait and every column are whitened by the trait's covariance, so that all
    that is fitted to them is a mixed model. A binary or survival trait stands here as a working
    response, which `linearised` makes exact for some of the genes.

    Attributes
    ----------
    genes : (k,)
        Columns of `Data.expression`.
    instruments : (n, k)
        Predicted expression with mean 0 and variance 1.
    expression : (n, k)
        Observed expression, completed where a tissue is lacking, and divided by `scale`.
    scale : (k,)
        A coefficient divided by this is in trait units per unit of expression.
    has_instrument, r2, f : (p,)
        For every gene: whether the first stage predicts anything, and how well.
    whitened
        None without kinship.
    working
        None until a binary or survival trait is linearised.
    """

    outcome: Outcome
    genes: Ints
    instruments: Floats
    expression: Floats
    scale: Floats
    has_instrument: Bools
    r2: Floats
    f: Floats
    whitened: Whitened | None = None
    working: WorkingResponse | None = None

    @property
    def response(self) -> Floats:
        """The adjusted trait or working response, before any whitening."""
        if not self.working:
            return self.outcome.adjusted
        return self.outcome.adjustment.remove(self.working.predictor + self.working.noise)

    @cached_property
    def trait(self) -> Floats:
        return self.adjust(self.response) if self.whitened else self.response

    @property
    def relatives(self) -> Relatives | None:
        return self.whitened.covariance.adjustment.relatives if self.whitened else None

    def adjust(self, values: Floats) -> Floats:
        """Do to (n,) or (n, k) values what was done to the trait."""
        if self.whitened:
            return self.whitened.covariance.whiten(values)
        return self.outcome.adjustment.remove(values)

    def variance(self, weights: Floats, residuals: Floats, sandwich: Floats) -> Floats:
        """Return the variance of each column's sum of weights x residuals, given the sandwich's."""
        return self.outcome.model.iv_variance(weights, residuals, sandwich, self._noise)

    @cached_property
    def _noise(self) -> Floats | None:
        return self.adjust(self.working.noise) if self.working and self.working.exact else None

    def linearised(self, genes: Sequence[int] | Ints, *, exact: bool = False) -> "Exposures":
        """Return the exposures in which an IV fit of some genes is their residual-inclusion fit.

        With `exact`, the first gene's standard error is that fit's too. A linear trait needs none
        of this, as the two fits are one.
        """
        start = self.working.predictor if self.working else None
        columns = partial(self._unwhitened, genes)
        working = self.outcome.linearise(columns, exact, start) if len(genes) else None
        return replace(self, working=working) if working else self

    def _unwhitened(self, genes: Sequence[int] | Ints) -> tuple[Floats, Floats]:
        if not self.whitened:
            return self.instruments[:, genes], self.expression[:, genes]
        z = self.outcome.adjustment.remove(self.whitened.predicted[:, genes])
        x = self.outcome.adjustment.remove(self.whitened.observed[:, genes])
        return z / z.std(axis=0), x / self.scale[genes]

    def reweighted(self, selected: Sequence[int] | Ints) -> "Exposures":
        """Return the same genes, under the model of what some of them leave of the trait.

        Large effects of a few genes pass for a polygenic background. Left in the covariance, they
        would cost every test power. A working response is taken anew, about their fit.
        """
        new = self.linearised(selected)
        if not self.whitened or not len(selected):
            return new
        plain, z = self.whitened, self.instruments[:, selected]
        effects = np.linalg.pinv(z.T @ self.expression[:, selected], rcond=1e-10) @ z.T @ new.trait
        explained = plain.observed[:, selected] @ (effects / self.scale[selected])
        covariance = plain.covariance.fitted_to(new.response - explained)
        fitted = covariance.whiten(plain.predicted)
        return replace(
            new,
            instruments=np.asfortranarray(fitted / fitted.std(axis=0)),
            expression=np.asfortranarray(covariance.whiten(plain.observed) / self.scale),
            whitened=replace(plain, covariance=covariance),
        )

    @property
    def dof(self) -> int:
        """Degrees of freedom that the intercept and covariates leave."""
        return self.outcome.adjustment.dof

    @cached_property
    def _correlations(self) -> sparse.csr_array:
        blocks = [sparse.csr_array((0, len(self.genes)))]
        for start in range(0, len(self.genes), _CHUNK):
            block = np.abs(self.instruments[:, start : start + _CHUNK].T @ self.instruments)
            block /= len(self.trait)
            block[block < NEIGHBOUR_CORRELATION] = 0
            np.fill_diagonal(block[:, start:], 0)
            blocks.append(sparse.csr_array(block))
        return sparse.vstack(blocks, format="csr")

    def neighbours(self, exposure: int) -> tuple[Ints, Floats]:
        """Return the exposures with a correlated instrument, and the absolute correlations."""
        graph = self._correlations
        row = slice(graph.indptr[exposure], graph.indptr[exposure + 1])
        return graph.indices[row].astype(np.int64), graph.data[row]

    def spread(self, values: np.ndarray, fill: float = np.nan) -> Floats:
        """Return one value per gene from one value per exposure."""
        result = np.full(len(self.r2), fill, dtype=float)
        result[self.genes] = values
        return result


def build_exposures(data: Data, first: FirstStage, outcome: Outcome, method: Method) -> Exposures:
    """Adjust, screen and standardise the first stage's predictions for one trait."""
    if reason := cannot_model(method, outcome.kind):
        raise ValueError(reason)
    exposures = _screen(data := outcome.pooled(data), first, outcome, method)
    if exposures.whitened or not (sharper := given_factors(outcome, first, exposures.instruments)):
        return exposures
    return _screen(data, first, sharper, method)


def _screen(data: Data, first: FirstStage, outcome: Outcome, method: Method) -> Exposures:
    samples, n = outcome.samples, len(outcome.samples)
    adjustment = method.for_expression(outcome.adjustment)
    kinship = method.view(data).adjustment.kinship
    covariance = Whitening.of(
        outcome.adjusted, data.adjustment.take(samples) if kinship else adjustment
    )
    adjust = covariance.whiten

    # Some folds may choose a SNP for a gene that has none when all samples are fitted.
    chose_none = (first.basis_size > 0) & (first.n_instruments == 0)
    varies = np.flatnonzero((np.ptp(first.fitted, axis=0) > 0) & ~chose_none)
    fitted = adjust(first.fitted[np.ix_(samples, varies)])
    completed = Completed.of(data, first.fitted, samples, varies, adjustment)
    observed = adjust(completed.expression)
    fitted_sd = np.linalg.norm(fitted, axis=0) / np.sqrt(n)
    observed_sd = np.linalg.norm(observed, axis=0) / np.sqrt(n)
    # What is left of a prediction that the covariates explain in full is rounding error.
    real = (fitted_sd > 1e-9 * observed_sd) & (observed_sd > 1e-9 * fitted_sd)
    genes, fitted_sd = varies[real], fitted_sd[real]
    instruments, observed = fitted[:, real] / fitted_sd, observed[:, real]
    slope = np.einsum("ij,ij->j", instruments, observed) / n

    has_instrument = np.zeros(data.n_genes, dtype=bool)
    has_instrument[genes] = True
    r2 = np.zeros(data.n_genes)
    # An out-of-fold prediction with the wrong sign explains nothing.
    r2[genes] = np.clip(slope / observed_sd[real], 0, 1) ** 2
    r2[varies] = completed.as_measured(r2[varies])
    dof = np.zeros(data.n_genes)
    dof[varies] = np.maximum(completed.dof - 1, 0)
    f = dof * r2 / np.maximum(1 - r2, np.finfo(float).eps)
    # Strength is judged given the hidden factors, but an IV fit that leaves them in needs some too.
    enough = f[genes] >= min(method.min_f, MIN_CONDITIONAL_F)
    given, spent = explained_given_factors(
        data, first, genes, (instruments, observed), lambda values: adjust(values[samples])
    )
    shares = np.zeros(len(varies))
    shares[real] = given
    r2[genes] = np.where(spent > 0, completed.as_measured(shares)[real], r2[genes])
    dof[genes] = np.maximum(dof[genes] - spent, 0)
    f = dof * r2 / np.maximum(1 - r2, np.finfo(float).eps)

    discovered = q_values(first.scan_p) <= method.instrument_fdr
    usable = (slope > 0) & enough & (f[genes] >= method.min_f) & discovered[genes]
    scale = (slope if method.recipe.selection == "iv_refit" else fitted_sd)[usable]
    whitened = None
    if covariance:
        predicted = first.fitted[np.ix_(samples, genes[usable])]
        columns = np.flatnonzero(real)[usable]
        whitened = Whitened(covariance, predicted, completed.expression.take(columns, axis=1))
    return Exposures(
        outcome=outcome,
        genes=genes[usable],
        instruments=np.asfortranarray(instruments[:, usable]),
        expression=np.asfortranarray(observed[:, usable] / scale),
        scale=scale,
        has_instrument=has_instrument,
        r2=r2,
        f=f,
        whitened=whitened,
    )
