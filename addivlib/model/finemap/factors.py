"""Which hidden factors of expression are safe to take out of a trait."""

import numpy as np
from scipy.special import betaincc

from addivlib.core.data import Floats
from addivlib.model.association.blocks import squares, unit
from addivlib.model.finemap import markers
from addivlib.model.finemap.thresholds import (
    CLEAR_SCORE,
    MIN_ECHOED,
    QTL_LEVEL,
)


def safe_factors(
    factors: Floats, trait: Floats, leads: Floats, snps: Floats, dof: int, n_snps: int
) -> Floats:
    """Return the part of the factors that neither the trait's QTL nor a hotspot moves."""
    return _without_hotspots(_without_responses(factors, trait, leads, dof), snps, dof, n_snps)


def without_echo(factors: Floats, trait: Floats, leads: Floats) -> Floats:
    """Drop the direction that is the trait itself, if (s, n) lead SNPs show that there is one.

    A hotspot's regulator takes away the effect of one locus. An echo of the trait, in genes that
    respond to it, takes away most of the effect of most loci.
    """
    span = markers.extend(factors[:0], leads)
    taken = (factors @ trait) @ factors
    lost = np.abs(leads @ (trait - taken)) < np.abs(leads @ trait) / 2
    if len(leads) < MIN_ECHOED or lost.mean() <= 0.5:
        return factors
    return _drop(factors, (span @ trait) @ span)


def _without_hotspots(factors: Floats, snps: Floats, dof: int, n_snps: int) -> Floats:
    """Drop from orthonormal (k, n) factors each direction that one of (q, n) unit SNPs moves.

    Such a direction is the work of a hotspot. Taking it out of a trait would take the hotspot's
    effect with it, or lend one to a trait that only shares the factor's other causes.
    """
    while len(factors):
        shares = squares(snps @ factors.T)
        count = len(factors)
        if betaincc(count / 2, (dof - count) / 2, min(shares.max(), 1)) * n_snps >= QTL_LEVEL:
            break
        factors = _drop(factors, snps[shares.argmax()])
    return factors


def _without_responses(factors: Floats, trait: Floats, leads: Floats, dof: int) -> Floats:
    """Drop the directions through which the factors would take the trait's own QTL out of it.

    Where many genes respond to a trait, the trait is itself a factor. It is told from a
    confounder by carrying the effects of the trait's (s, n) lead SNPs, together or one by one.
    """
    span = markers.extend(factors[:0], leads)
    for genetic in (unit((span @ trait) @ span), *leads):
        taken = unit((factors @ trait) @ factors)
        if np.sign(trait @ genetic) * (taken @ genetic) * np.sqrt(dof) > CLEAR_SCORE:
            factors = _drop(factors, genetic)
    return factors


def _drop(factors: Floats, moved_by: Floats) -> Floats:
    """Return the k - 1 combinations of the factors that are orthogonal to a vector."""
    return np.linalg.svd((factors @ moved_by)[None])[2][1:] @ factors
