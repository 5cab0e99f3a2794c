# Run susieR as a peer of fine-mapping.
#
#   Rscript susie.R fixed|learned INPUT OUTPUT
#
# INPUT has the trait, then columns whose names start with "gene" or "snp". `fixed` keeps equal
# prior weights and a prior variance of 0.1. `learned` fits the share of genes against SNPs by EM,
# as cTWAS does, and lets susieR estimate the prior variances.
suppressMessages(library(susieR))
arguments <- commandArgs(trailingOnly = TRUE)
input <- read.csv(arguments[2])
y <- input[[1]]
X <- as.matrix(input[-1])
is_gene <- startsWith(colnames(X), "gene")
rounds <- if (arguments[1] == "fixed") 1 else 5

share <- mean(is_gene)
started <- proc.time()[["user.self"]]
for (round in seq_len(rounds)) {
  if (arguments[1] == "fixed") {
    fit <- susie(X, y, L = 5, scaled_prior_variance = 0.1, estimate_prior_variance = FALSE,
                 tol = 1e-10, max_iter = 2000)
  } else {
    weights <- ifelse(is_gene, share / sum(is_gene), (1 - share) / sum(!is_gene))
    fit <- susie(X, y, L = 10, prior_weights = weights)
    share <- min(max(sum(fit$pip[is_gene]) / max(sum(fit$pip), 1e-9), 0.01), 0.99)
  }
}
seconds <- (proc.time()[["user.self"]] - started) / rounds
write.csv(data.frame(pip = signif(fit$pip, 8)), arguments[3], row.names = FALSE)
cat(seconds, as.character(packageVersion("susieR")), "\n")
