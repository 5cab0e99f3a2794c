"""The genes that enter a trait's second stage, on a common scale."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from addivlib.core.data import Bools, Data, Floats, Ints
from addivlib.model.first_stage import FirstStage
from addivlib.model.methods import Method
from addivlib.model.multiplicity import q_values
from addivlib.model.outcomes import Outcome
from addivlib.model.thresholds import NEIGHBOUR_CORRELATION

_CHUNK = 512


@dataclass(frozen=True)
class Exposures:
    """The k genes with a usable instrument, in the n samples that have the trait.

    Attributes
    ----------
    genes : (k,)
        Columns of `Data.expression`.
    instruments : (n, k)
        Predicted expression with mean 0 and variance 1.
    expression : (n, k)
        Observed expression, divided by `scale`.
    scale : (k,)
        A coefficient divided by this is in trait units per unit of expression.
    has_instrument, r2, f : (p,)
        For every gene: whether the first stage predicts anything, and how well.
    """

    outcome: Outcome
    genes: Ints
    instruments: Floats
    expression: Floats
    scale: Floats
    has_instrument: Bools
    r2: Floats
    f: Floats

    @property
    def trait(self) -> Floats:
        return self.outcome.adjusted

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
    samples, n = outcome.samples, len(outcome.samples)
    adjustment = method.for_expression(outcome.adjustment)

    # Some folds may choose a SNP for a gene that has none when all samples are fitted.
    chose_none = (first.basis_size > 0) & (first.n_instruments == 0)
    varies = np.flatnonzero((np.ptp(first.fitted, axis=0) > 0) & ~chose_none)
    fitted = adjustment.remove(first.fitted[np.ix_(samples, varies)])
    observed = adjustment.remove(data.expression[np.ix_(samples, varies)])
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
    f = max(adjustment.dof - 1, 0) * r2 / np.maximum(1 - r2, np.finfo(float).eps)

    discovered = q_values(first.scan_p) <= method.instrument_fdr
    usable = (slope > 0) & (f[genes] >= method.min_f) & discovered[genes]
    scale = (slope if method.recipe.selection == "iv_refit" else fitted_sd)[usable]
    return Exposures(
        outcome=outcome,
        genes=genes[usable],
        instruments=np.asfortranarray(instruments[:, usable]),
        expression=np.asfortranarray(observed[:, usable] / scale),
        scale=scale,
        has_instrument=has_instrument,
        r2=r2,
        f=f,
    )
