"""Checking recorded sex against X genotypes and against expression.

Files code sex in several ways, and annotation may not name XIST or the genes on Y. So what
tells the sexes apart is learnt from the cohort's own labels, most of which are right.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from addivlib.cohort.checks.by_tissue import TissueValues
from addivlib.cohort.checks.robust import centre_and_spread
from addivlib.cohort.store import GenotypeStore
from addivlib.core.data import Bools, Floats
from addivlib.io.tables.numbers import is_missing

_WORDS = {"m": "male", "male": "male", "f": "female", "female": "female"}
_UNKNOWN = ("u", "unknown")
_MIN_GROUP = 5
_MIN_MARKERS = 5
_ABSENT, _COMMON = 0.02, 0.15  # shares of a sample's X markers
_MOST_GENES = 15
_MIN_SEPARATION = 5.0  # between the sexes' scores, in standard deviations
_LOG_ODDS = np.log(1000)


def sex_labels(cells: Sequence[str], from_plink: bool = False) -> list[str] | None:
    """Return one spelling for each sex, and "" for unknown, or None if these are other codes."""
    codes = ["" if is_missing(c) or c.lower() in _UNKNOWN else c.lower() for c in cells]
    codes = [_WORDS.get(code, code.removesuffix(".0")) for code in codes]
    if set(codes) <= {"", "male", "female"}:
        return codes
    if set(codes) <= {"", "0", "1", "2"}:
        # Beside 1 and 2, zero is PLINK's unknown; beside 1 alone, it is usually a sex.
        return ["" if code == "0" and (from_plink or "2" in codes) else code for code in codes]
    return None


def sex_mismatches(
    labels: Sequence[str], source: str, x_markers: GenotypeStore, tissues: Iterable[TissueValues]
) -> dict[int, str]:
    """Return the evidence against each sample whose label is contradicted.

    `labels` come from `sex_labels`.
    """
    groups = [np.array(labels) == label for label in sorted(set(labels) - {""})]
    if len(groups) != 2 or min(group.sum() for group in groups) < _MIN_GROUP:
        return {}
    evidence = {"X genotypes": _against_genotypes(groups, x_markers)}
    for tissue in tissues:
        own, against = [group[tissue.measured] for group in groups], np.zeros(len(labels), bool)
        if min(group.sum() for group in own) >= _MIN_GROUP:
            against[tissue.measured] = _against_expression(own, tissue.values)
        evidence[tissue.label] = against
    return {
        i: f"{source} records sex {labels[i]}, contradicted by "
        + " and ".join(name for name, against in evidence.items() if against[i])
        for i in np.flatnonzero(np.any(list(evidence.values()), axis=0)).tolist()
    }


def _against_genotypes(groups: list[Bools], x_markers: GenotypeStore) -> Bools:
    """Look for heterozygotes, where one sex lacks them and the other has them.

    Homozygotes prove nothing: which of them a female can have depends on a cross's direction.
    """
    against = np.zeros(len(groups[0]), bool)
    calls = np.rint(x_markers.rows(slice(None)))
    n_typed, n_heterozygous = np.isfinite(calls).sum(axis=0), (calls == 1).sum(axis=0)
    typed = n_typed >= max(_MIN_MARKERS, len(calls) / 2)
    share = n_heterozygous / np.maximum(n_typed, 1)
    for males, females in (groups, groups[::-1]):
        males, females = males & typed, females & typed
        if min(males.sum(), females.sum()) < _MIN_GROUP:
            continue
        centre, spread = centre_and_spread(share[females])
        if np.quantile(share[males], 0.8) > _ABSENT or centre < _COMMON:
            continue
        against |= males & (share > centre / 4) & (n_heterozygous > 2)
        # In a cross, a female's X can be homozygous from end to end; then that shows nothing.
        if np.quantile(share[females], 0.15) > centre / 2:
            against |= females & (share < min(centre - 4 * spread, centre / 4))
    return against


def _against_expression(groups: list[Bools], expression: Floats) -> Bools:
    """Place each sample between the sexes, by the genes that differ most between them."""
    from scipy.special import stdtr

    first, second = groups
    sizes = np.array([first.sum(), second.sum()])
    t = np.concatenate(
        [_t_statistics(expression[i : i + 1024], groups) for i in range(0, len(expression), 1024)]
    )
    significant = 2 * stdtr(sizes.sum() - 2, -np.abs(t)) * len(t) < 0.01
    candidates = [g for g in np.argsort(-np.abs(t), kind="stable")[:100] if significant[g]]
    against = np.zeros(len(first), bool)
    if not candidates:
        return against
    values = expression[candidates]
    (low, low_spread), (high, high_spread) = (centre_and_spread(values[:, g]) for g in groups)
    distinct = low != high
    if not distinct.any():
        return against
    gap = (high - low)[distinct]
    position = (values[distinct] - low[distinct, None]) / gap[:, None]
    noise = np.maximum(np.hypot(low_spread, high_spread)[distinct] / np.abs(gap), 0.05)
    best = np.argsort(noise, kind="stable")[:_MOST_GENES]
    # Clipping keeps one wild value from deciding.
    score = np.average(position[best].clip(-0.5, 1.5), axis=0, weights=noise[best] ** -2)
    centres, spreads = np.array([centre_and_spread(score[group]) for group in groups]).T
    spreads = np.maximum(spreads, 0.02)
    if centres[1] - centres[0] < _MIN_SEPARATION * spreads.mean():
        return against
    z = (score - centres[:, None]) / spreads[:, None]
    for own, other in ((0, 1), (1, 0)):
        nearer = np.abs(score - centres[other]) < np.abs(score - centres[own])
        against |= groups[own] & nearer & ((z[own] ** 2 - z[other] ** 2) / 2 > _LOG_ODDS)
    return against


def _t_statistics(values: Floats, groups: list[Bools]) -> Floats:
    first, second = (values[:, group] for group in groups)
    n, m = first.shape[1], second.shape[1]
    pooled = (n * first.var(axis=1) + m * second.var(axis=1)) / (n + m - 2)
    error = np.sqrt(np.maximum(pooled, 1e-12 * values.var(axis=1)) * (1 / n + 1 / m))
    return (second.mean(axis=1) - first.mean(axis=1)) / error
