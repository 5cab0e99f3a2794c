"""The cut-offs of kinship, each with its reason."""

# ---- Computing it.

# Evenly thinned to this many, even human SNPs give each entry to within about 0.003.
KINSHIP_SNPS = 100_000
# A chromosome is left out only if the others keep this share of the kinship's variance. Less
# would describe a few loci, and not the genome.
LEAST_REMAINDER = 0.5

# ---- Families and replicates.

# Samples that differ by less than this share of what two random ones do have one genome. That
# leaves room for 2% of wrong calls, while full siblings differ by a half.
REPLICATE_DISTANCE = 0.1
# The mean correlation at which groups join a family: between that of half siblings, 1/4, and that
# of first cousins, 1/8, on the log scale (as in Manichaikul and others, 2010).
FAMILY_CORRELATION = 2**-2.5

# A given matrix is doubted if the genotypes bear out less than this share of its closest
# relationships, by so many standard errors. The rest is room for other weights of the SNPs.
MISFIT_SHARE, MISFIT_SCORE = 0.5, 3.0

# ---- The rule of `auto`.

# Test statistics this much too large pass p = 0.005, where findings begin, half as often again.
TOLERATED_INFLATION = 1.1
# Standard deviations by which the inflation must also exceed 1. An intercross has so few
# independent loci that it can pass the tolerance by chance.
INFLATION_SCORE = 4.0
# With fewer SNPs on either side of the comparison, kinship describes those SNPs and no more.
LEAST_SNPS = 20
# Without a map, this share in the middle of the SNPs is left out, so that the two ends have no
# chromosome in common. The longest of mouse, rat, human or yeast is about as long.
UNMAPPED_GAP = 0.125
# The rule looks at this many samples and SNPs at most, so that it takes seconds in any cohort.
SURVEY_SAMPLES, SURVEY_SNPS = 2_000, 20_000
# Above this a decomposition needs over 16 GB and an hour, which `auto` does not spend unasked.
MOST_AUTO_SAMPLES = 20_000

# ---- Mixed models.

# The range of a variance over the residual variance, as in GEMMA. The smallest counts as 0.
LEAST_RATIO, MOST_RATIO = 1e-5, 1e5
# A column that keeps less of its sum of squares, given the covariates, holds rounding error.
NULL_SHARE = 1e-6
# The first stage rounds each gene's ratio to a power of this. Weights that are wrong by a factor
# of 2 at most keep at least 8/9 of a fit's efficiency, by Kantorovich's inequality.
RATIO_STEP = 4.0
