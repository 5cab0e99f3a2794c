"""The cut-offs of hidden factors, each with its reason."""

# The factors of this many genes are those of the whole transcriptome, at a tenth of its cost.
FACTOR_GENES = 2_000
# The chance, for a gene with no eQTL, of being kept out of the factors.
CONTROL_LEVEL = 0.05
# A large cohort finds an eQTL for nearly every gene. One this slight does not shape a factor.
SLIGHT_SHARE = 0.05
# The chance, in each of two tests, of dropping a factor where no marker moves any.
HOTSPOT_LEVEL = 0.05
# Evenly spaced, this many markers tag a hotspot even in a human cohort.
HOTSPOT_SNPS = 200_000
