"""What the first stage hands to the later stages."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np

from addivlib.core.data import Bools, Floats, Ints

_OF_ALL_GENES = ("factors", "factor_tissue", "factors_dropped")


@dataclass(frozen=True)
class FirstStage:
    """The fits of g genes, and the k pairs of a gene and one of its instruments.

    Attributes
    ----------
    genes : (g,)
        Columns of the expression matrix.
    fitted : (n, g)
        The genetic part of expression; out of fold if the method is cross-fitted.
    scan_p : (g,)
        The p-value for having any instrument, or 0 where the method does not scan.
    n_instruments, basis_size, penalty : (g,)
        Of the fit to all samples. The penalty is a fraction of the largest. They are 0, 0 and 1
        where that fit was not made.
    converged : (g,)
        Whether every path behind the gene's results met its tolerance.
    instrument_gene, instrument_snp : (k,)
        Sorted by gene and then SNP.
    instrument_effects : (k, 3) or (k, founders)
        The marker's centred contribution at genotypes 0, 1 and 2, or in a homozygote of each
        founder. A spline is held constant beyond the values that were observed.
    instrument_strength : (k,)
        The standard deviation of that contribution, given the covariates if cross-fitted.
    factors : (n, f)
        The hidden factors that the fits allowed for. Every shard has those of all tissues.
    factor_tissue : (f,)
    factors_dropped : (tissues,)
        How many more were left in expression, because a marker moves them.
    """

    genes: Ints
    fitted: Floats
    scan_p: Floats
    n_instruments: Ints
    basis_size: Ints
    penalty: Floats
    converged: Bools
    instrument_gene: Ints
    instrument_snp: Ints
    instrument_effects: Floats
    instrument_strength: Floats
    factors: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    factor_tissue: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    factors_dropped: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    @classmethod
    def concatenate(cls, parts: Sequence["FirstStage"]) -> "FirstStage":
        """Join shards, given in the order of their genes."""
        shared = {name: getattr(parts[0], name) for name in _OF_ALL_GENES}
        joined = {
            name: np.concatenate(
                [getattr(part, name) for part in parts], axis=int(name == "fitted")
            )
            for name in (each.name for each in fields(cls))
            if name not in shared
        }
        return cls(**joined, **shared)

    def take(self, samples: Ints) -> "FirstStage":
        """Return the same fits, in some of the samples."""
        factors = self.factors[samples] if len(self.factors) else self.factors
        return replace(self, fitted=self.fitted[samples], factors=factors)
