"""Traits as the stages see them. A kind of trait knows its samples and how it is modelled."""

from addivlib.model.outcomes.associations import Associations
from addivlib.model.outcomes.fitting import TraitFit
from addivlib.model.outcomes.kinds import KINDS, Kind, cannot_model
from addivlib.model.outcomes.outcome import Outcome

__all__ = ["KINDS", "Associations", "Kind", "Outcome", "TraitFit", "cannot_model"]
