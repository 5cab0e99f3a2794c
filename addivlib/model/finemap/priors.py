"""What fine-mapping believes before it sees a trait, each with its reason.

A signal is as likely to act through a measured gene nearby as not, and likewise through one
elsewhere. The odds of the hypotheses are against that of mediation by the same gene.
"""

import numpy as np

from addivlib.core.data import Floats

# ---- The hypotheses.

# One variant can act on several genes and tissues, so a shared variant alone names none: at 1 to 3
# it gives 0.75 at most. Likewise for a gene that fits as well if it responds to the trait.
PLEIOTROPY = REVERSED = 1 / 3
# A distant gene that follows the trait as a stand-in would is named no more easily. If its fellow
# targets follow the trait too, it is less likely than their regulator.
FELLOW, WITH_REGULATOR = 1 / 3, 5.0
# An unmeasured neighbour must share the gene's variant and its noise too: a tenth as often.
NEIGHBOUR = PLEIOTROPY / 10
# Any gene may respond to the trait more than the other genes can tell, but few in a genome do.
RESPONDS = 0.001
# Most effects do not depend on a covariate, even on one that a user has reason to name.
INTERACTS = 0.2
# The weight of a variant that has nothing to do with any measured gene.
NO_GENE = 1 - PLEIOTROPY - NEIGHBOUR

# One signal is expected among the markers. Fewer than this are still only part of a genome.
FEWEST_MARKERS = 100

# ---- eQTL.

# The share of genes with an eQTL of their own, and with one elsewhere. Most are too weak to find.
OWN_EQTL = DISTANT_EQTL = 0.3
# Sound expression shows a local eQTL for a tenth of the genes or more. Where it does for only this
# share, half of the causal genes are taken to hide theirs.
POOR_EXPRESSION = 0.03
# An eQTL's variance over the noise's, from barely found to a deleted gene; and how often a gene's
# own has each. A locus's distant effects are fitted, from these imagined genes: the last have none.
EQTL_EFFECTS, OWN_EFFECTS = np.array([0.08, 0.6, 5.0]), np.array([0.6, 0.3, 0.1])
IMAGINED_TARGETS = np.array([1.0, 0.2, 0.02, 100])
# A cause's further eQTL reaches the trait this often, as some move only the assay. It lies beside
# another of the trait's variants, or shares a regulator with the trait, this often.
PASSED_ON, BESIDE_QTL = 0.8, 0.25

# ---- Effects, as shares of the trait's variance.

# Of a variant, each equally likely; and of one that is just found.
QTL_EFFECTS, TYPICAL_QTL = 0.64 / 4.0 ** np.arange(4), 0.05
# Of a causal gene. Only one whose measurement is mostly error seems to explain more than all.
GENE_EFFECTS, GENE_EFFECT_WEIGHTS = (
    np.array([0.04, 0.16, 0.5, 2.5]),
    np.array([32, 32, 33, 3]) / 100,
)
# The mean and the spread of the share of a gene's slope that the other genes leave to it.
LEFT_OF_SLOPE = np.array([0.8, 0.4])

# ---- Reliabilities.

RELIABILITIES = np.array([0.0, 0.05, 0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.93, 1.0])
ANY_RELIABILITY = np.gradient(RELIABILITIES) / np.gradient(RELIABILITIES).sum()
# A stand-in has noise of its own besides the error of measuring it, so a high one is rare.
STAND_IN = ANY_RELIABILITY * (1 - RELIABILITIES) ** 2 * (RELIABILITIES > 0)
STAND_IN /= STAND_IN.sum()
# The shares of a variant that its markers may miss, from dense to sparse.
_MISSED = np.array([0.0, 0.02, 0.06])
# A signal's genes outweigh the null of all genes once they are more than this many.
IMAGINED_GENES = 10


def term_shares(k: int, founders: bool) -> Floats:
    """Return the ways in which a marker's k columns may share its variance.

    Founders share alike. A SNP is additive, or has a quarter as much in its dominance.
    """
    return np.full((1, k), 1 / k) if founders else np.array([[1, 0], [1, 0.25]])


def regulator(score: float, targets: float) -> float:
    """Return the log odds of a regulator, given the z score of its stand-in.

    That is expected to be about 4, and is as likely to be there as not with many targets.
    """
    fit = max(score, 0) ** 2 / 2 * 16 / 17 - np.log(17) / 2
    return float(fit + np.log(max(targets, 1e-300) / (targets + IMAGINED_GENES)))


def reliabilities(genetic: Floats) -> Floats:
    """Return (genes, RELIABILITIES) weights of a cause, given the share that its eQTL explains.

    Any but the lowest is equally likely. But the larger that share, the likelier it is that all
    the rest is error, as it is for a gene that one allele deletes.
    """
    weights, only_error = (
        ANY_RELIABILITY * np.minimum(RELIABILITIES / 0.2, 1),
        genetic[:, None] ** 4,
    )
    return only_error * leaks(genetic) + (1 - only_error) * weights / weights.sum()


def leaks(genetic: Floats) -> Floats:
    """Likewise of a gene that shares only the variant, of which the markers miss a little."""
    leak = np.outer(genetic / np.maximum(1 - genetic, 1e-9), _MISSED)
    places = np.interp(leak, RELIABILITIES, np.arange(len(RELIABILITIES)))
    return (1 - np.abs(places[..., None] - np.arange(len(RELIABILITIES)))).clip(0).mean(axis=1)
