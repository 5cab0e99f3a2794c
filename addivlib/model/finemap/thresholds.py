"""The cut-offs that label fine-mapping's results, and the sizes that bound its work."""

# Four to one: of the genes that are named, at most a fifth should be wrong, and most far fewer.
NAMED = 0.8
# A trait with no genetic effect reaches this in about one cohort of a hundred.
REAL_SIGNAL = 0.9
# A verdict hangs on samples if it turns without this many, and at most one in a hundred.
INFLUENTIAL = 3
# A less probable gene is left out of a signal's table, unless the credible set needs it.
LISTED = 0.001

# A locus whose rough odds are below these is not worth weighing.
PROPOSED = 0.5
# Nor is a gene that the locus is less likely than this to move.
WEIGHED = 0.05
# Nor a marker that the trait makes less likely than this to be the variant.
PLACED = 1e-5
# A signal this probable is kept until the others are known, as they may be what hides it.
TENTATIVE = 0.2
# A marker this close to a signal's lead only mends its tagging of the variant.
SAME_VARIANT = 0.9
# With more SNPs than this, only those that a scan ranks highest enter the search.
PANEL_SNPS = 4_000
# The SNPs around a signal that are weighed: about 10 Mb of a dense human map.
REGION_SNPS = 4_000
# Windows that span more around one signal would take gigabytes, and give way to the region.
WINDOW_SNPS = 20_000
# A hotspot's weaker targets could not carry what its strongest do not.
MOST_TARGETS = 80
# Of the genes that follow the trait most, so many nearby and so many elsewhere may explain others.
RIVALS = 3
# Two markers on either side tell nearly all that markers can of a variant between them.
FLANKS = 4
# Enough to fit the tail of an empirical null down to a weight of one in a thousand.
NULL_GENES = 2_000
# More points than this add nothing to a figure.
PLOTTED_SNPS = 1_500
# A row that keeps less of its variance after adjustment holds only rounding error.
NEGLIGIBLE = 1e-9
