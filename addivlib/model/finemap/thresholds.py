"""The cut-offs of fine-mapping, each with its reason. The priors are in `priors`."""

# ---- Verdicts.

# Four to one: of the genes that are named, at most a fifth should be wrong, and most far fewer.
NAMED = 0.8
# A trait with no genetic effect reaches this in about one cohort of a hundred.
REAL_SIGNAL = 0.9
# A less probable gene is left out of a signal's table, unless the credible set needs it.
LISTED = 0.001

# ---- Tests that choose what to adjust for. None of them is reported.

# The chance, for a gene or a factor with no QTL, of being given one.
QTL_LEVEL = 0.05
# One gene in 2,000 reaches this z score by chance, so most that do are the locus's targets.
TARGET_SCORE = 3.5
# Fewer targets give neither a stand-in for their regulator nor a spread.
MIN_TARGETS = 3
# Holding a gene fixed costs a degree of freedom if it is innocent, and saves much if it is not.
HELD_FIXED = 0.2
# Without this much genetic evidence a gene is kept out of the search, where it would only soak up
# confounding.
HINT_SCORE = 2.5
# Two loci can well act through one regulator, so fewer do not show that a factor is the trait.
MIN_ECHOED = 3
# The usual three standard errors, for a single question.
CLEAR_SCORE = 3.0

# ---- Sizes.

# With more SNPs than this, only those that a scan ranks highest enter the search.
PANEL_SNPS = 4_000
# The SNPs around a signal that are weighed: about 10 Mb of a dense human map.
REGION_SNPS = 4_000
# Windows that span more around one signal would take gigabytes, and give way to the region.
WINDOW_SNPS = 20_000
# Enough to fit the tail of an empirical null down to a weight of a few in a thousand.
NULL_GENES = 2_000
# More points than this add nothing to a figure.
PLOTTED_SNPS = 1_500
# A column that keeps less of its length after adjustment holds only rounding error.
NEGLIGIBLE = 1e-6
