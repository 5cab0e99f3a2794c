"""Simulated cohorts with known effects, and the study that scores the methods on them."""

from addivlib.simulation.designs import Simulated, simulate
from addivlib.simulation.files import write_cohort

__all__ = ["Simulated", "simulate", "write_cohort"]
