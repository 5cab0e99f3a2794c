"""What a signal's probabilities amount to: a credible set, a verdict, and what is missing."""

import numpy as np

from addivlib.core.data import Bools, Floats
from addivlib.model.finemap.signals import Signal
from addivlib.model.finemap.thresholds import CLEAR_SCORE, NAMED

# Why a signal is unresolved: the codes of the column `reason`, and what they mean.
REASONS = {
    "several_genes": "Several genes have an eQTL here, and the data do not choose among them.",
    "gene_or_direct": "The data fit the lead gene and a direct effect about as well.",
    "copy_of_genotype": (
        "The lead gene hardly varies within genotypes, so its effect looks like a direct one."
    ),
    "confounded": (
        "Many genes that cannot be the cause follow the trait as closely as the lead gene does. "
        "More samples alone may not help."
    ),
}
# The locus explains so much of a gene that what is left is probably measurement error.
_COPY = 0.8
# Bystanders' scores are then more confounding than chance.
_WIDE_NULL = np.sqrt(2)


def credible_set(probabilities: Floats, coverage: float) -> Bools:
    """Mark the fewest candidates whose probabilities add up to the coverage."""
    order = np.argsort(-probabilities, kind="stable")
    inside = np.zeros(len(order), bool)
    inside[order] = np.cumsum(probabilities[order]) - probabilities[order] < coverage
    return inside


def verdict(signal: Signal, probabilities: Floats) -> str:
    """Judge by the probabilities of the genes and, last, of a direct effect."""
    if signal.probability * probabilities.max() <= NAMED:
        return "unresolved"
    return "direct" if probabilities.argmax() == len(probabilities) - 1 else "gene"


def shortfall(signal: Signal, probabilities: Floats, samples: int) -> tuple[str, float]:
    """Return why a signal with a candidate gene is unresolved, and roughly the samples needed.

    They are those at hand, and as many more as would give the lead gene, if it is the cause, a
    non-genetic score of three times the bystanders' spread.
    """
    lead, evidence = int(probabilities[:-1].argmax()), signal.nongenetic
    if signal.genetic.share[lead] > _COPY:
        reason = "copy_of_genotype"
    elif evidence.null_spread > _WIDE_NULL and evidence.score[lead] > 2:
        reason = "confounded"
    elif probabilities[:-1].sum() - probabilities[lead] > probabilities[-1]:
        reason = "several_genes"
    else:
        reason = "gene_or_direct"
    ratio = CLEAR_SCORE * evidence.null_spread / max(evidence.expected[lead], 0.1)
    needed = samples * (1 + ratio**2)
    step = 10 ** (np.floor(np.log10(needed)) - 1)
    return reason, float(np.ceil(needed / step) * step)
