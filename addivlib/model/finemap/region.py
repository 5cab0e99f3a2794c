"""The markers around one signal, and the trait there once the other signals are taken out."""

from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.model.association.blocks import squares, unit
from addivlib.model.finemap import markers
from addivlib.model.finemap.thresholds import REGION_SNPS, WINDOW_SNPS
from addivlib.model.finemap.view import TraitView
from addivlib.model.thresholds import LINKED

_FLANKS = 4


@dataclass(frozen=True)
class Surroundings:
    """A chromosome, or the part of it around a signal.

    Attributes
    ----------
    snps : (q,)
    basis : (c, m)
        The covariates, the factors that are safe to remove, and the other signals.
    blocks, kept
        The markers given the basis; see `markers.blocks`.
    trait : (m,)
        Given the basis.
    scores : (q, k)
        The trait's coordinates in each block.
    linked
        Which of `snps` could be this signal's variant.
    lead
        Which of `snps` is the linked one that explains most.
    n_additive
        How many of a block's columns count alleles.
    """

    snps: Ints
    basis: Floats
    blocks: Floats
    kept: Floats
    trait: Floats
    scores: Floats
    linked: Ints
    lead: int
    n_additive: int

    @classmethod
    def around(cls, view: TraitView, snp: int, basis: Floats) -> "Surroundings":
        snps = _extent(view, snp)
        states = view.states(snps)
        blocks, kept = markers.blocks(states, basis)
        trait = markers.remove(view.trait, basis)
        scores = blocks @ trait
        alleles = view.alleles(states)
        own = markers.toward(alleles[[np.searchsorted(snps, snp)]], view.trait)
        # Each column beyond the first holds its share of anything by chance.
        shared = squares(markers.scores(alleles, own)[0]) - (view.n_additive - 1) / view.dof
        linked = np.flatnonzero((shared > LINKED**2) | (snps == snp))
        lead = int(linked[squares(scores[linked]).argmax()])
        return cls(snps, basis, blocks, kept, trait, scores, linked, lead, view.n_additive)

    @property
    def dof(self) -> int:
        return self.basis.shape[1] - len(self.basis)

    @property
    def noise(self) -> float:
        """The variance that the lead marker leaves in the trait."""
        total = self.trait @ self.trait
        left = max(total - squares(self.scores[self.lead]), 1e-12 * total)
        return float(left / (self.dof - np.count_nonzero(self.kept[self.lead])))

    def prior_scales(self) -> Floats:
        """Share a marker's prior variance among its columns: dominance has a quarter as much."""
        dominance = self.blocks.shape[1] - self.n_additive
        return np.array([1 / self.n_additive] * self.n_additive + [0.25] * dominance)

    def lod(self) -> Floats:
        shares = np.minimum(squares(self.scores) / (self.trait @ self.trait), 1 - 1e-12)
        return -self.dof / 2 * np.log10(1 - shares)

    def flanks(self) -> tuple[Floats, float]:
        """Return the markers that best predict the lead, and the share of it that they miss.

        They stand on either side of it. A variant that is no marker is missed about as much.
        """
        alleles = self.blocks[:, : self.n_additive]
        (left,) = markers.toward(alleles[[self.lead]], self.trait)
        others = markers.toward(alleles[self.linked[self.linked != self.lead]], left)
        chosen = others[:0]
        for _ in range(min(_FLANKS, len(others), self.dof // 10)):
            length = squares(others)
            gains = (others @ left) ** 2 / np.where(length > 1e-8, length, np.inf)
            row = unit(others[None, gains.argmax()])
            if gains.max() <= 1e-8:
                break
            chosen = np.vstack([chosen, row])
            left, others = markers.remove(left, row), markers.remove(others, row)
        # With no linked marker, nothing says that there is a variant between markers.
        return chosen, float(left @ left) if len(chosen) else 0.0


def _extent(view: TraitView, snp: int) -> Ints:
    """Return the SNPs of the windows that hold a SNP, or else the nearest on its chromosome."""
    chromosomes, windows = view.positions.snp_chromosome, view.data.windows
    snps = np.flatnonzero((chromosomes == chromosomes[snp]) & view.split.varying)
    at = view.positions.snp_position[snps]
    distance = np.abs(at - view.positions.snp_position[snp])
    if np.isnan(distance).any():
        distance = np.abs(snps - snp).astype(float)
    near = np.union1d(snps[np.argsort(distance, kind="stable")[:REGION_SNPS]], [snp])
    if windows is None:
        return near
    holding = windows[(windows[:, 0] <= snp) & (snp < windows[:, 1])]
    spanned = np.arange(holding[:, 0].min(), holding[:, 1].max()) if len(holding) else near
    return spanned if len(spanned) <= WINDOW_SNPS else near
