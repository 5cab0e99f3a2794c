"""What a marker does to a trait, in all of its samples or in a group of them."""

from typing import Any

import numpy as np

from addivlib.core.data import Data, Ints
from addivlib.model.association.coding import Markers, Terms
from addivlib.model.association.whitening import Whitening
from addivlib.model.outcomes import Outcome
from addivlib.model.outcomes.fitting import least_squares

# Contrasts of a SNP's three genotypes: half the gap between the homozygotes, and the heterozygote
# less their middle.
_ADDITIVE_AND_DOMINANCE = np.array([[-0.5, 0.0, 0.5], [-0.5, 1.0, -0.5]])


class GroupFits:
    """Fits markers in some `rows` of `data`, whose samples are the trait's."""

    def __init__(self, data: Data, outcome: Outcome, rows: Ints, terms: Terms) -> None:
        self.data, self.terms = data.take(rows), terms
        self.outcome = outcome.within(outcome.samples[rows], self.data.adjustment.independent())
        adjusted = self.outcome.adjusted if self.outcome else np.zeros(len(rows))
        self.whitening = Whitening.of(adjusted, self.data.adjustment)

    def effects(self, snp: int) -> list[dict[str, Any]]:
        """Return a row for each term: additive and dominance, or each founder's against the mean.

        A term that the group cannot estimate has none.
        """
        data, size = self.data, self.terms.size
        if not self.outcome:
            return []
        markers = Markers(data.read_genotypes(np.array([snp])), self.terms.linear, data.coding)
        basis, usable = markers.basis(size), markers.usable(size, np.zeros(0, np.int64))[:, 0]
        design = basis.values[:, usable]
        if self.whitening:
            y, design = map(self.whitening.whiten, (self.outcome.adjusted, design))
            fit = least_squares(y, data.adjustment.basis, design, np.zeros(len(y)))
        else:
            fit = self.outcome.fit(design)
        known = np.isfinite(fit.se)
        if not known.any() or data.adjustment.dof <= known.sum():
            return []
        contrasts = basis.at_states[:, usable][:, known]
        if not data.founders:
            contrasts = _ADDITIVE_AND_DOMINANCE[: known.sum()] @ contrasts
        variances = np.sum(contrasts @ fit.covariance[np.ix_(known, known)] * contrasts, axis=1)
        pairs = zip(contrasts @ fit.coefficients[known], np.sqrt(variances), strict=True)
        return [
            {"n": data.n_samples, "term": term, "estimate": estimate, "se": se}
            for term, (estimate, se) in enumerate(pairs)
            if se > 0
        ]
