"""Tests and estimates at one marker that do not rest on the choice of safe factors.

Once a direction is dropped for being moved by a SNP, the remaining factors are orthogonal to that
SNP by construction. They then shrink the noise without correcting the estimate, and overstate the
evidence. Adjusting for all factors, or for none, has no such fault.
"""

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.model.finemap import markers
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
        trait = markers.unit(markers.remove(view.trait, basis))
        share = float(markers.squares(markers.blocks(states, basis)[0][0] @ trait))
        ratios.append((len(basis) - len(trait)) / 2 * np.log(max(1 - share, 1e-12)))
    return max(ratios[0] - max(ratios[1:]) + np.log(2), 0.0)


def effects(
    view: TraitView, genes: Ints, snps: Ints, safe: Floats, others: Floats
) -> tuple[Floats, Floats, int]:
    """Return two-stage least-squares estimates, their errors and their degrees of freedom.

    Each gene is instrumented by its SNP. Factors are adjusted for only if all are safe.
    """
    factors = safe if len(safe) == len(view.factors) else safe[:0]
    basis = markers.extend(np.vstack([view.basis, factors]), others)
    trait, expression = (markers.remove(v, basis) for v in (view.trait, view.expression[genes]))
    blocks = markers.blocks(view.states(snps), basis)[0]
    first_stage = np.einsum("gkn,gn->gk", blocks, expression)
    explained = np.maximum(markers.squares(first_stage), 1e-300)
    estimate = np.sum(first_stage * (blocks @ trait), axis=1) / explained
    dof = len(trait) - len(basis) - 1
    return (
        estimate,
        np.sqrt(markers.squares(trait - estimate[:, None] * expression) / dof / explained),
        dof,
    )
