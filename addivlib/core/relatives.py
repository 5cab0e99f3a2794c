"""Who belongs with whom, when samples are split into parts or trade genomes."""

from dataclasses import dataclass

import numpy as np

from addivlib.core.arrays import Ints


@dataclass(frozen=True)
class Relatives:
    """Two nested groupings of n samples, each numbered from 0 without a gap.

    Attributes
    ----------
    families : (n,)
        A sample with no close relative is a family of one.
    genomes : (n,)
        Replicate animals of one strain, and identical twins, share a number.
    """

    families: Ints
    genomes: Ints

    def take(self, samples: Ints) -> "Relatives":
        return Relatives(renumber(self.families[samples]), renumber(self.genomes[samples]))

    def split(self, parts: int, rng: np.random.Generator) -> Ints:
        """Return each sample's part, keeping families whole and the parts about equal in size.

        A family too large for one part is divided. Replicates never are, so the last parts are
        empty if there are fewer genomes than parts.
        """
        n = len(self.families)
        too_large = np.bincount(self.families)[self.families] * parts > n + parts - 1
        units = renumber(np.where(too_large, n + self.genomes, self.families))
        sizes = np.bincount(units)
        part, filled = np.empty(len(sizes), np.int64), np.zeros(parts, np.int64)
        order = rng.permutation(len(sizes))
        # Those that fill over half of a part go first, so that the small ones can level the parts.
        for unit in order[np.argsort(2 * parts * sizes[order] <= n, kind="stable")]:
            part[unit] = lightest = filled.argmin()
            filled[lightest] += sizes[unit]
        return part[units]

    def donors(self, strata: Ints, rng: np.random.Generator) -> Ints:
        """Return the sample whose genome each sample takes in a shuffle.

        Replicates take one genome between them, and a family takes the genomes of another, or of
        a few others where sizes differ. So the shuffled genotypes still follow family lines, and
        are as easily mistaken for a family's environment as the real ones. Genomes move within
        strata; those whose replicates lie in several strata move among themselves.
        """
        first = np.unique(self.genomes, return_index=True)[1]
        stratum = strata[first]
        stratum[self.genomes[strata != stratum[self.genomes]]] = strata.min() - 1
        turn = rng.permutation(self.families.max() + 1)[self.families[first]]
        donor = np.empty(len(first), np.int64)
        for level in dict.fromkeys(stratum.tolist()):
            members = np.flatnonzero(stratum == level)
            takers, givers = (
                members[np.lexsort((rng.random(len(members)), turn[members]))] for _ in range(2)
            )
            # The line of givers starts from the family nearest to its middle.
            starts = np.flatnonzero(np.diff(turn[givers], prepend=-1))
            donor[takers] = np.roll(givers, -starts[np.abs(2 * starts - len(members)).argmin()])
        return first[donor[self.genomes]]


def renumber(labels: Ints) -> Ints:
    """Number groups from 0, in order of first appearance."""
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse].astype(np.int64)
