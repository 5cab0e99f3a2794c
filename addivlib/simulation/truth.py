"""A simulated cohort, with the truth behind it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from addivlib.core.data import Bools, Floats, Ints

GENE_LENGTH = 20_000


def _none() -> Ints:
    return np.zeros(0, np.int64)


@dataclass(frozen=True)
class Simulated:
    """Variants are numbered as the columns of `genotypes` are, except in design `thinned`.

    Attributes
    ----------
    genotypes : (n, q)
        Allele counts in a cross; normal variables in the paper's designs. In design `founders`,
        (n, q, founders) probabilities.
    expression : (n, p)
    trait : (n,)
    covariates : (n, c)
        Sex as 0 or 1 in a cross; no columns otherwise.
    beta : (p,)
        Each gene's effect on the trait.
    instruments : (p, k)
        The variants that act on each gene: five in the paper's designs, in the order of the
        terms; in a cross its own eQTL, or -1 for a gene without one.
    homes : (p,)
        In a cross, the variant at which each gene lies.
    direct
        The variants that move the trait by no measured gene, apart from a polygenic background.
    typed : (q,)
        In a cross, the variant that each column of `genotypes` holds.
    event : (n,) or None
        In design `survival`, 1 where the time in `trait` ended in the event and 0 if censored.
    curvature : (p,) or None
        In design `curved`, the effect of the square of each gene's expression.
    families : (n,) or None
        Each sample's family, where there are siblings.
    tissues, measured : (p,) and (n, tissues), or None
        In design `tissues`, each gene's tissue, and the samples that each tissue's file holds.
        `expression` has every value all the same.
    """

    genotypes: Floats
    expression: Floats
    trait: Floats
    covariates: Floats
    beta: Floats
    instruments: Ints
    homes: Ints = field(default_factory=_none)
    direct: Ints = field(default_factory=_none)
    typed: Ints = field(default_factory=_none)
    event: Floats | None = None
    curvature: Floats | None = None
    families: Ints | None = None
    tissues: Ints | None = None
    measured: Bools | None = None

    def maps(self, variants: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return `snp_map` and `gene_map`, given each variant's `chromosome` and `position`."""
        places = variants[["chromosome", "position"]]
        genes = places.iloc[self.homes].rename(columns={"position": "start"})
        genes = genes.assign(end=genes["start"] + GENE_LENGTH)
        return places.iloc[self.typed].reset_index(drop=True), genes.reset_index(drop=True)
