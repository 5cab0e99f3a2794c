"""One trait, of any kind."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Bools, Data, Floats, Ints
from addivlib.model.outcomes import kinds
from addivlib.model.outcomes.associations import Associations
from addivlib.model.outcomes.cox import Cox
from addivlib.model.outcomes.fitting import TraitFit
from addivlib.model.outcomes.kinds import Kind
from addivlib.model.outcomes.logistic import Logistic
from addivlib.model.outcomes.models import LeastSquares, MaximumLikelihood
from addivlib.model.outcomes.residual_inclusion import WorkingResponse
from addivlib.model.outcomes.units import find_units
from addivlib.model.thresholds import MIN_SAMPLES

_GENES_AT_ONCE = 1024
# A subsample with fewer cases or events would select whatever is extreme in one or two samples.
_LEAST_EVENTS = 3


@dataclass(frozen=True)
class Outcome:
    """One trait, in the m of the cohort's n samples that have it.

    Attributes
    ----------
    values : (n,)
        As measured, 0 or 1, or times; NaN where missing.
    samples : (m,)
    adjustment
        As those samples estimate it, and without kinship, which is the cohort's to hold.
    adjusted : (m,)
        Centred, and less what the covariates explain. For a binary or survival trait it is
        observed less expected cases or events, over their mean variance, so that a least-squares
        slope on it is near to a log odds or log hazard ratio, if that is small.
    event : (n,)
        For a survival trait, 1 where the time is an event's and 0 where censored. Otherwise empty.
    units : (n,)
        If replicates carry one value between them, the place in `samples` of the one that stands
        for each, and -1 where the trait is missing. Otherwise empty.
    """

    values: Floats
    samples: Ints
    adjustment: Adjustment
    adjusted: Floats
    kind: Kind = "linear"
    event: Floats = field(default_factory=lambda: np.zeros(0))
    units: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    @classmethod
    def of(
        cls,
        values: Floats,
        adjustment: Adjustment,
        kind: Kind = "linear",
        event: Floats | None = None,
    ) -> "Outcome":
        """Raises ValueError for values that make no such trait. Either array may have NaN."""
        event = None if event is None else np.asarray(event, dtype=float)
        kinds.check(values := np.asarray(values, dtype=float), kind, event)
        if event is not None:
            values = np.where(np.isnan(event), np.nan, values)
        samples = np.flatnonzero(~np.isnan(values))
        own = adjustment.independent().take(samples)
        outcome = cls(
            values, samples, own, values[:0], kind, values[:0] if event is None else event
        )
        return replace(outcome, adjusted=outcome.model.residuals())

    def by_unit(self, adjustment: Adjustment, genomes: Ints, preference: Ints) -> "Outcome":
        """Return the trait with each strain's mean counted once, or itself if it holds none.

        `genomes` number the (n,) samples' strains, and the highest `preference` stands for each.
        Raises ValueError if that leaves too few.
        """
        rows, event = self.samples, self.event if len(self.event) else None
        found = find_units(self.values[rows], None if event is None else event[rows], genomes[rows])
        if (count := found.max() + 1) == len(rows):
            return self
        if count < (needed := MIN_SAMPLES + adjustment.covariates.shape[1]):
            raise ValueError(
                f"its replicates share their values, so it has {count} observations, "
                f"and at least {needed} are needed"
            )
        order = np.argsort(-preference[rows], kind="stable")
        chosen = rows[order[np.unique(found[order], return_index=True)[1]]]
        values, units = np.full(len(self.values), np.nan), np.full(len(self.values), -1)
        values[chosen], units[rows] = self.values[chosen], np.argsort(np.argsort(chosen))[found]
        return replace(self.of(values, adjustment, self.kind, event), units=units)

    def pooled(self, data: Data) -> Data:
        """Return the data as they go with the trait: a strain's mean with its mean expression.

        That stands in the row of the animal that stands for the strain, in each tissue that any
        of its animals has. Without such replicates nothing changes.
        """
        if not len(self.units):
            return data
        members = self.units == np.arange(len(self.samples))[:, None]
        tissues = np.zeros(data.n_genes, np.int64) if data.tissues is None else data.tissues
        expression = data.expression.copy()
        measured = None if data.measured is None else data.measured.copy()
        for tissue in np.unique(tissues):
            own = members if measured is None else members & measured[:, tissue]
            has, genes = own.any(axis=1), tissues == tissue
            means = own[has] / own[has].sum(axis=1, keepdims=True) @ data.expression[:, genes]
            expression[np.ix_(self.samples[has], genes)] = means
            if measured is not None:
                measured[self.samples[has], tissue] = True
        return replace(data, expression=expression, measured=measured)

    @property
    def is_explained(self) -> bool:
        """Whether the covariates leave only rounding error. The unit of any times is moot."""
        values = self.values[self.samples]
        size = np.linalg.norm(values - values.mean()) + 1e-6 * np.linalg.norm(values)
        return bool(np.linalg.norm(self.adjustment.remove(values)) <= 1e-7 * size)

    @property
    def n_events(self) -> int:
        """The events, the rarer of cases and controls, or a linear trait's samples."""
        return kinds.n_events(self.values, self.kind, self.event)

    @cached_property
    def model(self) -> LeastSquares | MaximumLikelihood:
        """What fits the m samples."""
        values = self.values[self.samples]
        if self.kind == "linear":
            return LeastSquares(values, self.adjustment)
        if self.kind == "binary":
            return MaximumLikelihood(Logistic(values), self.adjustment)
        return MaximumLikelihood(Cox(values, self.event[self.samples]), self.adjustment)

    def within(self, rows: Ints, adjustment: Adjustment) -> "Outcome | None":
        """Return the trait in a subsample, or None if too few there have it to fit anything."""
        values, event = self.values[rows], self.event[rows] if len(self.event) else self.event
        if np.count_nonzero(~np.isnan(values)) <= adjustment.covariates.shape[1] + 2:
            return None
        if kinds.n_events(values, self.kind, event) < _LEAST_EVENTS:
            return None
        part = self.of(values, adjustment, self.kind, event if len(event) else None)
        if not len(self.units):
            return part
        # The last place is that of the samples without a unit.
        units, places = self.units[rows], np.full(len(self.samples) + 1, -1)
        places[units[part.samples]] = np.arange(len(part.samples))
        return replace(part, units=places[units])

    def fit(
        self,
        design: Floats,
        offset: Floats | None = None,
        *,
        start: Floats | None = None,
        penalised: bool = True,
    ) -> TraitFit:
        """Fit the trait's own model to (m, k) columns and the covariates; k may be 0.

        Parameters
        ----------
        offset : (m,)
            A part of the linear predictor that is taken as known.
        start : (m,)
            The `predictor` of a like fit, which saves steps.
        penalised
            False leaves out Firth's penalty, and an estimate may then run off.
        """
        offset = np.zeros(len(self.samples)) if offset is None else offset
        # Centred columns keep their precision. One that is constant must not keep rounding error.
        design = (design - design.mean(axis=0)) * (np.ptp(design, axis=0) > 0)
        return self.model.fit(design, offset, start, 0.5 * penalised)

    def linearise(
        self, columns: Callable[[], tuple[Floats, Floats]], exact: bool, start: Floats | None = None
    ) -> WorkingResponse | None:
        """Return the response whose IV fit is this trait's; None if that is the trait itself.

        `columns` gives the (m, k) adjusted instruments and expression, if they are needed.
        """
        if self.model.is_linear:
            return None
        return WorkingResponse.of(self.fit, self.adjustment.dof, *columns(), exact, start)

    def associations(
        self, expression: Floats, tissues: Ints | None = None, measured: Bools | None = None
    ) -> Associations:
        """Regress the trait on each column of (n, p) expression, with no instrument.

        Given the `tissues` and `measured` of `Data`, each gene uses the samples that have it.
        """
        found = np.full((3, expression.shape[1]), np.nan)
        tissues = np.zeros(expression.shape[1], np.int64) if tissues is None else tissues
        for tissue in np.unique(tissues):
            trait, rows = self, self.samples
            if measured is not None and not (has := measured[rows, tissue]).all():
                rows, own = rows[has], np.flatnonzero(has)
                if not len(rows) or not (part := self.within(rows, self.adjustment.take(own))):
                    continue
                trait = part
            first, end = np.searchsorted(tissues, [tissue, tissue + 1])
            for start in range(first, end, _GENES_AT_ONCE):
                block = slice(start, min(start + _GENES_AT_ONCE, end))
                found[:, block] = trait.model.slopes(expression[rows, block])
        return Associations(*found)
