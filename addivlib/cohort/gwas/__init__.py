"""Lining a GWAS up with the cohort's SNPs and alleles."""
