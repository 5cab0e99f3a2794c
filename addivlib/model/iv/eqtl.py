"""Where in the genome a gene's instruments lie."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.sparse.csgraph import connected_components

from addivlib.core.data import Data, Floats, GenotypeMatrix, Ints
from addivlib.model.association.coding import linkage
from addivlib.model.exposures import Exposures
from addivlib.model.first_stage import FirstStage, fit_first_stage
from addivlib.model.methods import Method
from addivlib.model.thresholds import CHECK_LEVEL, LINKED, LOCUS_SPAN


@dataclass(frozen=True)
class SeparateInstruments:
    """A gene's m unlinked eQTL: the strongest SNP of each, and (n, m) out-of-fold predictions."""

    lead_snps: Ints
    predictions: Floats


def chosen_snps(first: FirstStage, gene: int) -> Ints:
    """Return the SNPs that the first stage chose for a gene, strongest first."""
    mine = np.flatnonzero(first.instrument_gene == gene)
    return first.instrument_snp[mine[np.argsort(-first.instrument_strength[mine], kind="stable")]]


def span(data: Data, first: FirstStage, genes: Ints) -> tuple[int, int, int]:
    """Return the first gene's strongest SNP, and the outermost SNPs of the genes linked to it.

    All three are -1 if the first gene has no SNP.
    """
    snps = [chosen_snps(first, gene) for gene in genes]
    if not len(snps[0]):
        return -1, -1, -1
    lead = int(snps[0][0])
    candidates = np.unique(np.concatenate(snps))
    linked = candidates[linkage(data, candidates)[np.searchsorted(candidates, lead)] >= LOCUS_SPAN]
    return lead, int(linked.min()), int(linked.max())


def separate_instruments(
    data: Data, first: FirstStage, exposures: Exposures, gene: int, method: Method, seed: int
) -> SeparateInstruments:
    """Split a gene's instrument by eQTL, keeping those significant over all of the gene's SNPs.

    A SNP that was chosen by chance predicts confounded expression, and would make the
    over-identification test reject a sound instrument.
    """
    snps = chosen_snps(first, gene)
    samples = exposures.outcome.samples
    if not len(snps):
        return SeparateInstruments(snps, np.zeros((len(samples), 0)))
    count, label = connected_components(linkage(data, snps) >= LINKED, directed=False)
    expression = data.expression[:, [gene]]
    # One SNP's fit selects nothing, so it hardly depends on the split.
    changes = {"instrument_fdr": 1.0, "first_stage_penalty": 0.0, "repeats": 1}
    unpenalised = method.model_copy(update=changes)
    leads, predictions = snps[[np.argmax(label == group) for group in range(count)]], []
    tissue = 0 if data.tissues is None else data.tissues[gene]
    measured = None if data.measured is None else data.measured[:, [tissue]]
    one_gene = replace(data, expression=expression, windows=None, tissues=None, measured=measured)
    for lead in leads:
        alone = GenotypeMatrix(data.read_genotypes(np.array([lead])))
        part = replace(one_gene, genotypes=alone, genotype_rows=None)
        predictions.append(fit_first_stage(part, unpenalised, seed, instruments=False).fitted)
    z = exposures.adjust(np.hstack(predictions)[samples])
    x = exposures.adjust(expression[samples, 0])

    influence = np.linalg.pinv(z)
    slopes = influence @ x
    noise = np.sum((x - z @ slopes) ** 2) / max(exposures.dof - count, 1)
    searched = data.genotypes.n_snps if data.windows is None else np.ptp(data.windows[gene])
    needed = -special.ndtri(CHECK_LEVEL / searched) * np.sqrt(noise * np.sum(influence**2, axis=1))
    strong = (slopes > needed) & (np.ptp(z, axis=0) > 0)
    return SeparateInstruments(leads[strong], z[:, strong] / z[:, strong].std(axis=0))
