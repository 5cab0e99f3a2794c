"""The cut-offs that the statistics and their reading rest on, each with its reason."""

# Fewer leave a fold or a half-sample nothing to fit.
MIN_SAMPLES = 10

# ---- Correlations between instruments.

# Below this, a gene that affects the trait is selected on its own merits before it can pass for
# its neighbour.
NEIGHBOUR_CORRELATION = 0.3
# Above this, two genes share half of their instruments' variance, and belong to one locus.
LOCUS_CORRELATION = 0.7
# Closer twins leave CLIME feasible only with a huge row, where the theory needs a small one.
TWIN_CORRELATION = 0.999

# ---- Correlations between SNPs.

# Below this, two of a gene's SNPs are separate eQTL, whose estimates can be compared.
LINKED = 0.3
# SNPs that share a quarter of their variance with a locus's lead SNP mark its extent.
LOCUS_SPAN = 0.5

# ---- Tests.

# Below about 1.96^2, a 95% interval that allows for weak instruments is unbounded.
MIN_CONDITIONAL_F = 4.0
# A neighbour with this z score predicts the trait beyond what a few dozen would by chance.
RIVAL_SCORE = 3.0
# The 99th percentile of chi-square: a gene that fits worse than the best by less is still in play.
PLAUSIBLE_LOSS = 6.63
# The conventional level, for the checks that are not corrected as findings are.
CHECK_LEVEL = 0.05
# The conventional power at which an effect is called detectable.
POWER = 0.8
