"""Each gene's test, given the best explanation of the trait that does without it."""

from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.model.exposures import Exposures
from addivlib.model.iv.given import Given, two_sided
from addivlib.model.thresholds import MIN_CONDITIONAL_F, RIVAL_SCORE

MAX_RIVALS = 3
_GUARD_REACH = 4.0  # standard errors; a larger t is significant either way
_ONE_TAIL = 1.09  # a two-sided critical value over the one-sided one, near p = 0.005


@dataclass(frozen=True)
class GeneTests:
    """One entry per exposure, on the scale of `Exposures`; NaN where there is no test.

    Attributes
    ----------
    held
        The other exposures in each gene's IV fit.
    """

    estimate: Floats
    se: Floats
    dof: Floats
    conditional_f: Floats
    held: list[list[int]]

    @property
    def p_value(self) -> Floats:
        return two_sided(self.estimate / self.se, self.dof)


def with_rivals(
    given: Given, candidates: Ints, most: int = MAX_RIVALS, *, markers: bool = False
) -> Given:
    """Add to the fit, best first, the candidates that still clearly predict the trait."""
    for _ in range(most if len(candidates) else 0):
        if not len(likely := given.may_score(candidates, RIVAL_SCORE)):
            break
        fits = given.fit(likely)
        clear = np.abs(fits.score) >= RIVAL_SCORE
        if not clear.any():
            break
        given = given.plus(int(likely[np.argmax(np.where(clear, fits.gain, -1))]), marker=markers)
    return given


def infer_genes(exposures: Exposures, selected: list[int]) -> GeneTests:
    """Fit each gene given the selected genes and the neighbours that could stand in for it.

    A gene next to a causal one predicts the trait almost as well, and is sometimes selected in
    its place; two neighbours with opposite effects can hide each other from the selection. So
    the nearest neighbour is always in the fit, whatever the trait says of it, and the gene is
    credited only with what its rivals cannot explain.
    """
    k = len(exposures.genes)
    estimate, se, dof, conditional_f = np.full((4, k), np.nan)
    held = []
    given_selected = Given(exposures, selected)
    free = ~np.isin(np.arange(k), selected)
    for gene in range(k):
        given = given_selected.without([gene])
        neighbours = exposures.neighbours(gene)[0]
        neighbours = neighbours[free[neighbours]]
        if len(neighbours):
            nearest = int(neighbours[np.argmax(given.closeness(gene, neighbours))])
            given = with_rivals(given.plus(nearest), neighbours[neighbours != nearest])
        given = given.about(gene)
        fit = given.fit([gene])
        held.append(given.held)
        conditional_f[gene] = fit.conditional_f[0]
        if fit.conditional_f[0] >= MIN_CONDITIONAL_F:
            estimate[gene], dof[gene] = fit.estimate[0], fit.dof
            se[gene] = _guarded_se(given, gene, fit.estimate[0], fit.se[0])
    return GeneTests(estimate, se, dof, conditional_f, held)


def _guarded_se(given: Given, gene: int, estimate: float, se: float) -> float:
    """Widen the sandwich error where confounding could have made it too small.

    An estimate that strays towards the confounded association also shrinks its own residuals, so
    with a modest instrument t is too often large in that one tail. Residuals taken nearer to
    "no effect" do not shrink.
    """
    nearer = np.sign(estimate) * max(abs(estimate) - _GUARD_REACH * se, 0)
    return max(se, given.se_at(gene, nearer) / _ONE_TAIL)
