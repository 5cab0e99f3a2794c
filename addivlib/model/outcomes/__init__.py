"""Traits as the stages see them. A kind of trait knows its samples and how it is modelled."""

from addivlib.model.outcomes.linear import Associations, Outcome

__all__ = ["Associations", "Outcome"]
