# R/qtl2's scan, for `qtl2` in common.py. The arguments are the number of samples, and any of:
#   intcovar      the first covariate interacts
#   binary        a logistic model
#   loco          kinship that leaves out each chromosome
#   alleles       the states are alleles or founders, and not an intercross's three genotypes
#   permutations  return the highest scores of 1,000 permutations
#   kinship=FILE  also write the whole kinship there
library(qtl2)
words <- commandArgs(TRUE)
n <- as.integer(words[1])
read <- function(file) readBin(file, "double", file.size(file) / 8)
columns <- function(file) {
  values <- matrix(read(file), n)
  if (ncol(values)) `dimnames<-`(values, list(1:n, paste0(file, seq_len(ncol(values)))))
}
chromosome <- read("c")
p <- read("p")
dim(p) <- c(n, length(chromosome), length(p) / n / length(chromosome))
alleles <- "alleles" %in% words
states <- if (alleles) LETTERS[seq_len(dim(p)[3])] else c("AA", "AB", "BB")
dimnames(p) <- list(1:n, seq_along(chromosome), states)
probs <- lapply(split(seq_along(chromosome), chromosome),
                function(j) aperm(p[, j, , drop = FALSE], c(1, 3, 2)))
attributes(probs) <- list(
  names = names(probs), crosstype = "f2", alleles = if (alleles) states else c("A", "B"),
  is_x_chr = setNames(logical(length(probs)), names(probs)), alleleprobs = alleles,
  class = c("calc_genoprob", "list"))
y <- columns("y")
x <- columns("x")

time <- system.time({
  kinship <- if ("loco" %in% words) calc_kinship(probs, "loco")
  by <- if ("intcovar" %in% words) x[, 1, drop = FALSE]
  model <- if ("binary" %in% words) "binary" else "normal"
  if ("permutations" %in% words) {
    lod <- scan1perm(probs, y, kinship, x, intcovar = by, model = model, n_perm = 1000)
  } else {
    lod <- scan1(probs, y, kinship, x, intcovar = by, model = model)
    lod <- unclass(lod)[order(as.integer(rownames(lod))), ]
  }
})
writeBin(as.vector(lod), "lod")
for (word in grep("^kinship=", words, value = TRUE))
  write.csv(signif(calc_kinship(probs), 5), sub("kinship=", "", word))
cat(time[1] + time[2])
