"""From the lasso's genes to those that an instrumental-variables fit supports."""

import numpy as np

from addivlib.core.data import Floats
from addivlib.model.exposures import Exposures
from addivlib.model.iv.given import Given

_MAX_PASSES = 10


def refine_selection(exposures: Exposures, lasso: Floats) -> list[int]:
    """Return exposures that are each needed given the rest, strongest first.

    The lasso sees predicted expression only, so its noise includes all the rest of the causal
    genes' expression, and its shrinkage spills onto their neighbours. An IV fit has neither
    fault. Starting from the lasso's genes, this drops, swaps and adds genes until each has
    t^2 above 2 log k, the size of the largest of k null statistics.
    """
    k = len(exposures.genes)
    threshold = np.sqrt(2 * np.log(max(k, 8)))
    room = exposures.dof // 4
    order = np.argsort(-np.abs(lasso), kind="stable")[: min(np.count_nonzero(lasso), room)]
    # The search is more lenient than its end, since each gene added may sharpen the others.
    lenient = 0.8 * threshold
    selected = _prune(exposures, order.tolist(), lenient)
    seen: set[frozenset[int]] = set()
    while frozenset(selected) not in seen and len(seen) < _MAX_PASSES:
        seen.add(frozenset(selected))
        selected = _extend(exposures, _swap(exposures, selected), lenient, room)
        selected = _prune(exposures, _swap(exposures, selected), threshold)
    return selected


def _joint_t(exposures: Exposures, selected: list[int]) -> Floats:
    """Return |t| of each gene in the joint fit."""
    z, x = exposures.instruments[:, selected], exposures.expression[:, selected]
    influence = np.linalg.pinv(z.T @ x, rcond=1e-10) @ z.T
    estimate = influence @ exposures.trait
    left = exposures.trait - x @ estimate
    variance = exposures.variance(influence.T, left[:, None], influence**2 @ left**2)
    variance *= len(z) / max(exposures.dof - len(selected), 1)
    return np.abs(estimate) / np.sqrt(np.maximum(variance, 1e-300))


def _prune(exposures: Exposures, selected: list[int], threshold: float) -> list[int]:
    selected = list(selected)
    while selected:
        t = _joint_t(exposures, selected)
        if t.min() >= threshold:
            return [selected[i] for i in np.argsort(-t, kind="stable")]
        del selected[int(np.argmin(t))]
    return selected


def _extend(exposures: Exposures, selected: list[int], threshold: float, room: int) -> list[int]:
    """Add a few genes one at a time, the best first."""
    selected = list(selected)
    everything = np.arange(len(exposures.genes))
    for _ in range(min(5, room - len(selected))):
        fits = Given(exposures, selected).fit(everything)
        eligible = np.abs(fits.t) >= threshold
        if not eligible.any():
            break
        selected.append(int(np.argmax(np.where(eligible, fits.gain, -1))))
    return selected


def _swap(exposures: Exposures, selected: list[int]) -> list[int]:
    """Replace each gene by the neighbour that explains the trait best given the rest."""
    selected = list(selected)
    for place in range(len(selected)):
        gene, rest = selected[place], selected[:place] + selected[place + 1 :]
        candidates = np.concatenate([[gene], exposures.neighbours(gene)[0]])
        selected[place] = int(candidates[Given(exposures, rest).fit(candidates).ranking[0]])
    return selected
