"""A marker as the figures show it: one number for each sample, and three named groups."""

from dataclasses import dataclass

import numpy as np

from addivlib.cohort import Cohort
from addivlib.core.data import Floats, Ints
from addivlib.model.descriptive import founder_effects
from addivlib.results.text import label

# A founder with less than a copy in all the samples has no effect to be sorted by.
_LEAST_COPIES = 1


@dataclass(frozen=True)
class Marker:
    """`values` and `groups` (0, 1 or 2) cover some samples, and are NaN where missing.

    With founders, `values` are the copies of those whose effects are high, which `note` names.
    """

    values: Floats
    groups: Floats
    names: list[str]
    is_called: bool
    note: str = ""


def read_marker(cohort: Cohort, rows: Ints, number: int, response: Floats) -> Marker:
    """Return a marker. Founders are split by their effects on `response`, which may hold NaN."""
    store = cohort.genotypes()
    values = store.read(np.array([number]))[rows, 0]
    if cohort.founders:
        effects = founder_effects(values, response)[0]
        seen = np.flatnonzero(2 * np.nansum(values, axis=0) >= _LEAST_COPIES)
        order = seen[np.argsort(effects[seen])]
        gaps = np.diff(effects[order])
        high = np.sort(order[gaps.argmax() + 1 :] if len(gaps) else order)
        copies, which = 2 * values[:, high].sum(axis=1), ",".join(cohort.founders[i] for i in high)
        return Marker(copies, np.rint(copies), ["0", "1", "2"], False, f"copies of {label(which)}")
    if store.encoding == "continuous":
        edges = np.linspace(np.nanmin(values), np.nanmax(values), 4)[1:3]
        groups = np.where(np.isnan(values), np.nan, np.searchsorted(edges, values))
        return Marker(values, groups, ["low", "middle", "high"], False)
    counted, other = cohort.snps.iloc[number][["counted_allele", "other_allele"]]
    names = ["0", "1", "2"]
    if counted and other and max(len(counted), len(other)) <= 3:
        pairs = (other, other), (other, counted), (counted, counted)
        names = [label(f"{a}/{b}") for a, b in pairs]
    return Marker(values, np.rint(values), names, store.encoding == "calls")
