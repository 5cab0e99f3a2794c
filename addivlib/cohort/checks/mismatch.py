"""Finding samples whose expression does not fit their own genotypes.

Strong eQTL predict expression from genotypes. Each sample's expression is compared with what
every genome predicts, and its own genome should stand out.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from addivlib.cohort.checks.robust import centre_and_spread
from addivlib.cohort.qc.genes import rank_normal
from addivlib.cohort.store import GenotypeStore, evenly_spaced, standardised
from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, Floats, Ints
from addivlib.core.projection import residualise
from addivlib.model.association.coding import Terms
from addivlib.model.association.scan import Columns, best_markers

_MOST_SNPS, _MOST_GENES = 10_000, 8_000  # in a genome-wide scan
_CIS_GENES, _CIS_SNPS = 3_000, 150
_MOST_EQTL = 400
_EQTL_FDR = 0.1
_MIN_R2 = 0.1
_MIN_EQTL = 10
_MIN_FIT = 3.0  # how far the median sample's own genome must stand out, in standard deviations
_PRIOR_WRONG = 0.01
_MIN_SCATTER = 0.7  # real arrays have a longer tail of poor fits than their middle suggests
# Light. It serves dominance and founders, which may rest on a few samples.
_RIDGE = 5.0


@dataclass(frozen=True)
class Mismatch:
    """A sample, the other sample whose genotypes fit it best, and both fits as z-scores."""

    sample: int
    best: int
    own_fit: float
    best_fit: float


def genotype_mismatches(
    store: GenotypeStore, expression: Floats, covariates: Floats, windows: Ints
) -> list[Mismatch] | None:
    """Return the samples that do not fit, or None if the eQTL are too few or weak to tell.

    `expression` is (genes, samples). `windows` narrows the search where the SNPs are very many.
    """
    data = Data(store, np.zeros((store.n_samples, 0)), Adjustment.of(covariates))
    data, basis = replace(data, founders=store.founders), data.adjustment.basis
    if len(expression) < _MIN_EQTL or not store.n_snps or data.adjustment.dof < 2:
        return None
    placed = np.flatnonzero(windows[:, 1] > windows[:, 0])
    in_cis = store.n_snps > _MOST_SNPS and len(placed) >= min(len(expression) / 2, _CIS_GENES)
    # Haplotypes are long, so a thin genome-wide scan of founders finds the eQTL.
    if in_cis := in_cis and not store.founders:
        genes = placed[evenly_spaced(len(placed), _CIS_GENES)]
        near = [start + evenly_spaced(stop - start, _CIS_SNPS) for start, stop in windows[genes]]
        wanted = np.unique(np.concatenate(near))
    else:
        genes = evenly_spaced(len(expression), _MOST_GENES)
        wanted = evenly_spaced(store.n_snps, _MOST_SNPS // (store.founders or 1))
    scores = _adjusted(rank_normal(expression[genes]), basis)
    group = Columns(scores, windows[genes] if in_cis else None)
    best = best_markers(data, [group], Terms(linear=True), wanted)
    # Benjamini-Hochberg over all the tests, counting only each gene's best as a discovery.
    order = np.argsort(-best.share.round(5), kind="stable")[: min(_MOST_EQTL, store.n_samples)]
    passing = best.p_value[order] * best.tried.sum() < _EQTL_FDR * np.arange(1, len(order) + 1)
    strong = order[: np.flatnonzero(passing & (best.share[order] > _MIN_R2)).max(initial=-1) + 1]
    if len(strong) < _MIN_EQTL:
        return None
    columns = Terms().read(data, best.snp[strong])
    ridge = [_RIDGE] * len(columns) if store.founders else [1e-6, _RIDGE][: len(columns)]
    terms = np.stack([_adjusted(column, basis) for column in columns], axis=2)
    return _judge(*_whiten(scores[strong], *_predict(terms, scores[strong], ridge)))


def _adjusted(values: Floats, basis: Floats) -> Floats:
    """Return standardised rows, with zeros for those that the covariates explain."""
    rest = residualise(standardised(values).T, basis).T
    scale = np.sqrt(np.mean(rest**2, axis=1, keepdims=True))
    return rest / np.where(scale > 1e-6, scale, np.inf)


def _predict(terms: Floats, scores: Floats, ridge: list[float]) -> tuple[Floats, Floats]:
    """Return the fitted scores, and each sample's fitted scores with itself left out."""
    inverse = np.linalg.inv(terms.transpose(0, 2, 1) @ terms + np.diag(ridge))
    weights = terms @ inverse
    fitted = np.einsum("gik,gk->gi", weights, np.einsum("gik,gi->gk", terms, scores))
    leverage = np.minimum((weights * terms).sum(axis=2), 0.5)
    return fitted, fitted - leverage * (scores - fitted) / (1 - leverage)


def _whiten(scores: Floats, fitted: Floats, own: Floats) -> list[Floats]:
    """Turn the genes into components of equal variance, in the directions that genotypes predict.

    First the noise that genes share, as from batches, is damped. Then so are the predictions that
    they share, lest one locus with many eQTL outvote the rest of the genome.
    """
    scale = np.maximum((scores - own).std(axis=1, keepdims=True), 0.2)
    left, values, right = np.linalg.svd((scores - own) / scale, full_matrices=False)
    genes, n = scores.shape
    noise_edge = np.sqrt(n) + np.sqrt(genes)
    # A component that rests on a few samples is their misfit, which must stay in view.
    breadth = 1 / (right**4).sum(axis=1)
    shared = np.flatnonzero((values > noise_edge) & (breadth > n / 5))[: n // 10]
    damping = left[:, shared] * (1 - np.sqrt(n) / values[shared])
    parts = [part / scale for part in (scores, fitted, own)]
    parts = [part - damping @ (left[:, shared].T @ part) for part in parts]
    left, values, _ = np.linalg.svd(parts[1], full_matrices=False)
    projection = (left / np.sqrt(1 + values**2 / n)).T
    return [projection @ part for part in parts]


def _judge(scores: Floats, fitted: Floats, own: Floats) -> list[Mismatch] | None:
    n = scores.shape[1]
    fitted, own = (x / np.maximum(np.linalg.norm(x, axis=0), 1e-12) for x in (fitted, own))
    # The mean and SD of each sample's fit to all genomes, without forming the n x n matrix.
    mean = fitted.mean(axis=1) @ scores
    spread = np.sqrt(np.maximum(((np.cov(fitted) @ scores) * scores).sum(axis=0), 1e-12))
    own_fit = ((scores * own).sum(axis=0) - mean) / spread
    typical, scatter = centre_and_spread(own_fit)
    if typical < _MIN_FIT:
        return None
    scatter = max(scatter, _MIN_SCATTER)

    def evidence(fit: Floats) -> Floats:
        """The log odds of N(typical, scatter^2), a right genome, to N(0, 1), a stranger's."""
        shortfall = np.minimum(fit - typical, 0) / scatter
        return (np.maximum(fit, 0) ** 2 - shortfall**2) / 2 - np.log(scatter)

    found = []
    for i in np.flatnonzero(own_fit < typical - 2 * scatter):
        fits = (scores[:, i] @ fitted - mean[i]) / spread[i]
        fits[i] = -np.inf
        # A wrong sample belongs to another genome here, or to none, with equal odds.
        wrong = np.logaddexp(logsumexp(evidence(fits)) - np.log(n - 1), 0) - np.log(2)
        if wrong + np.log(_PRIOR_WRONG) > evidence(own_fit[i]):
            found.append(Mismatch(int(i), int(fits.argmax()), float(own_fit[i]), float(fits.max())))
    return found
