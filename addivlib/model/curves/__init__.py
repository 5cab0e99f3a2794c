"""Dose-response curves, by a control function."""

from addivlib.model.curves.stage import CURVE_TYPES, fit_curves

__all__ = ["CURVE_TYPES", "fit_curves"]
