"""The markers around one signal, and the trait there once the other signals are taken out."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.model.association.blocks import squares, unit
from addivlib.model.finemap import markers, priors
from addivlib.model.finemap.frame import Blocks
from addivlib.model.finemap.thresholds import FLANKS, PLACED, REGION_SNPS, WINDOW_SNPS
from addivlib.model.finemap.transcriptome import Transcriptome
from addivlib.model.finemap.view import View
from addivlib.model.thresholds import LINKED


@dataclass(frozen=True)
class Linkage:
    """One group's trait at some markers, given what is held fixed.

    `scores` are its (q, k) coordinates on the `blocks`. Its sum of squares is `whole` before
    anything is held, and `total` after. A gene's effect may be so many times the `usual` size.
    """

    blocks: Blocks
    scores: Floats
    whole: float
    total: float
    dof: int
    usual: float = 1.0

    @classmethod
    def of(cls, view: View, states: Floats, held: Floats) -> "Linkage":
        frame = view.samples.whole
        basis = frame.span(held)
        trait, blocks = markers.remove(view.trait, basis), frame.blocks(states, basis)
        whole = max(float(squares(view.trait)), 1e-300)
        total = max(float(squares(trait)), 1e-12 * whole)
        return cls(blocks, blocks.scores(trait), whole, total, max(frame.dof - len(basis), 2))

    @cached_property
    def noise(self) -> float:
        """The variance that the best marker leaves in the trait."""
        left = max(self.total - squares(self.scores).max(), 1e-12 * self.total)
        return float(left / max(self.dof - self.scores.shape[1], 1))

    def at(self, some: Ints) -> "Linkage":
        blocks = Blocks(*(each[some] for each in vars(self.blocks).values()))
        return replace(self, blocks=blocks, scores=self.scores[some])

    def variant(self, founders: bool) -> Floats:
        """Return each marker's log Bayes factor as the variant, with nothing known of its path."""
        # A g-prior's g is the prior variance of a coordinate over that of the noise.
        g = self.whole / self.noise * priors.QTL_EFFECTS[:, None, None, None] * self.blocks.kept
        g = g * priors.term_shares(g.shape[-1], founders)[:, None]
        each = markers.log_bayes_factor(self.scores**2 / self.total, g, self.dof)
        return markers.log_sum(each.reshape(-1, g.shape[2]), axis=0) - np.log(each[..., 0].size)


@dataclass(frozen=True)
class Surroundings:
    """A chromosome, or the part of it around a signal.

    Attributes
    ----------
    snps, states : (r,), (r, k, n)
    linked : (q,)
        Which of `snps` could be this signal's variant. The rest is of those.
    groups
        The trait in each group of the design.
    variant : (q,)
        The log of each one's prior and Bayes factor, as the signal's variant.
    """

    known: Transcriptome
    snps: Ints
    states: Floats
    linked: Ints
    groups: list[Linkage]
    variant: Floats

    @classmethod
    def around(
        cls, views: list[View], snp: int, held: Floats, within: Ints | None = None
    ) -> "Surroundings":
        def groups(_: Ints, states: Floats) -> list[Linkage]:
            return [Linkage.of(view, states, held) for view in views]

        return cls.of(views[0].samples.genes, snp, groups, within)

    @classmethod
    def of(
        cls,
        genes: Transcriptome,
        snp: int,
        trait: Callable[[Ints, Floats], list[Linkage]],
        within: Ints | None = None,
    ) -> "Surroundings":
        """`trait` gives its groups at some SNPs, whose columns come with them."""
        snps = extent(genes, snp)
        states = genes.states(snps)
        near = linkage(states, states[snps.searchsorted(snp)], genes) > LINKED
        if within is not None:
            near &= np.isin(snps, within)
        linked = np.flatnonzero(near | (snps == snp))
        groups = trait(snps[linked], states[linked])
        evidence = np.sum([each.variant(bool(genes.data.founders)) for each in groups], axis=0)
        some = np.flatnonzero(evidence > evidence.max() + np.log(PLACED))
        variant = evidence[some] - np.log(genes.n_markers)
        return cls(genes, snps, states, linked[some], [each.at(some) for each in groups], variant)

    @property
    def lead(self) -> int:
        """Which of the linked markers is likeliest."""
        return int(self.variant.argmax())

    @cached_property
    def place(self) -> Floats:
        """(q,) The log probability that each is the variant, by the trait alone."""
        return self.variant - markers.log_sum(self.variant)

    @property
    def lead_states(self) -> Floats:
        return self.states[self.linked[self.lead]]

    @cached_property
    def flanks(self) -> Floats:
        """The main directions in which the likely markers, and the next ones, differ from the lead.

        What the lead misses of the true variant would be left in both the gene and the trait.
        """
        weights = np.zeros(len(self.snps))
        weights[self.linked] = np.exp(self.place / 4)
        weights = np.convolve(weights, [0.1, 1, 0.1])[1:-1]
        likely = np.argsort(-weights, kind="stable")[: 6 * FLANKS]
        alleles = self.states[likely] if self.known.founders else self.states[likely, :1]
        rows = markers.remove(unit(alleles), markers.span(self.lead_states))
        rows = (rows * weights[likely, None, None]).reshape(-1, alleles.shape[2])
        variances, vectors = np.linalg.eigh(rows @ rows.T)
        # A small cohort has few degrees of freedom to spare.
        count = min(FLANKS, self.groups[0].dof // 20, np.count_nonzero(variances > 1e-6))
        return vectors.T[::-1][:count] @ rows


def linkage(states: Floats, other: Floats, genes: Transcriptome) -> Floats:
    """Return the correlations of (q, k, n) markers with one (k, n) other, pooled over founders."""
    alleles = slice(None) if genes.data.founders else slice(1)
    basis, own = markers.span(other[alleles]), unit(states[:, alleles])
    # Each column of the basis holds its share of anything by chance.
    shared = squares(own @ basis.T).mean(axis=1) - (len(basis) - 1) / states.shape[2]
    return np.sqrt(shared.clip(0))


def extent(genes: Transcriptome, snp: int) -> Ints:
    """Return the SNPs of the windows that hold a SNP, or else the nearest on its chromosome."""
    positions, windows = genes.positions, genes.data.windows
    snps = np.flatnonzero(
        (positions.snp_chromosome == positions.snp_chromosome[snp]) & genes.varying
    )
    distance = np.abs(positions.snp_position[snps] - positions.snp_position[snp])
    if np.isnan(distance).any():
        distance = np.abs(snps - snp).astype(float)
    near = np.union1d(snps[np.argsort(distance, kind="stable")[:REGION_SNPS]], [snp])
    if windows is None:
        return near
    holding = windows[(windows[:, 0] <= snp) & (snp < windows[:, 1])]
    spanned = np.arange(holding[:, 0].min(), holding[:, 1].max()) if len(holding) else near
    return spanned if len(spanned) <= WINDOW_SNPS else near
