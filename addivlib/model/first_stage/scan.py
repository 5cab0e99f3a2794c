"""A quick test of whether a gene has any instrument: its best single block's F test."""

import numpy as np
from scipy.special import fdtrc, ndtri

from addivlib.core.data import Floats
from addivlib.model.first_stage.design import Design
from addivlib.model.first_stage.samples import Training


def normal_scores(expression: Floats, everyone: Training) -> Floats:
    """Return rank-normal scores of the adjusted (n, b) expression, adjusted again.

    The far tail of an F test is wrong for outliers and for heaps of equal values, so ties are
    broken by fixed noise rather than averaged. Hidden factors are taken out after ranking: before
    it, they would order every gene's heap alike.
    """
    adjusted, noise = (everyone.known or everyone).adjust(expression).T, everyone.probes
    n = len(expression)
    # In this scale and sign, a gene's units cannot move a tie.
    scale = np.copysign(np.linalg.norm(adjusted, axis=1), adjusted @ noise[:, 0])[:, None]
    standard = np.divide(adjusted, scale, out=np.zeros(adjusted.shape), where=scale != 0)
    # Genes take the noise from different starting points, or heaped ones would all pass together.
    jitter = 1e-9 * noise[:, 1]
    start = np.abs(standard + jitter).argmax(axis=1)
    order = np.argsort(standard + jitter[np.arange(n) - start[:, None]], axis=1)
    scores = np.empty(adjusted.shape)
    np.put_along_axis(scores, order, ndtri((np.arange(n) + 0.5) / n), axis=1)
    return everyone.adjust(np.ascontiguousarray((scores * (scale != 0)).T))


def smallest_p(design: Design, scores: Floats) -> Floats:
    """Return each response's smallest p-value over the blocks, uncorrected."""
    responses = design.responses(scores)
    lengths = design.lengths(responses.correlation)
    total = np.where(responses.mean_square > 0, responses.mean_square, 1.0)
    smallest = np.ones(len(total))
    for rank in range(1, min(design.basis.width + 1, responses.df)):
        best = (lengths * (design.sizes == rank)).max(axis=1, initial=0.0)
        r2 = np.minimum(best**2 / total, 1 - 1e-15)
        rest = responses.df - rank
        smallest = np.minimum(smallest, fdtrc(rank, rest, r2 / (1 - r2) * rest / rank))
    return smallest
