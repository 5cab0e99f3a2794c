"""report.html and its figures, made from a run's finished tables."""

from addivlib.report.page import write_report

__all__ = ["write_report"]
