"""The files of a result folder."""

FORMAT_VERSION = 1
# run.json is the first to be removed and the last to be written: it marks a complete set.
RESULT_FILES = (
    "run.json",
    "signals.tsv",
    "candidates.tsv",
    "effects.tsv",
    "effects.parquet",
    "curves.tsv",
    "loci.tsv",
    "instruments.tsv",
    "stability.parquet",
    "controls.tsv",
    "qc.tsv",
    "diagnostics.tsv",
    "leave_one_out.tsv",
    "report.html",
)
FIGURES = "figures"
# The columns of controls.tsv that count findings.
COUNTS = (
    *("n_instrumented", "n_selected", "n_stable", "n_significant", "n_significant_loci"),
    *("n_signals", "n_named"),
)
# Beside the tables in work/, for the report alone.
ASSOCIATION = "association.parquet"
# The statuses, in effects.tsv, of the genes that have a usable instrument.
USABLE = ("tested", "indistinguishable")
