# Run susieR on genes and SNPs together, after cTWAS, for benchmarks/validation/gwas.py.
#
#   Rscript susie_rss.R REGIONS SAMPLES GWAS_SAMPLES
#
# File i holds region i's doubles: for each variable, 1 if it is a gene, its z score, and its column
# of length one in the cohort. The two kinds' priors and variances are fitted by EM with one effect
# a region, and each region then has up to five. i.pip gets the answer, and the seconds are printed.
suppressMessages(library(susieR))
sizes <- as.integer(commandArgs(trailingOnly = TRUE))
regions <- lapply(seq_len(sizes[1]), function(i) {
  file <- as.character(i)
  table <- matrix(readBin(file, "double", file.size(file) / 8), sizes[2] + 2)
  list(kind = table[1, ] + 1, z = table[2, ], X = table[-(1:2), , drop = FALSE])
})
started <- proc.time()[["user.self"]]
kind <- unlist(lapply(regions, `[[`, "kind"))
z <- unlist(lapply(regions, `[[`, "z"))
prior <- c(1, 1)
variance <- c(50, 50)
for (round in 1:30) {
  alpha <- unlist(lapply(regions, function(r) {
    v <- variance[r$kind]
    logs <- log(prior[r$kind]) + (r$z^2 * v / (1 + v) - log1p(v)) / 2
    proportions(exp(logs - max(logs)))
  })) + 1e-12
  shrink <- (variance / (1 + variance))[kind]
  prior <- as.vector(tapply(alpha, kind, mean))
  variance <- as.vector(tapply(alpha * (shrink + (shrink * z)^2), kind, sum) / tapply(alpha, kind, sum))
}
for (i in seq_along(regions)) {
  r <- regions[[i]]
  fit <- suppressMessages(suppressWarnings(susie_rss(
    r$z, crossprod(r$X), n = sizes[3], L = 5, prior_weights = proportions(prior[r$kind])
  )))
  writeBin(as.vector(fit$pip), paste0(i, ".pip"))
}
cat(proc.time()[["user.self"]] - started, "\n")
