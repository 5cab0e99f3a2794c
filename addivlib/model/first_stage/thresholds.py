"""The cut-offs of hidden factors, each with its reason."""

# Factors come from as many genes as make so many values, and from no fewer than so many genes. A
# small cohort thus uses all of them: there, which genes were drawn would move the results.
FACTOR_CELLS, FACTOR_GENES = 2**22, 2_000
# With more of its samples at one value, a gene's ranks are largely the noise that breaks ties.
HEAP_SHARE = 0.25
# The chance, for a gene with no eQTL, of being kept out of the factors.
CONTROL_LEVEL = 0.05
# A large cohort finds an eQTL for nearly every gene. One this slight does not shape a factor.
SLIGHT_SHARE = 0.05
# The chance, in each test, of dropping a factor where no marker moves any.
HOTSPOT_LEVEL = 0.05
# Evenly spaced, this many markers tag a hotspot even in a human cohort.
HOTSPOT_SNPS = 200_000
# A marker is a hotspot with this many times the average marker's genes, and at least so many.
HOTSPOT_EXCESS, HOTSPOT_GENES = 4, 20
# Lenient, as leaving the factors in a trait costs only power, and taking them out may bias it.
EXOGENOUS_LEVEL = 0.1
