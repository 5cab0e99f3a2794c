"""What the hidden factors of the first stage mean for one trait's instruments."""

from collections.abc import Callable

import numpy as np
from scipy import special

from addivlib.core.data import Data, Floats, Ints
from addivlib.core.projection import residualise
from addivlib.model.first_stage import FirstStage
from addivlib.model.first_stage.thresholds import EXOGENOUS_LEVEL
from addivlib.model.outcomes import Outcome


def explained_given_factors(
    data: Data,
    first: FirstStage,
    genes: Ints,
    columns: tuple[Floats, Floats],
    adjust: Callable[[Floats], Floats],
) -> tuple[Floats, Ints]:
    """Return the share of each gene that its prediction explains, given its tissue's factors.

    Parameters
    ----------
    columns
        The genes' (m, g) predictions and expression.
    adjust
        Does to (n, k) values of the whole cohort what was done to them.

    Returns
    -------
    r2 : (g,)
        NaN for a gene with no factors to allow for.
    spent : (g,)
        The degrees of freedom that the factors took.
    """
    r2, spent = np.full(len(genes), np.nan), np.zeros(len(genes), np.int64)
    tissues = np.zeros(len(genes), np.int64) if data.tissues is None else data.tissues[genes]
    for tissue in np.unique(first.factor_tissue):
        basis = _span(adjust(first.factors[:, first.factor_tissue == tissue]))
        if basis.shape[1]:
            mine = tissues == tissue
            z, x = (residualise(values[:, mine], basis) for values in columns)
            lengths = np.linalg.norm(z, axis=0) * np.linalg.norm(x, axis=0)
            correlation = np.sum(z * x, axis=0) / np.where(lengths > 0, lengths, np.inf)
            r2[mine], spent[mine] = np.clip(correlation, 0, 1) ** 2, basis.shape[1]
    return r2, spent


def given_factors(outcome: Outcome, first: FirstStage, instruments: Floats) -> Outcome | None:
    """Return the trait with the factors among its covariates, or None if that may bias it.

    A covariate that is independent of the (m, g) instruments changes an IV estimate's error and
    not its target, whatever else it is related to. A heritable one does change the target. A ratio
    of odds or hazards changes with any covariate, so only a linear trait is adjusted.
    """
    known, count = outcome.adjustment, first.factors.shape[1]
    if not (outcome.model.is_linear and instruments.size) or not 0 < count <= known.dof / 4:
        return None
    # Principal components are mixtures: what moves one of them is seldom absent from the others.
    if first.factors_dropped.any():
        return None
    basis = _span(known.remove(first.factors[outcome.samples]))
    if not basis.size:
        return None
    if heritability_p(basis, outcome.adjusted, instruments, known.dof).min() < EXOGENOUS_LEVEL:
        return None
    extended = known.extended(basis)
    return Outcome(outcome.values, outcome.samples, extended, extended.remove(outcome.adjusted))


def heritability_p(factors: Floats, trait: Floats, instruments: Floats, dof: int) -> Floats:
    """Return three p-values for "the instruments move no orthonormal factor".

    Two are for the combination that would be taken from the trait: its largest correlation with an
    instrument, and the sum of their squares. The third is for that sum over all the factors.
    """
    unit = instruments / np.linalg.norm(instruments, axis=0)
    overlap, weights = unit.T @ factors, factors.T @ trait
    taken = (overlap @ weights) ** 2 / max(weights @ weights, np.finfo(float).tiny)
    count, k = overlap.shape
    largest = count * special.betaincc(0.5, (dof - 1) / 2, min(taken.max(), 1.0))
    # A sum's mean and variance over all rotations of the factors give a scaled chi-square.
    gram = unit.T @ unit if count < len(unit) else unit @ unit.T
    variance = 2 * max(np.sum(gram**2) - count**2 / dof, 1e-12) / (dof * (dof + 2))
    p_values = [largest]
    for total, terms in ((taken.sum(), 1), (np.sum(overlap**2), k)):
        mean, spread = terms * count / dof, terms * variance * (dof - terms) / (dof - 1)
        p_values.append(special.chdtrc(2 * mean**2 / spread, 2 * mean * total / spread))
    return np.array(p_values)


def _span(factors: Floats) -> Floats:
    """Return orthonormal columns for what is left of factors that had length one."""
    left, lengths, _ = np.linalg.svd(factors, full_matrices=False)
    return left[:, lengths > 1e-6]
