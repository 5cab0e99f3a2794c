"""A curve's peaks: each one's lead SNP, and the SNPs that bound its support interval."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Data, Floats, Ints
from addivlib.model.association.coding import linkage
from addivlib.model.scans.settings import LOD_DROP
from addivlib.model.thresholds import LINKED, LOCUS_SPAN

# On one chromosome. Each further peak needs a scan, and more describe a polygenic background.
_MOST_PEAKS = 10


@dataclass(frozen=True)
class Peak:
    """`height` is the lead's LOD score, or if less, that given its chromosome's higher peaks."""

    lead: int
    first: int
    last: int
    height: float


def find_peaks(
    data: Data,
    lod: Floats,
    chromosomes: Ints,
    thresholds: tuple[float, float],
    given: Callable[[Ints, Ints], Floats],
) -> Iterator[Peak]:
    """Yield the peaks above the lower threshold. `given(leads, snps)` scans SNPs given others.

    A dip in the curve does not part two peaks, as dense markers make any curve jagged. A further
    peak must be hardly linked to the earlier ones, and stay above the higher one given them.
    """
    low, high = thresholds
    for chromosome in np.unique(chromosomes[lod > low]):
        snps = np.flatnonzero((chromosomes == chromosome) & (lod > max(low - LOD_DROP, 0)))
        heights, leads = lod[snps], list[int]()
        while heights.max(initial=0) > (high if leads else low):
            leads.append(lead := int(snps[heights.argmax()]))
            (linked,) = linkage(data, np.array([lead]), snps)
            support = snps[(heights >= heights.max() - LOD_DROP) & (linked >= LINKED)]
            yield Peak(lead, support.min(initial=lead), support.max(initial=lead), heights.max())
            snps, heights = snps[linked < LOCUS_SPAN], heights[linked < LOCUS_SPAN]
            if heights.max(initial=0) <= high or len(leads) == _MOST_PEAKS:
                break
            heights = np.minimum(lod[snps], given(np.array(leads), snps))
