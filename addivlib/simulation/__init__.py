"""Simulated cohorts with known effects, and the study that scores the methods on them."""

from addivlib.simulation.catalogue import simulate
from addivlib.simulation.files import write_cohort
from addivlib.simulation.truth import Simulated

__all__ = ["Simulated", "simulate", "write_cohort"]
