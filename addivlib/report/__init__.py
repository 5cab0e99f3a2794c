"""report.html and its figures, made from a run's finished tables."""
