"""GWAS summary statistics, as their programs write them."""
