"""Genomic control (Devlin and Roeder, 1999) of genes that are scanned among relatives.

A family's environment need not follow kinship closely, and the mixed model then leaves a little of
it at every marker. A trait's permutations allow for much of that, but a gene has none.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from addivlib.core.data import Data, Floats, Ints
from addivlib.model.association.coding import Terms
from addivlib.model.association.scan import Columns, scan
from addivlib.model.kinship.matrix import thinned

# The median is taken over at most so many markers, and is no guide with fewer than so many.
_MOST_MARKERS, _LEAST_MARKERS = 1000, 100


def inflations(data: Data, groups: list[Columns], chromosomes: Ints, terms: Terms) -> list[Floats]:
    """Return each column's median share over chance's, off its best chromosome; at least 1."""
    found, dof = [np.ones(len(group.values)) for group in groups], data.adjustment.dof
    if not data.adjustment.kinship:
        return found
    snps = thinned(np.arange(len(chromosomes)), _MOST_MARKERS)
    ratios = [np.full((len(each), len(snps)), np.nan, np.float32) for each in found]
    for tests in scan(data, [replace(group, windows=None) for group in groups], terms, snps):
        chance = special.betaincinv(tests.ranks / 2, (dof - tests.ranks) / 2, 0.5)
        chance[(tests.ranks == 0) | (tests.ranks >= dof)] = np.nan
        ratios[tests.group][:, snps.searchsorted(tests.snps)] = tests.shares / chance
    for each, values in zip(found, ratios, strict=True):
        best = chromosomes[snps[np.nan_to_num(values).argmax(axis=1)]]
        values[(best[:, None] == chromosomes[snps]) & (best[:, None] >= 0)] = np.nan
        enough = np.isfinite(values).sum(axis=1) >= _LEAST_MARKERS
        each[enough] = np.maximum(np.nanmedian(values[enough], axis=1), 1)
    return found
