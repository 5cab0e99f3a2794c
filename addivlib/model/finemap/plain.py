"""Tests and estimates at one marker, free of the choice of safe factors and of normal errors.

Once a direction is dropped for being moved by a SNP, the remaining factors are orthogonal to that
SNP by construction. They then shrink the noise without correcting the estimate, and overstate the
evidence. Adjusting for all factors, or for none, has no such fault.
"""

from functools import partial

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.model.association.blocks import squares, unit
from addivlib.model.finemap import markers
from addivlib.model.finemap.region import Surroundings
from addivlib.model.finemap.view import TraitView


def overstatement(view: TraitView, snp: int, safe: Floats, hidden: Floats, others: Floats) -> float:
    """Return how far a SNP's log likelihood ratio exceeds what all factors, or none, would give.

    `hidden` is all of them, less any echo of the trait that the other signals have shown.
    """
    if len(safe) == len(view.factors):
        return 0.0
    states, ratios = view.states(np.array([snp])), []
    for factors in (safe, hidden, safe[:0]):
        basis = markers.extend(np.vstack([view.basis, factors]), others)
        trait = unit(markers.remove(view.trait, basis))
        share = float(squares(markers.blocks(states, basis)[0][0] @ trait))
        ratios.append((len(basis) - len(trait)) / 2 * np.log(max(1 - share, 1e-12)))
    return max(ratios[0] - max(ratios[1:]) + np.log(2), 0.0)


def unearned(view: TraitView, region: Surroundings) -> float:
    """Return the part of a signal's log likelihood ratio that the trait's own model does not give.

    Least squares takes a binary or survival trait's residuals as normal. With few cases, or a
    variant that decides nearly all of them, a handful of samples then passes for strong evidence.
    """
    outcome, held = view.outcome, view.unwhitened(region.basis[len(view.basis) :])
    (states,) = markers.states(view.genomes, region.snps[[region.lead]])
    basis = markers.extend(view.basis, held)
    trait = unit(markers.remove(outcome.adjusted, basis))
    share = float(squares(markers.blocks(states[None], basis)[0][0] @ trait))
    normal = -region.dof / 2 * np.log(max(1 - share, 1e-12))
    without = outcome.fit(held.T)
    own = outcome.fit(np.vstack([held, states]).T, start=without.predictor).log_likelihood
    earned = np.clip((own - without.log_likelihood) / max(normal, 1e-12), 0, 1)
    return float(region.lod()[region.lead] * np.log(10) * (1 - earned))


def effects(view: TraitView, genes: Ints, snps: Ints, held: Floats) -> tuple[Floats, Floats, int]:
    """Return two-stage least-squares estimates, their errors and their degrees of freedom.

    Each gene is instrumented by its SNP, given the (k, m) `held` rows. For a binary or survival
    trait they are the log ratios of two-stage residual inclusion.
    """
    basis = markers.extend(view.basis, held)
    expression = markers.remove(view.expression[genes], basis)
    blocks = markers.blocks(view.states(snps), basis)[0]
    first_stage = np.einsum("gkn,gn->gk", blocks, expression)
    trait, held = np.tile(view.trait, (len(genes), 1)), basis[len(view.basis) :]

    def columns(*rows: Floats) -> tuple[Floats, Floats]:
        z, x = (view.unwhitened(np.vstack([row, held])).T for row in rows)
        return z, x

    for row, predicted in enumerate(np.einsum("gk,gkn->gn", first_stage, blocks)):
        if working := view.outcome.linearise(partial(columns, predicted, expression[row]), True):
            trait[row] = view.whitened(working.predictor + working.noise)
    trait = markers.remove(trait, basis)
    explained = np.maximum(squares(first_stage), 1e-300)
    estimate = np.einsum("gk,gkn,gn->g", first_stage, blocks, trait) / explained
    dof = basis.shape[1] - len(basis) - 1
    variance = squares(trait - estimate[:, None] * expression) / dof / explained
    # Where a tissue lacks samples, the first stage's error is not in the trait's residuals.
    unseen = (view.split.noise * view.lacking / view.split.measured)[genes]
    variance += estimate**2 * unseen / explained
    return estimate, np.sqrt(variance), dof
