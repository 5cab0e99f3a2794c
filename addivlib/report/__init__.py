"""report.html and its figures, made from a run's finished tables."""

from addivlib.report.page import write_report
from addivlib.report.run import read_run

__all__ = ["read_run", "write_report"]
