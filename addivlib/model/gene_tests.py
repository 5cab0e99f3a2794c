"""Each gene's test, given the best explanation of the trait that does without it."""

from dataclasses import dataclass

import numpy as np

from addivlib.data import Floats, Ints
from addivlib.model.exposures import Exposures
from addivlib.model.iv import Given, two_sided

RIVAL_SCORE = 2.0
MAX_RIVALS = 3


@dataclass(frozen=True)
class GeneTests:
    """One entry per exposure, on the scale of `Exposures`; NaN where there is no test.

    Attributes
    ----------
    controls
        The other exposures in each gene's IV fit.
    """

    estimate: Floats
    se: Floats
    dof: Floats
    conditional_f: Floats
    controls: list[list[int]]

    @property
    def p_value(self) -> Floats:
        return two_sided(self.estimate / self.se, self.dof)


def with_rivals(given: Given, candidates: Ints) -> Given:
    """Add to the controls, best first, the candidates that show any sign of an effect."""
    for _ in range(MAX_RIVALS):
        fits = given.fit(candidates)
        plausible = np.abs(fits.score) >= RIVAL_SCORE
        if not plausible.any():
            break
        rival = int(candidates[np.argmax(np.where(plausible, fits.gain, -1))])
        given = Given(given.exposures, [*given.controls, rival])
    return given


def infer_genes(exposures: Exposures, selected: list[int], min_f: float) -> GeneTests:
    """Fit each gene given the selected genes and the neighbours that could stand in for it.

    A gene next to a causal one predicts the trait almost as well, and is sometimes selected in
    its place. With its best rivals in the fit, it is credited only with what they cannot explain.
    A gene whose instrument they leave weaker than `min_f` has no test.
    """
    k = len(exposures.genes)
    estimate, se, dof, conditional_f = np.full((4, k), np.nan)
    controls = []
    given_selected = Given(exposures, selected)
    for gene in range(k):
        given = given_selected
        if gene in selected:
            given = Given(exposures, [other for other in selected if other != gene])
        given = with_rivals(given, exposures.neighbours(gene)[0])
        fit = given.fit([gene])
        controls.append(given.controls)
        conditional_f[gene] = fit.conditional_f[0]
        if fit.conditional_f[0] >= min_f and np.isfinite(fit.se[0]):
            estimate[gene], se[gene], dof[gene] = fit.estimate[0], fit.se[0], fit.dof
    return GeneTests(estimate, se, dof, conditional_f, controls)
