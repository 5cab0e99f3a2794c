"""Hidden factors: what many genes share, and the genotypes do not move."""

from dataclasses import dataclass, replace

import numpy as np

from addivlib.core.data import Data, Floats, Ints
from addivlib.core.seeds import generator
from addivlib.core.threads import one_thread
from addivlib.model.association.blocks import unit
from addivlib.model.association.scores import normal_scores
from addivlib.model.components import GENES_PER_FACTOR, clear_components, leading_components
from addivlib.model.first_stage.heritable import genes_with_eqtl, unmoved
from addivlib.model.first_stage.region import scan_terms
from addivlib.model.first_stage.thresholds import FACTOR_CELLS, FACTOR_GENES, HEAP_SHARE
from addivlib.model.genes import by_tissue, expression_of
from addivlib.model.methods import Method


@dataclass(frozen=True)
class HiddenFactors:
    """The k factors of all tissues.

    Attributes
    ----------
    scores : (n, k)
        A tissue's are orthonormal and free of the covariates in its samples, and 0 in the others.
    tissue : (k,)
    dropped : (tissues,)
        How many more were found, and left in expression because a marker moves them.
    """

    scores: Floats
    tissue: Ints
    dropped: Ints

    def of(self, tissue: int) -> Floats:
        return self.scores[:, self.tissue == tissue]


def estimate_factors(data: Data, method: Method, seed: int) -> HiddenFactors:
    """Return the principal components of each tissue's genes that have no eQTL.

    A gene with an eQTL has no part in them, so they hold neither its genetic signal nor its noise.
    Genes enter as normal scores, or one sample's outliers would make a factor.
    """
    n_tissues = 1 if data.tissues is None else int(data.tissues.max(initial=0)) + 1
    scores, dropped = [np.zeros((data.n_samples, 0))], np.zeros(n_tissues, np.int64)
    tissue: list[int] = []
    for part in by_tissue(data, np.arange(data.n_genes)) if method.hidden_factors else ():
        rng = generator(seed, "hidden factors", part.number)
        most = max(FACTOR_GENES, FACTOR_CELLS // len(part.samples))
        genes = np.sort(rng.permutation(part.genes)[:most])
        with one_thread():
            found, dropped[part.number] = _of_tissue(part.measured(data), method, genes)
        scores.append(np.zeros((data.n_samples, found.shape[1])))
        scores[-1][part.samples] = found
        tissue += [part.number] * found.shape[1]
    return HiddenFactors(np.hstack(scores), np.array(tissue, np.int64), dropped)


def with_factors(data: Data, scores: Floats) -> Data:
    """Return the data with (n, k) factors among its covariates."""
    return replace(data, adjustment=data.adjustment.extended(scores)) if scores.shape[1] else data


def _of_tissue(data: Data, method: Method, genes: Ints) -> tuple[Floats, int]:
    """Return the (n, k) factors that are kept, and the number that are not."""
    ordered, heap = (
        np.sort(expression_of(data, genes), axis=0),
        int(HEAP_SHARE * data.n_samples) + 1,
    )
    genes = genes[~(ordered[heap:] == ordered[:-heap]).any(axis=0)]
    if len(genes) < GENES_PER_FACTOR:
        return np.zeros((data.n_samples, 0)), 0
    terms, dof = scan_terms(method), data.adjustment.dof
    scores = normal_scores(expression_of(data, genes).T, data.adjustment.basis)
    columns = unit(data.adjustment.remove(scores.T).T)
    has_eqtl, hotspots = genes_with_eqtl(data, terms, genes, columns)
    controls = columns[~has_eqtl & columns.any(axis=1)]
    if method.hidden_factors == "auto":
        found = clear_components(controls, dof)
    else:
        # More would leave a fold nothing to fit, or be single genes.
        count = min(method.hidden_factors, dof // 2, len(controls) // 2)
        found = leading_components(controls, count)
    if not len(found):
        return found.T, 0
    kept = unmoved(data, terms, found, hotspots)
    return found[kept].T, int(np.sum(~kept))
