"""Whether something tells a binary or survival trait without fail, so that no ratio is finite.

Firth's penalty still gives an estimate then, but its size is the penalty's and not the data's.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from addivlib.core.data import Data, Floats
from addivlib.io.notes import listed
from addivlib.model.outcomes.associations import Associations
from addivlib.model.outcomes.outcome import Outcome

# Only genes with a larger log ratio for one SD of expression are tried.
_LARGE = 1.0


def separation(outcome: Outcome, data: Data, slopes: Associations, genes: Sequence[str]) -> str:
    """Return a caution that names what separates the trait, or "". `genes` are the columns' IDs."""
    if outcome.model.is_linear:
        return ""
    if _separates(outcome, np.zeros((len(outcome.samples), 0))):
        culprit = "the covariates alone"
    elif found := [genes[column] for column in _separating(outcome, data, slopes)]:
        culprit = listed(dict.fromkeys(found))
    else:
        return ""
    what = "Cases are told from controls" if outcome.kind == "binary" else "The events are ordered"
    return (
        f"{what} without fail by {culprit}, so the data set no bound on a ratio, and its printed "
        "size means nothing. Check whether the trait was defined by that."
    )


def _separates(outcome: Outcome, design: Floats) -> bool:
    """Whether every case lies above every control, or every event above all who outlast it."""
    values, predictor = outcome.values[outcome.samples], outcome.fit(design).predictor
    if outcome.kind == "binary":
        return bool(predictor[values == 1].min() > predictor[values == 0].max())
    order = np.argsort(values, kind="stable")
    times, failed = values[order], outcome.event[outcome.samples][order] == 1
    highest = np.append(np.maximum.accumulate(predictor[order][::-1])[::-1], -np.inf)
    later = highest[np.searchsorted(times, times[failed], side="right")]
    return bool(np.all(predictor[order][failed] > later) and np.isfinite(later).any())


def _separating(outcome: Outcome, data: Data, slopes: Associations) -> Iterator[int]:
    """Yield the genes that separate the trait with the covariates' help, in their own samples."""
    for gene in np.flatnonzero(np.abs(slopes.estimate * slopes.expression_sd) > _LARGE).tolist():
        rows = outcome.samples
        if data.measured is not None:
            rows = rows[data.measured[rows, 0 if data.tissues is None else data.tissues[gene]]]
        own = outcome.within(rows, data.adjustment.independent().take(rows))
        if own and _separates(own, data.expression[rows, gene, None]):
            yield gene
