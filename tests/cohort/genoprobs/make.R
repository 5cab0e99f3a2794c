# Writes the files in this folder with R/qtl2: Rscript make.R
# The cross is made up: 14 Diversity Outbred mice, typed at four markers on each of 1, 2 and X.
library(qtl2)
set.seed(1)
mice <- sprintf("DO%02d", 1:14)
female <- setNames(rep(c(TRUE, FALSE), 7), mice)
chromosomes <- c("1" = "1", "2" = "2", X = "X")
is_x <- chromosomes == "X"
gmap <- lapply(chromosomes, function(chr) setNames(c(2, 3, 5, 9), paste0("m_", chr, "_", 1:4)))
attr(gmap, "is_x_chr") <- is_x
pmap <- lapply(gmap, function(cM) 2.125 * cM)
founder_geno <- lapply(gmap, function(cM) {
  matrix(replicate(4, sample(rep(c(1L, 3L), 4))), 8, dimnames = list(LETTERS[1:8], names(cM)))
})
geno <- lapply(chromosomes, function(chr) {
  first <- sample(8, 14, TRUE)
  second <- ifelse(is_x[chr] & !female, first, sample(8, 14, TRUE))
  calls <- (founder_geno[[chr]][first, ] + founder_geno[[chr]][second, ]) %/% 2L
  `rownames<-`(calls, mice)
})
cross <- structure(class = "cross2", list(
  crosstype = "do", geno = geno, gmap = gmap, pmap = pmap, founder_geno = founder_geno,
  is_x_chr = is_x, is_female = female, alleles = LETTERS[1:8],
  cross_info = matrix(10L, 14, 1, dimnames = list(mice, "ngen"))
))
probs <- calc_genoprob(cross, error_prob = 0.002)
aprobs <- genoprob_to_alleleprob(probs)

saveRDS(aprobs, "alleles.rds")
kinship <- calc_kinship(aprobs, omit_x = TRUE)
saveRDS(calc_kinship(aprobs, "loco"), "loco.rds")
save(probs, aprobs, gmap, pmap, kinship, file = "workspace.RData", compress = "xz")
saveRDS(cross, "cross.rds")
saveRDS(lapply(probs[, "2"], identity), "no_attributes.rds", version = 2, compress = "bzip2")

columns <- lapply(aprobs, function(x) {
  names <- outer(colnames(x), dimnames(x)[[3]], function(founder, m) paste0(m, "_", founder))
  matrix(round(x, 6), nrow(x), dimnames = list(mice, names))
})
write.csv(do.call(cbind, columns), gzfile("alleles.csv.gz"))
