# Writes susie.csv from locus.csv. The stored file is of susieR 0.14.2.
library(susieR)
locus <- read.csv("locus.csv")
genotypes <- sapply(strsplit(sub("g", "", locus$genotypes), ""), as.numeric)
# With 40 samples there are more SNPs than the correlations' rank.
cases <- expand.grid(samples = c(40, 200), switched = c(0, 23))
found <- do.call(rbind, Map(function(samples, switched) {
  z <- locus$z * ifelse(seq_along(locus$z) == switched, -1, 1)
  R <- cor(genotypes[seq_len(samples), ])
  s <- estimate_s_rss(z, R, 19800)
  signif(cbind(samples, switched, s, kriging_rss(z, R, 19800, s = s)$conditional_dist[-1]), 6)
}, cases$samples, cases$switched))
write.csv(found, "susie.csv", row.names = FALSE, quote = FALSE)
