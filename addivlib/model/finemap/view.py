"""A cohort as one trait sees it, in all of its samples or in one group of them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from addivlib.core.data import Bools, Floats, Ints
from addivlib.core.kinship import Spectrum
from addivlib.model.association.blocks import lod_of, squares, unit
from addivlib.model.association.whitening import Whitening
from addivlib.model.finemap import markers, priors
from addivlib.model.finemap.frame import Blocks, Frame
from addivlib.model.finemap.thresholds import NULL_GENES
from addivlib.model.finemap.transcriptome import Transcriptome
from addivlib.model.kinship.matrix import thinned
from addivlib.model.outcomes import Outcome
from addivlib.model.thresholds import MIN_SAMPLES

# The random effect's variance over the noise's, from next to none to nearly all; and the powers of
# X'X that it may follow, as confounders can keep to a few factors more than the genes do.
_RATIOS = np.geomspace(0.02, 200, 14)
_POWERS = (1, 2, 4)


@dataclass(frozen=True)
class Samples:
    """What does not depend on a trait's values, and so serves all traits of the same samples.

    `whole` has all of them, for the genetic evidence. `measured` has those with expression.
    """

    genes: Transcriptome
    whole: Frame
    measured: Frame | None

    @classmethod
    def of(cls, genes: Transcriptome, rows: Ints, noise: Floats) -> "Samples":
        """Among relatives, the covariance is fitted to the (n,) `noise`."""
        data = genes.data
        seen = rows if data.measured is None else rows[data.measured[rows].any(axis=1)]

        def frame(some: Ints) -> Frame:
            return Frame(some, Whitening.of(noise[some], data.adjustment.take(some)))

        whole = frame(rows)
        if len(seen) <= MIN_SAMPLES + data.covariates.shape[1]:
            return cls(genes, whole, None)
        return cls(genes, whole, whole if len(seen) == len(rows) else frame(seen))

    @cached_property
    def panel(self) -> Blocks:
        return self.whole.blocks(self.genes.panel)

    @cached_property
    def eqtl(self) -> Floats:
        """(e, m) Each eQTL's fit, of length one."""
        return unit(self.whole(self.genes.fits))

    @cached_property
    def confounding(self) -> "Confounding | None":
        return None if self.measured is None else Confounding.of(self.genes, self.measured)


@dataclass(frozen=True)
class Confounding:
    """The coordinates in which a random effect of the whole transcriptome is independent.

    Its covariance is X'X / p, for genes X less their local eQTL. The distant ones stay in, as
    what passes them on is just the kind of thing that confounds.

    Attributes
    ----------
    log_variances : (grid, m)
        Of the trait's coordinates, at each point of the grid.
    rotation : (n, m)
        From the cohort's samples.
    genes : (p, m)
        X, in single precision.
    """

    log_variances: Floats
    rotation: Floats
    genes: np.ndarray

    @classmethod
    def of(cls, genes: Transcriptome, frame: Frame) -> "Confounding":
        x, covariance = genes.shared
        into = frame(np.eye(x.shape[1]))
        spectrum = Spectrum.of(into.T @ covariance @ into, frame.whitening.adjustment.basis)
        rotation, variances = into @ spectrum.vectors, spectrum.values
        x = x @ rotation.astype(np.float32)
        shapes = variances ** np.array(_POWERS)[:, None]
        shapes /= np.maximum(shapes.mean(axis=1, keepdims=True), 1e-300)
        logs = np.log1p(_RATIOS[:, None, None] * shapes).reshape(-1, len(variances))
        return cls(logs, rotation, x)

    @cached_property
    def weights(self) -> Floats:
        return np.exp(-self.log_variances)

    @cached_property
    def sampled(self) -> Ints:
        """The genes to which the null is fitted."""
        return thinned(np.arange(len(self.genes)), NULL_GENES)

    @cached_property
    def sample(self) -> np.ndarray:
        return self.genes[self.sampled]


@dataclass(frozen=True)
class View:
    """`values` is the (n,) adjusted trait, and 0 where it is missing."""

    samples: Samples
    outcome: Outcome
    values: Floats

    @cached_property
    def trait(self) -> Floats:
        """(m,) In the frame of all the samples."""
        return self.samples.whole(self.values)

    def unearned(self, held: Floats, states: Floats) -> float:
        """Return the part of a marker's log likelihood ratio that the trait's own model denies.

        Least squares takes a binary or survival trait's residuals as normal. With few cases, or a
        variant that decides nearly all of them, a handful of samples then passes for evidence.
        """
        outcome, frame = self.outcome, self.samples.whole
        if outcome.model.is_linear:
            return 0.0
        plain = Frame(frame.samples, Whitening.at(outcome.adjustment, 0.0))

        def ratio(frame: Frame, trait: Floats) -> float:
            basis = frame.span(held)
            trait = unit(markers.remove(trait, basis))
            share = squares(frame.blocks(states[None], basis).scores(trait)[0])
            return float(lod_of(share, frame.dof - len(basis)) * np.log(10))

        without = outcome.fit(plain.span(held).T)
        design = plain.span(np.vstack([held, states])).T
        own = outcome.fit(design, start=without.predictor).log_likelihood - without.log_likelihood
        return ratio(frame, self.trait) * float(
            1 - np.clip(own / max(ratio(plain, outcome.adjusted), 1e-12), 0, 1)
        )


@dataclass(frozen=True)
class Held:
    """The (v, n) `rows` of other signals' markers, and the (n,) `offset` that their genes add.

    `apart` marks the markers that are not linked to the signal at hand.
    """

    rows: Floats
    apart: Bools
    offset: Floats

    def with_rows(self, rows: Floats) -> "Held":
        apart = np.append(self.apart, np.zeros(len(rows), bool))
        return Held(np.vstack([self.rows, rows]), apart, self.offset)

    def taken_from(self, view: View) -> View:
        return replace(view, values=view.values - self.offset) if self.offset.any() else view


@dataclass(frozen=True)
class Grouping:
    """The `groups` in which an effect may differ, each with its view and its (n,) mark.

    They are those of the numbered `interaction`, which has these `columns`. Number -1 has one.
    """

    interaction: int
    columns: Floats | None
    groups: list[int]
    views: list[View]
    inside: list[Bools]

    @property
    def prior(self) -> float:
        """Its log odds against the plain design."""
        return np.log(priors.INTERACTS) * (self.interaction >= 0)
